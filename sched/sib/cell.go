// Package sib decides what one LTE cell sends of its warnings in each SIB1
// period: which of SIB10, SIB11 and SIB12 it lists, whether it pages, and which
// segment goes in each SI window.
//
// One broadcast of a warning is a run: SIB1 lists the SIB, every paging occasion
// of a whole cycle carries the indication, and the segments go round until the
// last handset to be paged has had them all. What the radio loses is sent again
// within the same run. Each SIB has an SI message of its own, so none waits for
// another, unless the cell's own windows leave room for fewer than three.
//
// A Cell is a state machine with no clock, goroutine or I/O, and a period
// allocates nothing.
package sib

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// maxWarnings is the most warnings that a cell runs in each SIB.
const maxWarnings = 128

// maxAhead is the most plans that the radio may hold unconfirmed.
const maxAhead = 16

const sibs = len(cbs.SIList{})

// Cell is the warning schedule of one LTE cell.
type Cell struct {
	timing  cbs.LTETiming
	windows [sibs]cbs.Subframe // of each place in list, within an SI period
	places  int                // that have a window
	paging  paging
	queues  [sibs]queue // for SIB10, SIB11 and SIB12
	list    cbs.SIList
	spare   []*run

	inStep  bool         // frame has been taken from the radio
	frame   cbs.LTEFrame // of the next period, by the radio's count
	now     cbs.LTEFrame // the same by the cell's clock, which no restart moves
	missed  uint64
	pending []pendingPlan
}

// A pendingPlan is a plan that the radio holds.
type pendingPlan struct {
	frame, now cbs.LTEFrame
	pages      bool
	parts      [sibs]part
}

// NewCell returns an idle cell. It sends nothing unless timing has Places.
func NewCell(timing cbs.LTETiming) *Cell {
	c := &Cell{}
	c.SetTiming(timing)
	return c
}

// SetTiming is for a radio that comes back with other settings. It does all that
// Restart does.
func (c *Cell) SetTiming(timing cbs.LTETiming) {
	timing.NB = cmp.Or(timing.NB, timing.PagingCycle) // a caller of Done alone need not know it
	c.timing, c.places, c.list = timing, timing.Places(), cbs.SIList{}
	for place := range c.windows {
		c.windows[place] = bestSubframe(timing, place)
	}
	c.Restart()
}

func (c *Cell) queue(sib cbs.SIB) *queue { return &c.queues[sib-cbs.SIB10] }

// HasRoom reports whether the cell can take another warning in a SIB.
func (c *Cell) HasRoom(sib cbs.SIB) bool { return len(c.queue(sib).running) < maxWarnings }

// Load is the share of a SIB's airtime that its warnings ask for. Above 1 their
// periods cannot be kept: the lower ranks slow down first, and equals take turns.
func (c *Cell) Load(sib cbs.SIB) float64 { return c.queue(sib).load(c.timing) }

// Add starts a warning that has already been sent so many times.
func (c *Cell) Add(w *Warning, completed uint32) *Broadcast {
	b := &Broadcast{Warning: w, rank: w.ID.Rank(), due: c.now, completed: completed, periods: -1}
	q := c.queue(w.SIB)
	q.running = append(q.running, b)
	return b
}

// Remove stops a broadcast. It is still counted if the radio already holds the
// end of a run, and sends it.
func (c *Cell) Remove(b *Broadcast) {
	q := c.queue(b.SIB)
	q.running = slices.DeleteFunc(q.running, func(other *Broadcast) bool { return other == b })
	if q.current != nil && q.current.Broadcast == b {
		c.end(q)
	}
}

// Restart is for a radio that is back from a fault: its frame numbers start
// anew, and every warning is due, as the handsets may have been elsewhere.
func (c *Cell) Restart() {
	c.inStep, c.paging = false, newPaging(c.timing)
	for i := range c.queues {
		c.end(&c.queues[i])
		c.queues[i].last = nil
		for _, b := range c.queues[i].running {
			b.due, b.announced = min(b.due, c.now), false
		}
	}
}

// Plan is what goes on air from the SIB1 in subframe 5 of a period's first frame
// until the next period's.
type Plan struct {
	List   cbs.SIList
	Paging cbs.Indications
	SI     [sibs]SIMessage // for each place in List
}

// SIMessage is a segment for an SI window, or empty.
type SIMessage struct {
	At     cbs.Subframe
	Octets []byte
}

// Next plans the SIB1 period that starts at frame. A plan that lists anything
// must be answered with Done or PartlyDone.
func (c *Cell) Next(frame cbs.LTEFrame) (p Plan) {
	if gap := frame - c.frame; c.inStep && gap > 0 {
		c.now += gap
		c.missed += uint64(gap / cbs.SIB1Period)
	}
	f := pendingPlan{frame: frame, now: c.now}
	c.inStep, c.frame, c.now = true, frame+cbs.SIB1Period, c.now+cbs.SIB1Period
	if len(c.pending) == maxAhead {
		for i := range c.queues {
			c.end(&c.queues[i]) // SIB1 lists nothing, so handsets stop waiting
		}
		c.missed++
		return p
	}

	c.choose(f.now)
	c.updateList()
	p.List = c.list
	for place, sib := range c.list {
		if sib == cbs.NoSIB {
			continue
		}
		r := c.queue(sib).current
		part := part{run: r, place: place, pages: r.needsPaging(frame, f.now, c.timing)}
		if part.pages {
			p.Paging, f.pages = p.Paging|indication(sib), true
		}
		if at, ok := c.window(place, frame); ok && !c.holdsBack(r, f.now) {
			if part.segment = r.nextSegment(); part.segment > 0 {
				p.SI[place] = SIMessage{at, r.Segments[part.segment-1]}
			}
		}
		part.canEnd = r.isBetweenRounds()
		r.inFlight++
		r.plans++
		c.advance(&r.hoped, &f, part, losses{})
		f.parts[sib-cbs.SIB10] = part
	}
	if p.List != (cbs.SIList{}) {
		c.pending = append(c.pending, f)
	}
	return p
}

// TS 36.331 5.3.2.3.
func indication(sib cbs.SIB) cbs.Indications {
	if sib == cbs.SIB12 {
		return cbs.CMASIndication
	}
	return cbs.ETWSIndication
}

// holdsBack reports whether a text that has stalled leaves this period to the other
// SIBs. A radio may only say that a plan failed, and then a segment that never fits
// would keep all else from being confirmed. So each text gets one cycle in three.
func (c *Cell) holdsBack(r *run, now cbs.LTEFrame) bool {
	if r.stalls == 0 || r.SIB == cbs.SIB10 || cbs.SIB10+cbs.SIB(now/cbs.LTEFrame(c.timing.PagingCycle)%3) == r.SIB {
		return false
	}
	return slices.ContainsFunc(c.list[:], func(sib cbs.SIB) bool { return sib != cbs.NoSIB && sib != r.SIB })
}

// Unpaged returns how many paging occasions of a cycle the radio loses every time,
// and how many there are. Broadcasts are counted without them.
func (c *Cell) Unpaged() (lost, of int) { return c.paging.dead.count(), c.timing.NB }

// Slots is the number of SIB1 periods planned or missed so far.
func (c *Cell) Slots() int64 { return int64(c.now / cbs.SIB1Period) }

// Settled is the number of periods before the first that the radio still holds.
func (c *Cell) Settled() int64 {
	if len(c.pending) > 0 {
		return int64(c.pending[0].now / cbs.SIB1Period)
	}
	return c.Slots()
}

// Missed is the number of SIB1 periods that went by unasked, or lost anything.
func (c *Cell) Missed() uint64 { return c.missed }
