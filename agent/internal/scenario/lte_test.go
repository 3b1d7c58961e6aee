package scenario

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/lte"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// ltePlayer plays a pool of MMEs. Each request takes [via=MME], by default "a", and
// an area: [cells=IDS | tais=TACS | areas=IDS], with [plmn=MCC-MNC] for TAIs.
type ltePlayer struct {
	*player
	air   *lteAir
	mme   *lte.MME // the one that is shown its indications
	other *lte.MME
}

func playLTE(p *player) {
	l := &ltePlayer{player: p, air: newLTEAir(p)}
	p.onAir = l.air.receive
	p.started = func() {
		l.mme, l.other = p.enb.Join(l.indicate), p.enb.Join(func(s1ap.Message) bool { return true })
	}
	p.commands["run"] = l.air.run
	p.commands["watch"] = l.air.watch
	p.commands["handsets"] = l.air.crowd
	p.commands["connect"] = func(*args) { l.mme.Up() }
	p.commands["disconnect"] = func(a *args) { l.mme.Down(a.flag("silently")) }
	p.commands["other"] = func(a *args) { // up | down [silently]: a second MME, which is shown nothing
		if a.next() == "up" {
			l.other.Up()
		} else {
			l.other.Down(a.flag("silently"))
		}
	}
	p.commands["sighup"] = func(a *args) {
		p.edit(a)
		p.enb.SetAreas(p.settings.LTE.Cells)
	}
	p.onDrop = func(*ran.Node) {
		p.printf("the links are dropped")
		l.mme.Leave()
		l.other.Leave()
		p.started()
	}
	p.commands["write"] = l.each(l.write)
	p.commands["kill"] = l.each(func(ref cbs.Reference, a *args) string {
		r := overS1(l, &s1ap.KillRequest{Reference: ref, Area: l.area(a), All: a.flag("all")})
		area, _ := ask(p, p.enb.Kill(r, a.text("via", "a"), time.Now()))
		return "cancelled " + l.describe(overS1(l, &s1ap.KillResponse{Cancelled: area}).Cancelled, true)
	})
}

func (l *ltePlayer) each(request func(cbs.Reference, *args) string) func(*args) {
	return func(a *args) {
		l.mme.Spoke()
		l.printRuns(forEach(a, request))
	}
}

// write REF [period=SECONDS] [count=N] [concurrent] [pages=N | octets=N | no-text] [no-dcs]
// [coordinates=N] [primary [type=NAME] [security]]
func (l *ltePlayer) write(ref cbs.Reference, a *args) string {
	r := &s1ap.WriteReplaceWarningRequest{
		Reference: ref, Area: l.area(a), Period: a.number("period", 0), Broadcasts: uint16(a.number("count", 0)), Concurrent: a.flag("concurrent"),
	}
	if a.flag("primary") {
		p := a.primary(ref)
		r.Type, r.Security = &p.Type, p.Security
		l.air.primaries[ref] = p
	}
	if !a.flag("no-text") {
		r.DCS, r.Contents = new(cbs.DCS(a.number("dcs", 0x0f))), text.CBData(pages(ref, a.number("pages", 1), a.number("length", cbs.PageSize)))
		if n := a.number("octets", 0); n > 0 {
			r.Contents = pattern(ref, n)
		}
		if n := a.number("coordinates", 0); n > 0 {
			r.Coordinates = pattern(ref, n)
		}
		l.air.written[ref] = r
	}
	if a.flag("no-dcs") {
		r.DCS = nil
	}
	area, delay := ask(l.player, l.enb.Write(overS1(l, r), a.text("via", "a"), time.Now()))
	return "completed " + l.describe(overS1(l, &s1ap.WriteReplaceWarningResponse{Completed: area}).Completed, false) + delay
}

func (l *ltePlayer) area(a *args) (area s1ap.WarningArea) {
	enb := l.settings.LTE.ENB
	plmn, err := cbs.ParsePLMN(a.text("plmn", enb.PLMN.String()))
	if err != nil {
		l.Fatal(err)
	}
	for key, add := range map[string]func(n int){
		"cells": func(n int) { area.Cells = append(area.Cells, cbs.ECGI{PLMN: plmn, ECI: enb.Cell(0).ECI + cbs.ECI(n)}) },
		"tais":  func(n int) { area.TAIs = append(area.TAIs, cbs.TAI{PLMN: plmn, TAC: cbs.TAC(n)}) },
		"areas": func(n int) { area.EmergencyAreas = append(area.EmergencyAreas, cbs.EmergencyArea(n)) },
	} {
		if list := a.text(key, ""); list != "" {
			for _, n := range a.numbers(list) {
				add(n)
			}
		}
	}
	return area
}

// overS1 is m as the other end would read it.
func overS1[M s1ap.Message](l *ltePlayer, m M) M {
	octets, err := s1ap.Encode(m)
	if err != nil {
		l.Fatal(err)
	}
	decoded, err := s1ap.Decode(octets)
	if err != nil {
		l.Fatal(err)
	}
	return decoded.(M)
}

func (l *ltePlayer) describe(area s1ap.BroadcastArea, counts bool) string {
	list := func(cells []s1ap.CellReport) string {
		var names []string
		for _, c := range cells {
			name := cellName(c.ECGI)
			if counts {
				name += fmt.Sprint(" sent ", c.Broadcasts)
			}
			names = append(names, name)
		}
		return strings.Join(names, ", ")
	}
	parts := []string{list(area.Cells)}
	for _, t := range area.TAIs {
		parts = append(parts, fmt.Sprintf("TAI %v (%s)", t.Area, list(t.Cells)))
	}
	for _, e := range area.EmergencyAreas {
		parts = append(parts, fmt.Sprintf("area %v (%s)", e.Area, list(e.Cells)))
	}
	if parts = slices.DeleteFunc(parts, func(s string) bool { return s == "" }); len(parts) == 0 {
		return "nowhere"
	}
	return "in " + strings.Join(parts, ", ")
}

func cellName(c cbs.ECGI) string { return fmt.Sprint("cell ", uint8(c.ECI)) }

// indicate takes a message at any time, as a real link does just before it says
// that it is up.
func (l *ltePlayer) indicate(m s1ap.Message) bool {
	names := func(cells []cbs.ECGI) (names []string) {
		for _, c := range cells {
			names = append(names, cellName(c))
		}
		return names
	}
	switch m := overS1(l, m).(type) {
	case *s1ap.PWSRestartIndication:
		l.printf("PWS Restart Indication: %v, TAIs %v, areas %v", names(m.Cells), m.TAIs, m.EmergencyAreas)
	case *s1ap.PWSFailureIndication:
		l.printf("PWS Failure Indication: %v", names(m.Cells))
	}
	return true
}
