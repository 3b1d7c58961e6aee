package lte

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
)

// kinds are the store's records of LTE.
var kinds = []store.Kind{store.LTEWarnings, store.LTEProgresses}

func (e hooks) Changes() (changes []store.Change) {
	for w := range e.unsaved {
		if w.running > 0 && !w.saved {
			changes = append(changes, store.Put(store.LTEWarnings, w.id, &w.LTEWarning))
		} else if w.running == 0 && w.saved {
			changes = append(changes, store.Delete(store.LTEWarnings, w.id))
		}
		if w.saved, w.moved = w.running > 0, false; !w.saved {
			w.Contents, w.Coordinates, w.cuts = nil, nil, nil // only its name is remembered
		}

		if len(w.airings) > 0 {
			changes = append(changes, store.Put(store.LTEProgresses, w.id, e.progress(w)))
		} else {
			changes = append(changes, store.Delete(store.LTEProgresses, w.id))
			delete(e.warnings, w.id)
		}
	}
	clear(e.unsaved)
	return changes
}

func (e *ENB) progress(w *warning) *store.LTEProgress {
	p := &store.LTEProgress{ID: w.ID, Serial: w.Serial, SIB: w.sib, Arrived: w.first}
	for _, a := range w.airings {
		a.progress.Until = a.life.Until(e.Store.Now())
		p.Cells = append(p.Cells, a.progress)
	}
	return p
}

func (e hooks) Review() (busy bool) {
	for _, c := range e.cells {
		e.prune(c)
	}
	for _, w := range e.warnings {
		busy = busy || w.running > 0
		if w.moved || w.running > 0 && w.isPrimary() {
			e.unsaved[w] = true
		}
	}
	return busy
}

// resume takes up what the store held, as far as the cells are still configured
// and can send it. Every start asks the CBC to reload in any case.
func (e *ENB) resume(held store.Contents) {
	for _, id := range slices.Sorted(maps.Keys(held.LTEProgresses)) {
		p := held.LTEProgresses[id]
		w := &warning{Reference: cbs.Reference{ID: p.ID, Serial: p.Serial}, sib: p.SIB, id: id, first: cmp.Or(p.Arrived, held.LastRun)}
		w.LTEWarning, w.saved = held.LTEWarnings[id]
		e.lastID, e.unsaved[w] = max(e.lastID, id), true
		for _, progress := range p.Cells {
			if progress.Kill != nil {
				e.lastID = max(e.lastID, progress.Kill.Order)
			}
			switch i, ok := e.Find(progress.Cell); {
			case ok && progress.Ended != 0:
				e.remember(w, e.cells[i], progress)
			case ok && w.saved && w.cutFor(e.cells[i]).err == nil:
				a := e.remember(w, e.cells[i], progress)
				a.life = ran.Resume(progress.Until, e.Store.Now())
				e.start(a, nil)
			case progress.Ended == 0:
				e.NotResumed(w.Reference, progress.Cell)
			}
		}
	}
	for _, c := range e.cells {
		e.leaveAreas(c)
		for _, a := range c.airings {
			if a.runs() && a.life.Over() && !a.isNeeded() {
				e.stop(a, "its time ran out during the outage")
			}
		}
	}
	e.Tidy()
}
