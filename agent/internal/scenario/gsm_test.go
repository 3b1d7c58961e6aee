package scenario

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/gsm"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/lab/cbc"
)

// gsmPlayer plays the CBC. Each request takes [cells=FORM:NUMBERS], all cells by
// default, and [extended] for that channel.
type gsmPlayer struct {
	*player
	air  *gsmAir
	link *gsm.CBC
	via  string // the CBC's name
}

func playGSM(p *player) {
	g := &gsmPlayer{player: p, air: newGSMAir(p), via: "cbc"}
	p.onAir = g.air.receive
	announce := func(m cbsp.Message) { p.printf("%s", g.describe(m)) }
	p.onStart = func() { g.link = p.bsc.Join(g.via, func(...cbsp.Message) {}, announce) }
	p.onDrop = func(*ran.Node) { p.printf("the link is dropped") }
	p.started = func() {}
	p.commands["run"] = g.air.run
	p.commands["blocks"] = g.air.blocks
	p.commands["crowd"] = g.air.gather
	p.commands["connect"] = func(a *args) { // [via=CBC], which then makes the requests
		g.link.Leave()
		g.via = a.text("via", "cbc")
		g.link = p.bsc.Join(g.via, func(messages ...cbsp.Message) {
			for _, m := range messages {
				announce(m)
			}
		}, announce)
		p.bsc.SetLinkUp(true)
	}
	p.commands["disconnect"] = func(*args) {
		g.link.Leave()
		p.bsc.SetLinkUp(false)
	}
	p.commands["write"] = g.each(g.write)
	p.commands["emergency"] = g.each(g.emergency)
	p.commands["kill"] = g.each(func(ref cbs.Reference, a *args) cbsp.Request {
		r := &cbsp.Kill{ID: ref.ID, OldSerial: ref.Serial, Cells: g.cells(a)}
		if !a.flag("emergency") {
			r.Channel = new(a.channel())
		}
		return r
	})
	p.commands["status"] = g.each(func(ref cbs.Reference, a *args) cbsp.Request {
		return &cbsp.MessageStatusQuery{ID: ref.ID, OldSerial: ref.Serial, Cells: g.cells(a), Channel: a.channel()}
	})
	p.commands["load"] = func(a *args) { p.printf("%s", g.ask(&cbsp.LoadQuery{Cells: g.cells(a), Channel: a.channel()})) }
	p.commands["reset"] = func(a *args) { p.printf("%s", g.ask(&cbsp.Reset{Cells: g.cells(a)})) }
	p.commands["drx"] = func(a *args) {
		p.printf("%s", g.ask(&cbsp.SetDRX{
			Cells: g.cells(a), Channel: a.channel(), SchedulePeriod: optional[uint8](a, "period"), ReservedSlots: optional[uint8](a, "reserved"),
		}))
	}
	p.commands["overflow"] = func(a *args) { p.bsc.Load(0, cbs.Basic, hal.Load{Overflow: true, Slots: a.parse(a.next())}) }
	p.commands["underflow"] = func(a *args) { p.bsc.Load(0, cbs.Basic, hal.Load{Slots: a.parse(a.next())}) }
}

func optional[T ~uint8 | ~uint16](a *args, key string) *T {
	if n := a.number(key, -1); n >= 0 {
		return new(T(n))
	}
	return nil
}

func (a *args) channel() cbs.Channel {
	if a.flag("extended") {
		return cbs.Extended
	}
	return cbs.Basic
}

// each makes a command that sends a request for each reference that it is given.
func (g *gsmPlayer) each(request func(cbs.Reference, *args) cbsp.Request) func(*args) {
	return func(a *args) {
		g.printRuns(forEach(a, func(ref cbs.Reference, a *args) string { return g.ask(request(ref, a)) }))
	}
}

// write REF period=SLOTS [old=SERIAL] [count=N] [pages=N] [length=N] [dcs=N] [high | background]
func (g *gsmPlayer) write(ref cbs.Reference, a *args) cbsp.Request {
	m := &cbsp.CBS{Channel: a.channel(), Period: a.number("period", 0), Broadcasts: uint16(a.number("count", 0)), DCS: cbs.DCS(a.number("dcs", 0x0f))}
	if a.flag("high") {
		m.Category = cbs.High
	} else if a.flag("background") {
		m.Category = cbs.Background
	}
	m.Pages = pages(ref, a.number("pages", 1), a.number("length", cbs.PageSize))
	g.air.written[ref] = m
	return &cbsp.WriteReplace{ID: ref.ID, NewSerial: ref.Serial, OldSerial: optional[cbs.SerialNumber](a, "old"), Cells: g.cells(a), CBS: m}
}

