package lte

import (
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/tally"
	"github.com/tocsin/tocsin/cbs"
)

// changes brings the records of all that is unsaved up to date.
func (e *ENB) changes() (changes []store.Change) {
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
	p := &store.LTEProgress{ID: w.ID, Serial: w.Serial, SIB: w.sib}
	for _, a := range w.airings {
		a.progress.Until = a.life.Until(e.store.Now())
		p.Cells = append(p.Cells, a.progress)
	}
	return p
}

// Checkpoint saves the progress of what is on air.
func (e *ENB) Checkpoint() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.checkpoint()
}

func (e *ENB) checkpoint() {
	for _, c := range e.cells {
		e.dropStale(c)
		e.prune(c)
	}
	busy := false
	for _, w := range e.warnings {
		busy = busy || w.running > 0
		if w.moved || w.running > 0 && w.isPrimary() {
			e.unsaved[w] = true
		}
	}
	if busy {
		e.store.Checkpoint(e.changes()...)
	} else {
		e.store.Tidy(e.changes()...)
	}
}

// resume takes up what the store held, as far as the cells are still configured
// and can send it. Every start asks the CBC to reload in any case.
func (e *ENB) resume(held store.Contents) {
	cells := map[store.ID]*cell{}
	for _, c := range e.cells {
		cells[store.LTECellID(c.ecgi)] = c
	}
	for _, id := range slices.Sorted(maps.Keys(held.LTEProgresses)) {
		p := held.LTEProgresses[id]
		w := &warning{Reference: cbs.Reference{ID: p.ID, Serial: p.Serial}, sib: p.SIB, id: id}
		w.LTEWarning, w.saved = held.LTEWarnings[id]
		e.lastID, e.unsaved[w] = max(e.lastID, id), true
		for _, progress := range p.Cells {
			if progress.Kill != nil {
				e.lastID = max(e.lastID, progress.Kill.Order)
			}
			switch c := cells[progress.Cell]; {
			case c != nil && progress.Ended != 0:
				e.remember(w, c, progress)
			case c != nil && w.saved && w.cutFor(c).err == nil:
				a := e.remember(w, c, progress)
				a.life = tally.Resume(progress.Until, e.store.Now())
				e.start(a)
			case progress.Ended == 0:
				e.book.NotResumed(w.Reference)
			}
		}
	}
	for _, c := range e.cells {
		for _, a := range c.airings {
			if a.runs() && a.life.Over() && !a.isNeeded() {
				e.stop(a, "its time ran out during the outage")
			}
		}
	}
	e.store.Tidy(e.changes()...)
}
