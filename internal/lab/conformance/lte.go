package conformance

import (
	"context"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
	"github.com/tocsin/tocsin/s1ap"
)

type enb struct{}

func (e enb) cases() []Case {
	// A KILL REQUEST with no IEs.
	emptyKill := []byte{0x00, 43, 0x00, 0x03, 0x00, 0x00, 0x00}
	return []Case{
		{"write", "36.413 8.12.1.2", "A write to a cell succeeds", nothing, writtenIn(theCell)},
		{"write-tai", "36.413 9.2.1.46", "Cells may be named by tracking area", trackingArea, writtenIn(byTAI)},
		{"write-emergency", "36.413 9.2.1.46", "Cells may be named by emergency area", emergencyArea, writtenIn(byEmergencyArea)},
		{"write-all", "36.413 8.12.1.2", "With no area, a write is for all cells", disruption, e.writtenEverywhere},
		{"unknown-cell", "36.413 8.12.1.2", "An unknown cell is passed over", nothing, e.foreignCell},
		{"pages", "23.041 9.3.35", "A message may have 15 pages", nothing, longestIsTaken},
		{"long-period", "36.413 9.2.1.75", "The Extended Repetition Period is taken", nothing, e.longPeriod},
		{"no-period", "36.413 8.12.1.3", "Repeats without a period are not sent", nothing, e.noPeriod},
		{"duplicate", "36.413 8.12.1.2", "A repeated request is answered, and adds nothing", nothing, e.repeatedVia(1)},
		{"pool", "23.041 9.1.3.4.2", "So is a copy from another MME", secondMME, e.repeatedVia(2)},
		{"concurrent", "36.413 8.12.1.2", "Concurrent warnings run side by side", nothing, e.concurrent},
		{"replace", "36.413 8.12.1.2", "Any other replaces what runs", disruption, e.replace},
		{"kill", "36.413 8.12.2.2", "A kill ends a warning, and names the cell", nothing, killEnds(nil)},
		{"kill-unknown", "36.413 8.12.2.2", "A kill of an unknown warning names none", nothing, unknownKillIsRefused(nil)},
		{"kill-elsewhere", "36.413 8.12.2.2", "A kill spares the cells that it omits", nothing, killElsewhereSpares},
		{"kill-all", "36.413 8.12.2.2", "Kill-all ends every warning", disruption, e.killAll},
		{"etws", "36.413 8.12.1.2", "An ETWS warning is written and killed", nothing, func(t *trial) { t.kill(t.write(t.warning())) }},
		{"unknown-procedure", "36.413 10.3.4.1", "An unknown procedure gets Error Indication", nothing, e.isAnError(unknownProcedure)},
		{"missing-ie", "36.413 10.3.5", "So does a kill without its identifier", nothing, e.isAnError(emptyKill)},
		{"air-text", "36.331 5.2.2.19", "15 pages reach a handset unchanged", air, textAirs(cbs.MaxPages, 10)},
		{"air-coordinates", "36.331 6.3.1", "So do Warning Area Coordinates", air, e.coordinatesAir},
		{"air-concurrent", "36.331 5.2.1.5", "Two warnings both reach a handset", air, e.bothAir},
		{"air-count", "36.413 8.12.1.2", "A warning ends after its count", air, countIsKept},
		{"air-kill", "36.413 8.12.2.2", "A killed warning leaves the air", air, killSilences},
		{"air-etws", "36.331 5.2.1.4", "Both ETWS notifications reach a handset", air, warningAirs},
		{"reset", "36.413 8.7.1", "Reset is acknowledged", disruption, e.reset},
	}
}

func (enb) connect(ctx context.Context, t *trial) error {
	return t.Session.AwaitENB(ctx, &t.transcript, []int{1})
}

func (enb) area(t *trial, p place) (a s1ap.WarningArea) {
	foreign := cbs.ECGI{PLMN: nowhere, ECI: t.ECGI.ECI ^ 0xfffff00}
	switch p {
	case byTAI:
		a.TAIs = []cbs.TAI{*t.TAI}
	case byEmergencyArea:
		a.EmergencyAreas = []cbs.EmergencyArea{*t.EmergencyArea}
	default:
		a.Cells = map[place][]cbs.ECGI{theCell: {t.ECGI}, noSuchCell: {foreign}, bothCells: {foreign, t.ECGI}}[p]
	}
	return a
}

func (enb) ask(t *trial, via int, request s1ap.Message, summary string) s1ap.Message {
	octets, err := s1ap.Encode(request)
	t.check(err)
	answer, err := t.Session.AskENBRaw(t.requests, &t.transcript, via, octets, fmt.Sprint(s1ap.HeaderOf(request), " ", summary))
	t.check(err)
	if refusal, ok := answer.(*s1ap.ErrorIndication); ok {
		t.require(false, "%v got Error Indication: %v", s1ap.HeaderOf(request), refusal.Cause)
	}
	return answer
}