// pages are full but for the last, which has so many useful octets and then CRs.
func pages(ref cbs.Reference, n, lastLength int) (pages []cbs.Page) {
	for octets := range slices.Chunk(pattern(ref, n*cbs.PageSize), cbs.PageSize) {
		pages = append(pages, cbs.Page{Length: cbs.PageSize, Content: [cbs.PageSize]byte(octets)})
	}
	last := &pages[n-1]
	last.Length = uint8(lastLength)
	copy(last.Content[lastLength:], bytes.Repeat([]byte{'\r'}, cbs.PageSize))
	return pages
}

// emergency REF [old=SERIAL] [period=DURATION] [type=NAME] [security]
func (g *gsmPlayer) emergency(ref cbs.Reference, a *args) cbsp.Request {
	p := a.primary(ref)
	g.air.primaries[ref] = p
	return &cbsp.WriteReplace{
		ID: ref.ID, NewSerial: ref.Serial, OldSerial: optional[cbs.SerialNumber](a, "old"), Cells: g.cells(a),
		Emergency: &cbsp.Emergency{Type: p.Type, Security: p.Security, Period: a.duration(a.text("period", "0s"))},
	}
}

var forms = map[string]cbsp.Form{"cgi": cbsp.ByCGI, "lac-ci": cbsp.ByLACCI, "ci": cbsp.ByCI, "lai": cbsp.ByLAI, "lac": cbsp.ByLAC}

// cells reads a list whose numbers are LACs, or else CIs under the first cell's LAC.
func (g *gsmPlayer) cells(a *args) (list cbsp.CellList) {
	form, numbers, ok := strings.Cut(a.text("cells", "all"), ":")
	if !ok {
		return cbsp.CellList{{Form: cbsp.AllCells}}
	}
	for _, n := range a.numbers(numbers) {
		id := cbsp.CellID{Form: forms[form], CGI: g.settings.GSM.Cells[0].CGI}
		if id.Form == cbsp.ByLAI || id.Form == cbsp.ByLAC {
			id.CGI.LAC = cbs.LAC(n)
		} else {
			id.CGI.CI = cbs.CI(n)
		}
		list = append(list, id)
	}
	return list
}

// overWire is m as the other end would read it.
func (g *gsmPlayer) overWire(m cbsp.Message) cbsp.Message {
	octets, err := cbsp.Standard.Encode(m)
	if err == nil {
		m, err = cbsp.Standard.Decode(octets)
	}
	if err != nil {
		g.Fatal(err)
	}
	return m
}

func (g *gsmPlayer) ask(r cbsp.Request) string {
	reply, delay := ask(g.player, g.bsc.Handle(g.overWire(r).(cbsp.Request), g.via, time.Now()))
	return g.describe(reply) + delay
}

// describe names our own cells by their CI, and only if the message has their CGI.
func (g *gsmPlayer) describe(m cbsp.Message) string {
	m = g.overWire(m)
	name := func(id cbsp.CellID) string {
		for _, c := range g.settings.GSM.Cells {
			if id == (cbsp.CellID{CGI: c.CGI}) {
				return fmt.Sprint("cell ", c.CGI.CI)
			}
		}
		return id.String()
	}
	kind := map[bool]string{false: "CBS", true: "emergency"}
	var parts []string
	switch m := m.(type) {
	case *cbsp.Restart:
		parts = []string{kind[m.Emergency], map[bool]string{false: "data available", true: "data lost"}[m.DataLost]}
	case *cbsp.Failure:
		parts = []string{kind[m.Emergency]}
	}
	o := cbc.Outcome(m)
	for _, id := range o.Cells {
		parts = append(parts, name(id))
	}
	for _, c := range o.Completed {
		parts = append(parts, fmt.Sprintf("%s sent %d%s", name(c.Cell), c.Count, map[cbsp.CountInfo]string{cbsp.CountOverflow: " (overflow)"}[c.Info]))
	}
	for _, l := range o.Loading {
		parts = append(parts, fmt.Sprintf("%s at %d%% and %d%% background", name(l.Cell), l.Load, l.Background))
	}
	const shown = 3
	for _, f := range o.Failures[:min(shown, len(o.Failures))] {
		parts = append(parts, fmt.Sprintf("%s cause %d (%v)", name(f.Cell), f.Cause, f.Cause))
	}
	if more := len(o.Failures) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more failures", more))
	}
	return fmt.Sprintf("%v: %s", m.Type(), strings.Join(parts, ", "))
}
