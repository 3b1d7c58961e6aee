package scenario

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sabp"
)

// umtsPlayer plays the CBC. Each request takes [areas=SACS], by default all of ours.
// It shows what a handset receives, and fails the test if any octet differs from
// what was written.
type umtsPlayer struct {
	*player
	via     netip.AddrPort
	handset *handset.Handset
	written map[cbs.Reference]*sabp.WriteReplace

	texts map[uint32][]string
	paged map[string]int // frames
}

func cbcNumber(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), 3452)
}

func playUMTS(p *player) {
	u := &umtsPlayer{
		player: p, via: cbcNumber(1), handset: handset.New(handset.Options{Repeats: true}),
		written: map[cbs.Reference]*sabp.WriteReplace{}, texts: map[uint32][]string{}, paged: map[string]int{},
	}
	p.onAir = u.receive
	p.onDrop = func(*ran.Node) { p.printf("the link is dropped") }
	p.started = func() { p.rnc.Use(u) }
	p.commands["run"] = u.run
	p.commands["connect"] = func(a *args) { // [via=N], which CBC then makes the requests
		u.via = cbcNumber(a.number("via", 1))
		p.rnc.Greet(u.via.Addr(), u.areas(a), func(messages ...sabp.Message) {
			for _, m := range messages {
				p.printf("%s", u.describe(m))
			}
		})
		u.setReachable(true)
	}
	p.commands["disconnect"] = func(*args) { u.setReachable(false) }
	p.commands["missed"] = func(*args) { p.rnc.Missed("the test says so") }
	p.commands["write"] = u.each(u.write)
	p.commands["kill"] = u.each(func(ref cbs.Reference, a *args) sabp.Request { return &sabp.Kill{Reference: ref, Areas: u.areas(a)} })
	p.commands["status"] = u.each(func(ref cbs.Reference, a *args) sabp.Request {
		return &sabp.StatusQuery{Reference: ref, Areas: u.areas(a)}
	})
	p.commands["load"] = func(a *args) { p.printf("%s", u.ask(&sabp.LoadQuery{Areas: u.areas(a)})) }
	p.commands["reset"] = func(a *args) { p.printf("%s", u.ask(&sabp.Reset{Areas: u.areas(a)})) }
}

func (u *umtsPlayer) setReachable(reachable bool) {
	u.rnc.Lock()
	defer u.rnc.Unlock()
	u.rnc.SetReachable(reachable)
}

// Indicate implements umts.Indicator.
func (u *umtsPlayer) Indicate(_ cbs.SAI, indication func(netip.Addr) sabp.Message) {
	u.printf("%s", u.describe(indication(u.via.Addr())))
}

func (u *umtsPlayer) areas(a *args) (list []cbs.SAI) {
	cells, named := u.settings.UMTS.Cells, a.text("areas", "")
	if named == "" {
		for _, c := range cells {
			list = append(list, c.SAI)
		}
		return list
	}
	for _, sac := range a.numbers(named) {
		list = append(list, cbs.SAI{PLMN: cells[0].SAI.PLMN, LAC: cells[0].SAI.LAC, SAC: cbs.SAC(sac)})
	}
	return list
}

func (u *umtsPlayer) each(request func(cbs.Reference, *args) sabp.Request) func(*args) {
	return func(a *args) {
		u.printRuns(forEach(a, func(ref cbs.Reference, a *args) string { return u.ask(request(ref, a)) }))
	}
}

// write REF [period=SECONDS] [old=SERIAL] [count=N] [pages=N | octets=N] [dcs=N] [high | background]
// [paging [type=NAME | untyped] [security]] [no-content]
func (u *umtsPlayer) write(ref cbs.Reference, a *args) sabp.Request {
	r := &sabp.WriteReplace{
		Reference: ref, OldSerial: optional[cbs.SerialNumber](a, "old"), Areas: u.areas(a),
		Period: a.number("period", 1), Broadcasts: uint16(a.number("count", 0)), DCS: cbs.DCS(a.number("dcs", 0x0f)),
		Content: text.CBData(pages(ref, a.number("pages", 1), cbs.PageSize)), Paging: a.flag("paging"), NoContent: a.flag("no-content"),
	}
	if n := a.number("octets", 0); n > 0 {
		r.Content = pattern(ref, n)
	}
	if a.flag("high") {
		r.Category = new(cbs.High)
	} else if a.flag("background") {
		r.Category = new(cbs.Background)
	}
	if r.Paging && !a.flag("untyped") {
		p := a.primary(ref)
		r.Type, r.Security = &p.Type, p.Security
	}
	if !r.NoContent {
		u.written[ref] = r
	}
	return r
}

