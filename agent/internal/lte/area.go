package lte

import (
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/s1ap"
)

func namesOf(cells []config.LTECell) *[]s1ap.Cell {
	var names []s1ap.Cell
	for _, c := range cells {
		names = append(names, s1ap.Cell{ECGI: c.ECGI, TAC: c.TAC, PLMNs: c.PLMNs, EmergencyAreas: c.EmergencyAreas})
	}
	return &names
}

// Cells are the names by which the core network knows the cells.
func (e *ENB) Cells() []s1ap.Cell { return *e.names.Load() }

// SetAreas takes the emergency areas of the same cells anew. A cell whose areas
// have changed asks for the warnings of its new ones.
func (e *ENB) SetAreas(cells []config.LTECell) {
	e.Lock()
	defer e.Unlock()
	before := *e.names.Swap(namesOf(cells))
	var changed []*ran.Cell
	for i, c := range e.cells {
		if !slices.Equal(before[i].EmergencyAreas, cells[i].EmergencyAreas) {
			e.leaveAreas(c)
			changed = append(changed, c.Cell)
		}
	}
	if len(changed) > 0 {
		e.AskForReload(changed...)
	}
}

// leaveAreas ends the warnings of areas that a cell is no longer in, as no Kill
// would reach them.
func (e *ENB) leaveAreas(c *cell) {
	names := e.Cells()[c.Index]
	own := []store.ID{store.TAIID(cbs.TAI{PLMN: names.ECGI.PLMN, TAC: names.TAC})}
	for _, plmn := range names.PLMNs {
		own = append(own, store.TAIID(cbs.TAI{PLMN: plmn, TAC: names.TAC}))
	}
	for _, area := range names.EmergencyAreas {
		own = append(own, store.EmergencyAreaID(area))
	}
	e.drop(c, "its area no longer holds the cell", func(a *airing) bool {
		return len(a.progress.Areas) > 0 && !slices.ContainsFunc(a.progress.Areas, func(id store.ID) bool { return slices.Contains(own, id) })
	})
}

// A target is a cell that a request names.
type target struct {
	*cell
	s1    s1ap.Cell
	areas []store.ID // see store.LTEAiring
}

func (e *ENB) targets(area s1ap.WarningArea) (targets []target) {
	for i, names := range e.Cells() {
		t, in := target{cell: e.cells[i], s1: names}, area.Report([]s1ap.Cell{names}, nil)
		for _, tai := range in.TAIs {
			t.areas = append(t.areas, store.TAIID(tai.Area))
		}
		for _, emergency := range in.EmergencyAreas {
			t.areas = append(t.areas, store.EmergencyAreaID(emergency.Area))
		}
		if len(in.Cells)+len(t.areas) > 0 {
			targets = append(targets, t)
		}
	}
	return targets
}