// outcome takes any form of list, as the standard does not tie it to the request's.
func (enb) outcome(t *trial, area s1ap.BroadcastArea) outcome {
	cells := area.Cells
	for _, a := range area.TAIs {
		cells = append(cells, a.Cells...)
	}
	for _, a := range area.EmergencyAreas {
		cells = append(cells, a.Cells...)
	}
	if i := slices.IndexFunc(cells, func(c s1ap.CellReport) bool { return c.ECGI == t.ECGI }); i >= 0 {
		return outcome{done: true, count: int(cells[i].Broadcasts)}
	}
	return outcome{count: noCount}
}

func (e enb) sendWrite(t *trial, m message) outcome { return e.writeVia(t, 1, m) }

func (e enb) writeVia(t *trial, via int, m message) outcome {
	request := &s1ap.WriteReplaceWarningRequest{
		Reference: m.Reference, Area: e.area(t, m.to), Period: m.period, Broadcasts: m.broadcasts,
		DCS: &m.dcs, Contents: text.CBData(m.pages), Concurrent: !m.alone, Coordinates: m.coordinates,
	}
	if m.primary {
		request.Type = new(cbs.TestWarning)
	}
	response, ok := e.ask(t, via, request, m.String()).(*s1ap.WriteReplaceWarningResponse)
	t.require(ok && response.Reference == m.Reference, "the answer is not to the write of %v", m.Reference)
	return e.outcome(t, response.Completed)
}

func (e enb) sendKill(t *trial, m message) outcome {
	return e.askKill(t, &s1ap.KillRequest{Reference: m.Reference, Area: e.area(t, m.to)})
}

func (e enb) askKill(t *trial, request *s1ap.KillRequest) outcome {
	response, ok := e.ask(t, 1, request, request.String()).(*s1ap.KillResponse)
	t.require(ok && response.Reference == request.Reference, "the answer is not to the kill of %v", request.Reference)
	return e.outcome(t, response.Cancelled)
}

func (enb) writtenEverywhere(t *trial) { t.kill(t.write(t.text(1).in(everywhere)).in(theCell)) }

func (enb) foreignCell(t *trial) {
	t.refused("a write to it alone", t.tryWrite(t.text(1).in(noSuchCell)), nil)
	t.write(t.text(1).in(bothCells))
}

func (enb) longPeriod(t *trial) {
	m := t.text(1)
	m.period, m.broadcasts = 5000, 2
	t.kill(t.write(m))
}

func (enb) noPeriod(t *trial) {
	m := t.text(1)
	m.period = 0
	t.refused("the write", t.tryWrite(m), nil)
}

func (e enb) repeatedVia(via int) func(*trial) {
	return func(t *trial) {
		m := t.write(t.text(1))
		t.succeeds("the copy", e.writeVia(t, via, m))
		t.kill(m)
		t.refused("a second kill", t.sendKill(t, m), nil)
	}
}

func (enb) concurrent(t *trial) {
	first, second := t.write(t.text(1)), t.write(t.text(1))
	t.kill(first)
	t.kill(second)
}

func (enb) replace(t *trial) {
	old, m := t.text(1), t.text(1)
	old.alone, m.alone = true, true
	t.write(old)
	t.write(m)
	t.refused("a kill of the old warning", t.sendKill(t, old), nil)
	t.kill(m)
}

func (e enb) killAll(t *trial) {
	first, second := t.write(t.text(1)), t.write(t.text(1))
	t.succeeds("kill-all", e.askKill(t, &s1ap.KillRequest{Reference: first.Reference, Area: e.area(t, theCell), All: true}))
	t.refused("a kill after it", t.sendKill(t, second), nil)
}

func (enb) isAnError(octets []byte) func(*trial) {
	return func(t *trial) {
		answer, err := t.Session.AskENBRaw(t.requests, &t.transcript, 1, octets, fmt.Sprintf("%x", octets))
		t.check(err)
		_, ok := answer.(*s1ap.ErrorIndication)
		t.require(ok, "it was answered with %v", s1ap.HeaderOf(answer))
	}
}

// coordinatesAir has a shape in the open sea, outside which phones show nothing.
func (enb) coordinatesAir(t *trial) {
	m := t.text(3)
	var err error
	m.coordinates, err = wac.Area{Shapes: []wac.Shape{{Corners: []wac.Point{{Lat: 0, Lon: 0}, {Lat: 0, Lon: 1}, {Lat: 1, Lon: 0}}}}}.Encode()
	t.check(err)
	t.hear(t.write(m), 1)
}

func (enb) bothAir(t *trial) {
	first, second := t.write(t.text(3)), t.write(t.text(3))
	t.hear(first, 1)
	t.hear(second, 1)
}

func (e enb) reset(t *trial) {
	answer := e.ask(t, 1, &s1ap.Reset{Cause: s1ap.OMIntervention}, "")
	_, ok := answer.(*s1ap.ResetAcknowledge)
	t.require(ok, "it was answered with %v", s1ap.HeaderOf(answer))
}
