package lte

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/sib"
)

// NextPlan implements hal.LTEHost.
func (e *ENB) NextPlan(index hal.Cell, frame cbs.LTEFrame) hal.Plan {
	e.Lock()
	defer e.Unlock()
	c := e.cells[index]
	from, missed := c.schedule.Slots(), c.schedule.Missed()
	next := c.schedule.Next(frame)
	for i := range c.channels {
		c.channels[i].Miss(from, c.schedule.Missed()-missed)
	}
	plan := hal.Plan{List: next.List, Paging: next.Paging}
	for place, message := range next.SI {
		plan.SI[place] = hal.SIMessage(message)
	}
	return plan
}

// PlanDone implements hal.LTEHost.
func (e *ENB) PlanDone(index hal.Cell, frame cbs.LTEFrame, sent bool) {
	e.Lock()
	defer e.Unlock()
	c := e.cells[index]
	e.account(c, c.schedule.Done(frame, sent))
}

// PlanPartlyDone implements hal.LTEDetailHost.
func (e *ENB) PlanPartlyDone(index hal.Cell, frame cbs.LTEFrame, lost cbs.LTELoss) {
	e.Lock()
	defer e.Unlock()
	c := e.cells[index]
	e.account(c, c.schedule.PartlyDone(frame, lost))
}

// CellUnreadable implements hal.LTEDetailHost.
func (e *ENB) CellUnreadable(index hal.Cell, fault error) {
	e.Recorder.Set(report.StackUnreadable, e.cells[index].Name, fault)
}

func (e *ENB) account(c *cell, outcomes [len(sibs)]sib.Outcome) {
	for _, o := range outcomes {
		a := c.scheduled[o.Broadcast]
		if a == nil {
			continue
		}
		ch := c.channel(a.sib)
		if o.Lost {
			ch.Miss(o.Slot, 1)
		} else if o.Segment > 0 {
			ch.Mark(o.Slot, report.Message, a.Reference, o.Segment)
			if !a.aired {
				a.aired = true
				e.Recorder.FirstAired(a.name(), a.arrived)
			}
		}
		if o.Completed {
			a.progress.Completed, a.moved = a.broadcast.Completed(), true
			ch.Broadcasts++
			a.record.Sent(a.achievedPeriod())
		}
		e.watchProgress(a)
		if a.runs() && a.broadcast.Finished() {
			e.finish(a)
		} else if !a.runs() && !a.broadcast.InFlight() {
			e.settle(a)
		}
	}
	e.watchPaging(c)
}

func (e *ENB) finish(a *airing) {
	e.stop(a, "finished")
	e.Save()
}

func (e hooks) Elapse(elapsed time.Duration) {
	for _, c := range e.cells {
		for _, a := range slices.Backward(c.stuck) {
			e.watchProgress(a)
		}
		e.watchPaging(c)
		for _, a := range c.airings {
			if a.runs() && a.isPrimary() && a.life.Tick(elapsed) && !a.isNeeded() {
				e.finish(a)
			}
		}
	}
}

// isNeeded reports whether a primary notification is to outlast its own time:
// for its secondary's life, or because a working cell has yet to send it whole.
// One that is stuck would otherwise never end.
func (a *airing) isNeeded() bool {
	return a.on.running(a.Reference, false) != nil || a.progress.Completed == 0 && a.on.Fault() == nil && !a.broadcast.Stuck()
}
