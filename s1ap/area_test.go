package s1ap

import (
	"testing"

	"github.com/tocsin/tocsin/cbs"
)

var (
	guest = cbs.PLMN{0x00, 0xf1, 0x20}
	cells = []Cell{
		{enb.Cell(1), 1, []cbs.PLMN{plmn, guest}, []cbs.EmergencyArea{7, 8}},
		{enb.Cell(2), 2, nil, []cbs.EmergencyArea{8}},
	}
)

func TestReportHasTheFormOfTheRequest(t *testing.T) {
	one, two := CellReport{enb.Cell(1), 10}, CellReport{enb.Cell(2), 20}
	shared := cbs.TAI{PLMN: guest, TAC: 1}
	for name, c := range map[string]struct {
		area   WarningArea
		covers [2]bool
		want   BroadcastArea
	}{
		"everywhere": {WarningArea{}, [2]bool{true, true}, BroadcastArea{Cells: []CellReport{one, two}}},
		"cells": {
			WarningArea{Cells: []cbs.ECGI{enb.Cell(9), enb.Cell(2), enb.Cell(2), {PLMN: guest, ECI: one.ECGI.ECI}}},
			[2]bool{false, true}, BroadcastArea{Cells: []CellReport{two}},
		},
		"a sharing network's TAI": {
			WarningArea{TAIs: []cbs.TAI{{PLMN: guest, TAC: 2}, shared, shared}},
			[2]bool{true, false}, BroadcastArea{TAIs: []AreaReport[cbs.TAI]{{shared, []CellReport{one}}}},
		},
		"overlapping emergency areas": {
			WarningArea{EmergencyAreas: []cbs.EmergencyArea{8, 9, 7}},
			[2]bool{true, true}, BroadcastArea{EmergencyAreas: []AreaReport[cbs.EmergencyArea]{{8, []CellReport{one, two}}, {7, []CellReport{one}}}},
		},
		"elsewhere": {WarningArea{TAIs: []cbs.TAI{tai(9)}}, [2]bool{}, BroadcastArea{}},
	} {
		t.Run(name, func(t *testing.T) {
			same(t, [2]bool{c.area.Covers(cells[0]), c.area.Covers(cells[1])}, c.covers)
			same(t, c.area.Report(cells, []uint16{10, 20}), c.want)
		})
	}
}

func longestArea() (area WarningArea) {
	for eci := range cbs.ECI(maxAreaItems) {
		area.Cells = append(area.Cells, cbs.ECGI{PLMN: plmn, ECI: enb.Cell(1).ECI - maxAreaItems + 1 + eci})
	}
	return area
}

func TestTheLongestAreaIsReadToItsEnd(t *testing.T) {
	m, err := Decode(encode(t, writeIn(longestArea())))
	if err != nil {
		t.Fatal(err)
	}
	same(t, m.(*WriteReplaceWarningRequest).Area.Report(cells, nil), BroadcastArea{Cells: []CellReport{{ECGI: enb.Cell(1)}}})
}

func TestRestartIndicationsNameEveryCellAndArea(t *testing.T) {
	same(t, RestartIndications(enb, cells), []*PWSRestartIndication{{
		[]cbs.ECGI{enb.Cell(1), enb.Cell(2)}, enb, []cbs.TAI{tai(1), {PLMN: guest, TAC: 1}, tai(2)}, []cbs.EmergencyArea{7, 8},
	}})

	crowded := []Cell{{ECGI: enb.Cell(0)}, {ECGI: enb.Cell(1)}, {ECGI: enb.Cell(2)}}
	for area := range cbs.EmergencyArea(3 * 128) {
		crowded[area/128].EmergencyAreas = append(crowded[area/128].EmergencyAreas, area)
	}
	var sizes [][2]int
	for _, m := range RestartIndications(enb, crowded) {
		encode(t, m)
		sizes = append(sizes, [2]int{len(m.Cells), len(m.EmergencyAreas)})
	}
	same(t, sizes, [][2]int{{2, 256}, {1, 128}})
}

func TestSupportedTAs(t *testing.T) {
	same(t, SupportedTAs(cells), []SupportedTA{{1, []cbs.PLMN{plmn, guest}}, {2, []cbs.PLMN{plmn}}})

	others := []cbs.PLMN{{1}, {2}, {3}, {4}, {5}}
	got := SupportedTAs([]Cell{{ECGI: enb.Cell(3), TAC: 1, PLMNs: others}, cells[0]})
	same(t, got, []SupportedTA{{1, append([]cbs.PLMN{plmn}, others...)}, {1, []cbs.PLMN{guest}}})
}

func BenchmarkDecodeWrite(b *testing.B) {
	for name, m := range map[string]Message{"one page": write(), "65535 cells": writeIn(longestArea())} {
		octets := encode(b, m)
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Decode(octets); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