// overWire is m as the other end would read it.
func (u *umtsPlayer) overWire(m sabp.Message) sabp.Message {
	octets, err := sabp.Encode(m)
	if err == nil {
		m, err = sabp.Decode(octets)
	}
	if err != nil {
		u.Fatal(err)
	}
	return m
}

func (u *umtsPlayer) ask(r sabp.Request) string {
	received := u.overWire(r).(sabp.Request)
	outcome, delay := ask(u.player, func() sabp.Outcome { return u.rnc.Handle(received, u.via, time.Now())() })
	return u.describe(r.Reply(outcome)) + delay
}

// describe names an area by its SAC.
func (u *umtsPlayer) describe(m sabp.Message) string {
	var parts []string
	var o sabp.Outcome
	switch m := u.overWire(m).(type) {
	case *sabp.Reply:
		o = m.Outcome
	case *sabp.Restart:
		parts, o.Reset = []string{map[bool]string{false: "data lost", true: "data available"}[m.DataAvailable]}, m.Areas
	case *sabp.Failure:
		o.Reset = m.Areas
	}
	for _, area := range o.Reset {
		parts = append(parts, fmt.Sprint("area ", area.SAC))
	}
	for _, c := range o.Completed {
		info := map[sabp.CountInfo]string{sabp.CountOverflow: " (overflow)", sabp.CountUnknown: " (unknown)"}[c.Info]
		parts = append(parts, fmt.Sprintf("area %d sent %d%s", c.Area.SAC, c.Count, info))
	}
	for _, l := range o.Loading {
		parts = append(parts, fmt.Sprintf("area %d has %d bit/s", l.Area.SAC, l.Free))
	}
	const shown = 3
	for _, f := range o.Failures[:min(shown, len(o.Failures))] {
		parts = append(parts, fmt.Sprintf("area %d cause %d (%v)", f.Area.SAC, f.Cause, f.Cause))
	}
	if more := len(o.Failures) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("%d more failures", more))
	}
	return fmt.Sprintf("%v: %s", m, strings.Join(parts, ", "))
}

func (u *umtsPlayer) receive(datagram []byte) {
	alerts, err := u.handset.Receive(datagram)
	if err != nil {
		u.Error(err)
	}
	for _, a := range alerts {
		if a.Primary == nil {
			if w := u.written[a.Reference]; w == nil || w.DCS != a.DCS || !bytes.Equal(w.Content, a.Contents) {
				u.Errorf("%v changed on its way", a.Reference)
			}
			u.texts[a.Cell.ARFCN] = append(u.texts[a.Cell.ARFCN], short(a.Reference))
		} else if a.Bearer == handset.Paging {
			u.paged[fmt.Sprintf("cell %d pages %s, %v (%#04x)", a.Cell.ARFCN, short(a.Reference), a.Primary.Type, uint16(a.Primary.Type))]++
		}
	}
}

// run DURATION [quietly] shows what has been received since the last run: each cell's
// messages in their order, and for how long it has paged.
func (u *umtsPlayer) run(a *args) {
	u.advance(a.duration(a.next()))
	if !a.flag("quietly") {
		for _, cell := range slices.Sorted(maps.Keys(u.texts)) {
			u.printf("cell %d: %s", cell, strings.Join(u.texts[cell], " "))
		}
		for _, line := range slices.Sorted(maps.Keys(u.paged)) {
			u.printf("%s in %d frames", line, u.paged[line])
		}
		if len(u.texts)+len(u.paged) == 0 {
			u.printf("silence")
		}
	}
	clear(u.texts)
	clear(u.paged)
}
