package s1ap

import (
	"errors"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieWarningAreaList            IE = 113
	ieBroadcastCompletedAreaList IE = 120
	ieBroadcastCancelledAreaList IE = 141

	maxAreaItems = 65535
)

// Cell is every name by which the core network knows one of the eNB's cells.
type Cell struct {
	ECGI           cbs.ECGI
	TAC            cbs.TAC
	PLMNs          []cbs.PLMN // those it broadcasts; ECGI's own counts in any case
	EmergencyAreas []cbs.EmergencyArea
}

// tais are the cell's tracking areas, one for each of its PLMNs.
func (c Cell) tais() []cbs.TAI {
	tais := []cbs.TAI{{PLMN: c.ECGI.PLMN, TAC: c.TAC}}
	for _, plmn := range c.PLMNs {
		tais = union(tais, cbs.TAI{PLMN: plmn, TAC: c.TAC})
	}
	return tais
}

// union appends to set those of more that it lacks.
func union[T comparable](set []T, more ...T) []T {
	for _, item := range more {
		if !slices.Contains(set, item) {
			set = append(set, item)
		}
	}
	return set
}

// WarningArea is where a request applies (TS 36.413 9.2.1.46). At most one list
// is set. With none, the request applies everywhere.
type WarningArea struct {
	Cells          []cbs.ECGI
	TAIs           []cbs.TAI
	EmergencyAreas []cbs.EmergencyArea
}

func (a WarningArea) size() int { return len(a.Cells) + len(a.TAIs) + len(a.EmergencyAreas) }

// Covers reports whether a cell lies in the area.
func (a WarningArea) Covers(cell Cell) bool {
	if len(a.TAIs)+len(a.EmergencyAreas) == 0 {
		return len(a.Cells) == 0 || slices.Contains(a.Cells, cell.ECGI)
	}
	return a.Report([]Cell{cell}, nil).size() > 0
}

// Report lists cells in the form that a has, or one by one if a is everywhere.
// Those outside a are left out. For a Kill Response, broadcasts holds each
// cell's count; otherwise it is nil.
func (a WarningArea) Report(cells []Cell, broadcasts []uint16) (report BroadcastArea) {
	item := func(i int) CellReport {
		if broadcasts == nil {
			return CellReport{ECGI: cells[i].ECGI}
		}
		return CellReport{cells[i].ECGI, broadcasts[i]}
	}
	switch {
	case len(a.TAIs) > 0:
		report.TAIs = group(a.TAIs, cells, Cell.tais, item)
	case len(a.EmergencyAreas) > 0:
		areas := func(c Cell) []cbs.EmergencyArea { return c.EmergencyAreas }
		report.EmergencyAreas = group(a.EmergencyAreas, cells, areas, item)
	default:
		for i, cell := range cells {
			if a.Covers(cell) {
				report.Cells = append(report.Cells, item(i))
			}
		}
	}
	return report
}

// group lists the cells of each asked area that has any, once and in the order asked.
func group[A comparable](asked []A, cells []Cell, areasOf func(Cell) []A, item func(int) CellReport) (reports []AreaReport[A]) {
	ours := map[A][]CellReport{}
	for i, cell := range cells {
		for _, area := range areasOf(cell) {
			ours[area] = union(ours[area], item(i))
		}
	}
	for _, area := range asked {
		if inside, ok := ours[area]; ok {
			reports = append(reports, AreaReport[A]{area, inside})
			delete(ours, area)
		}
	}
	return reports
}

// BroadcastArea is where a warning was started or stopped (TS 36.413 9.2.1.54,
// 9.2.1.70). At most one list is set. With none, it was nowhere.
type BroadcastArea struct {
	Cells          []CellReport
	TAIs           []AreaReport[cbs.TAI]
	EmergencyAreas []AreaReport[cbs.EmergencyArea]
}

func (a BroadcastArea) size() int { return len(a.Cells) + len(a.TAIs) + len(a.EmergencyAreas) }

// AreaReport is the cells of one tracking or emergency area.
type AreaReport[A comparable] struct {
	Area  A
	Cells []CellReport
}

// CellReport is one cell of a BroadcastArea.
type CellReport struct {
	ECGI cbs.ECGI
	// Broadcasts is sent in a Kill Response only. Zero means unknown, and 65535
	// that many or more (TS 36.413 9.2.1.71).
	Broadcasts uint16
}

// The alternatives of all three area lists.
const (
	byCell = iota
	byTAI
	byEmergencyArea
)

// codeForm codes which list is set, given their lengths.
func codeForm(c *per.Coder, lengths ...int) int {
	set := func(n int) bool { return n > 0 }
	form := slices.IndexFunc(lengths, set)
	if slices.ContainsFunc(lengths[form+1:], set) {
		c.Fail(errors.New("an area is cells, TAIs or emergency areas, and not a mixture"))
	}
	return ap.Choice(c, form, len(lengths))
}

func (x *container) warningArea(a *WarningArea) {
	f := x.optional(ieWarningAreaList, Ignore, a.size() > 0, func(c *per.Coder) {
		switch codeForm(c, len(a.Cells), len(a.TAIs), len(a.EmergencyAreas)) {
		case byCell:
			per.List(c, &a.Cells, 1, maxAreaItems, x.ecgi)
		case byTAI:
			per.List(c, &a.TAIs, 1, maxAreaItems, x.tai)
		case byEmergencyArea:
			per.List(c, &a.EmergencyAreas, 1, maxAreaItems, codeEmergencyArea)
		}
	})
	// To ignore an area that is not comprehended, as its criticality asks, would
	// be to warn everywhere, or to kill everywhere.
	if f != nil && a.size() == 0 && f.Criticality != ap.Reject {
		x.NotComprehended(f.ID, ap.Reject)
	}
}

func (x *container) broadcastArea(id IE, a *BroadcastArea) {
	cells := func(c *per.Coder, list *[]CellReport) {
		per.List(c, list, 1, maxAreaItems, func(c *per.Coder, cell *CellReport) {
			defer x.end(c, ap.Begin(c))
			x.ecgi(c, &cell.ECGI)
			if id == ieBroadcastCancelledAreaList {
				per.Int(c, &cell.Broadcasts, 0, 65535)
			}
		})
	}
	x.optional(id, Ignore, a.size() > 0, func(c *per.Coder) {
		switch codeForm(c, len(a.Cells), len(a.TAIs), len(a.EmergencyAreas)) {
		case byCell:
			cells(c, &a.Cells)
		case byTAI:
			per.List(c, &a.TAIs, 1, maxAreaItems, func(c *per.Coder, r *AreaReport[cbs.TAI]) {
				defer x.end(c, ap.Begin(c))
				x.tai(c, &r.Area)
				cells(c, &r.Cells)
			})
		case byEmergencyArea:
			per.List(c, &a.EmergencyAreas, 1, maxAreaItems, func(c *per.Coder, r *AreaReport[cbs.EmergencyArea]) {
				defer x.end(c, ap.Begin(c))
				codeEmergencyArea(c, &r.Area)
				cells(c, &r.Cells)
			})
		}
	})
}
