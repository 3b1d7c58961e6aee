package sib

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// Outcome is one SIB's part in a plan that the radio has confirmed or given up.
type Outcome struct {
	Slot      int64      // counted as Slots does
	Broadcast *Broadcast // nil if the SIB was not listed
	Segment   int        // from 1; 0 if there was no window
	Completed bool       // the plan completed a broadcast
	Lost      bool       // the segment was lost, or the whole plan
}

// Done takes the radio's word on the plan for a frame. All of a plan that was not
// sent is made good.
func (c *Cell) Done(frame cbs.LTEFrame, sent bool) (outcomes [sibs]Outcome) {
	return c.done(frame, !sent, nil)
}

// PartlyDone is Done for a plan that was sent but for what is named.
func (c *Cell) PartlyDone(frame cbs.LTEFrame, lost cbs.LTELoss) (outcomes [sibs]Outcome) {
	return c.done(frame, false, &lost)
}

func (c *Cell) done(frame cbs.LTEFrame, allLost bool, named *cbs.LTELoss) (outcomes [sibs]Outcome) {
	at := slices.IndexFunc(c.pending, func(f pendingPlan) bool { return f.frame == frame })
	if at < 0 {
		return outcomes
	}
	f := c.pending[at]
	c.pending = slices.Delete(c.pending, at, at+1)

	var lost losses
	if allLost {
		lost = losses{sib1: true, segment: true, occasions: ^uint32(0)}
	} else if named != nil {
		lost = losses{sib1: named.SIB1, occasions: lostOccasions(frame, named, c.timing)}
	}
	if allLost || named != nil {
		c.missed++
	}
	if f.pages && !allLost {
		c.paging.note(inCycle(frame, c.timing), lost.occasions)
	}
	for i, part := range f.parts {
		if part.run == nil {
			continue
		}
		if named != nil {
			lost.segment = part.segment > 0 && named.SI[part.place]
		}
		outcomes[i] = Outcome{Slot: int64(f.now / cbs.SIB1Period), Broadcast: part.Broadcast, Segment: part.segment, Lost: lost.segment}
		outcomes[i].Completed = c.settle(&f, part, lost)
	}
	return outcomes
}

// settle adds a confirmed part to its run, and reports whether that completed it.
func (c *Cell) settle(f *pendingPlan, part part, lost losses) (completed bool) {
	r, q := part.run, c.queue(part.SIB)
	r.inFlight--
	r.lossy = r.lossy || lost != losses{}
	if r.fruitless += cbs.SIB1Period; c.advance(&r.sure, f, part, lost) {
		r.fruitless = 0
	}
	// A text that waits for long does more harm than a primary that a few discard.
	r.announced = r.announced || f.now >= r.start+3*r.length(c.timing)

	completed = r.sure.stage == served && part.canEnd
	switch {
	case completed:
		r.sure.stage = counted
		r.confirm(r.start, f.now, r.lossy)
		if q.current == r {
			q.current, q.lastRank, q.freed = nil, r.rank, c.now
			q.last, q.unpaged = r.Broadcast, r.sure.owed
		}
	case q.current != r:
	case r.fruitless >= r.patience(c.timing):
		q.stall(r, c.now, c.timing)
	}
	if q.current == r && r.sure != r.hoped {
		c.hopeAgain(r)
	}
	r.plans--
	c.recycle(r)
	return completed
}

// hopeAgain works out where a run will be if the radio loses nothing more.
func (c *Cell) hopeAgain(r *run) {
	r.hoped = r.sure
	for i := range c.pending {
		if part := c.pending[i].parts[r.SIB-cbs.SIB10]; part.run == r {
			c.advance(&r.hoped, &c.pending[i], part, losses{})
		}
	}
}
