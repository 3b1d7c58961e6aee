package lte

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// NextPlan implements hal.LTEHost.
func (e *ENB) NextPlan(index hal.Cell, frame cbs.LTEFrame) hal.Plan {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.cells[index]
	from, missed := c.Slots(), c.Missed()
	next := c.Next(frame)
	for i := range c.channels {
		c.channels[i].Miss(from, c.Missed()-missed)
	}
	plan := hal.Plan{List: next.List, Paging: next.Paging}
	for place, message := range next.SI {
		plan.SI[place] = hal.SIMessage(message)
	}
	return plan
}

// PlanDone implements hal.LTEHost.
func (e *ENB) PlanDone(index hal.Cell, frame cbs.LTEFrame, sent bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.cells[index]
	for _, o := range c.Done(frame, sent) {
		a := c.scheduled[o.Broadcast]
		if a == nil {
			continue
		}
		ch := c.channel(a.sib)
		if !sent {
			ch.Miss(o.Slot, 1)
		} else if o.Segment > 0 {
			ch.Mark(o.Slot, report.Message, a.Reference, o.Segment)
			if !a.aired {
				a.aired = true
				e.book.FirstAired(a.name(), a.arrived)
			}
		}
		if o.Completed {
			a.progress.Completed, a.moved = a.broadcast.Completed(), true
			ch.Broadcasts++
		}
		if a.runs() && a.broadcast.Finished() {
			e.finish(a)
		} else if !a.runs() && !a.broadcast.InFlight() {
			e.settle(a)
		}
	}
}

func (e *ENB) finish(a *airing) {
	e.stop(a, "finished")
	e.store.Checkpoint(e.changes()...)
}

// Tick implements hal.Host.
func (e *ENB) Tick(elapsed time.Duration) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.book.Beat()
	for _, c := range e.cells {
		for _, a := range c.airings {
			if a.runs() && a.isPrimary() && a.life.Tick(elapsed) && !a.isNeeded() {
				e.finish(a)
			}
		}
	}
	if e.unticked += elapsed; e.unticked >= e.store.CheckpointEvery() {
		e.unticked = 0
		e.checkpoint()
	}
}

// isNeeded reports whether a primary notification is to outlast its own time:
// for its secondary's life, or because a working cell has yet to send it whole.
func (a *airing) isNeeded() bool {
	return a.on.running(a.Reference, false) != nil || a.progress.Completed == 0 && a.on.fault == nil
}
