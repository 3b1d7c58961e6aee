// Package sib decides what one LTE cell sends of its warnings in each SIB1
// period: which of SIB10, SIB11 and SIB12 it lists, whether it pages, and which
// segment goes in each SI window.
//
// One broadcast of a warning is a run: SIB1 lists the SIB, every paging occasion
// of a whole cycle carries the indication, and the segments go round until the
// last handset to be paged has had them all. Each SIB has an SI message of its
// own, so none waits for another.
//
// A Cell is a state machine with no clock, goroutine or I/O, and a period
// allocates nothing.
package sib

import (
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
	queues  [sibs]queue        // for SIB10, SIB11 and SIB12
	list    cbs.SIList

	inStep  bool         // frame has been taken from the radio
	frame   cbs.LTEFrame // of the next period, by the radio's count
	now     cbs.LTEFrame // the same by the cell's clock, which no restart moves
	missed  uint64
	pending []pendingPlan
}

// A pendingPlan is a plan that the radio holds.
type pendingPlan struct {
	frame, now cbs.LTEFrame
	parts      [sibs]part
}

// A part is one queue's part in a plan.
type part struct {
	*Broadcast
	run     uint32
	segment int // from 1; 0 if the plan has none of the SIB's windows
	last    bool
}

// NewCell returns an idle cell. Each place in a cbs.SIList must have a window.
func NewCell(timing cbs.LTETiming) *Cell {
	c := &Cell{timing: timing}
	for place := range c.windows {
		c.windows[place], _ = timing.SISubframe(place)
	}
	return c
}

func (c *Cell) queue(sib cbs.SIB) *queue { return &c.queues[sib-cbs.SIB10] }

// HasRoom reports whether the cell can take another warning in a SIB.
func (c *Cell) HasRoom(sib cbs.SIB) bool { return len(c.queue(sib).running) < maxWarnings }

// Load is the share of a SIB's airtime that its warnings ask for. Above 1 their
// periods cannot be kept, and they take turns.
func (c *Cell) Load(sib cbs.SIB) float64 { return c.queue(sib).load(c.timing) }

// Add starts a warning that has already been sent so many times.
func (c *Cell) Add(w *Warning, completed uint32) *Broadcast {
	b := &Broadcast{Warning: w, due: c.now, planned: completed, completed: completed, periods: -1}
	q := c.queue(w.SIB)
	q.running = append(q.running, b)
	return b
}

// Remove stops a broadcast. It is still counted if the radio already holds the
// end of a run, and sends it.
func (c *Cell) Remove(b *Broadcast) {
	q := c.queue(b.SIB)
	q.running = slices.DeleteFunc(q.running, func(other *Broadcast) bool { return other == b })
	if q.current == b {
		q.current = nil
	}
}

// Restart is for a radio that is back from a fault: its frame numbers start
// anew, and every warning is due, as the handsets may have been elsewhere.
func (c *Cell) Restart() {
	c.inStep = false
	c.abandonRuns()
	for i := range c.queues {
		for _, b := range c.queues[i].running {
			b.due = min(b.due, c.now)
		}
	}
}

// abandonRuns is for a gap on air: some handset may have missed its paging, so
// each run starts over.
func (c *Cell) abandonRuns() {
	for i := range c.queues {
		c.queues[i].current = nil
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
// must be answered with Done.
func (c *Cell) Next(frame cbs.LTEFrame) (p Plan) {
	if gap := frame - c.frame; c.inStep && gap != 0 {
		c.abandonRuns()
		c.now += max(gap, 0)
		c.missed += uint64(max(gap, 0) / cbs.SIB1Period)
	}
	f := pendingPlan{frame: frame, now: c.now}
	c.inStep, c.frame, c.now = true, frame+cbs.SIB1Period, c.now+cbs.SIB1Period
	if len(c.pending) == maxAhead {
		c.abandonRuns()
		c.missed++
		return p
	}

	for i := range c.queues {
		c.queues[i].choose(f.now)
	}
	c.updateList()
	p.List = c.list
	for place, sib := range c.list {
		if sib == cbs.NoSIB {
			continue
		}
		q, part := c.queue(sib), &f.parts[sib-cbs.SIB10]
		part.Broadcast, part.run = q.current, q.current.run
		part.inFlight++
		if q.isPaging(f.now, c.timing) {
			p.Paging |= indication(sib)
		}
		if at, ok := c.window(place, frame); ok {
			segment, last := q.send(f.now, c.timing)
			p.SI[place] = SIMessage{at, part.Segments[segment]}
			part.segment, part.last = segment+1, last
		}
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

// updateList lists each SIB that has a run. A SIB keeps its place, and so its
// window, while it is listed: handsets reread SIB1 only when they are paged.
func (c *Cell) updateList() {
	for place, sib := range c.list {
		if sib != cbs.NoSIB && c.queue(sib).current == nil {
			c.list[place] = cbs.NoSIB
		}
	}
	for sib := cbs.SIB10; sib <= cbs.SIB12; sib++ {
		if c.queue(sib).current != nil && !slices.Contains(c.list[:], sib) {
			c.list[slices.Index(c.list[:], cbs.NoSIB)] = sib
		}
	}
}

// window finds the SI window of a place in the period that starts at frame.
func (c *Cell) window(place int, frame cbs.LTEFrame) (at cbs.Subframe, ok bool) {
	from, every := frame.Subframe(5), cbs.LTEFrame(c.timing.Period).Subframe(0)
	at = from + (c.windows[place]+every-from%every)%every
	return at, at < (frame + cbs.SIB1Period).Subframe(5)
}

// Outcome is one SIB's part in a plan that the radio has confirmed or given up.
type Outcome struct {
	Slot      int64      // counted as Slots does
	Broadcast *Broadcast // nil if the SIB was not listed
	Segment   int        // from 1; 0 if there was no window
	Completed bool       // the plan completed a broadcast
}

// Done takes the radio's word on the plan for a frame. A run that lost any of
// its plans is not counted, and is made again.
func (c *Cell) Done(frame cbs.LTEFrame, sent bool) (outcomes [sibs]Outcome) {
	at := slices.IndexFunc(c.pending, func(f pendingPlan) bool { return f.frame == frame })
	if at < 0 {
		return outcomes
	}
	f := c.pending[at]
	c.pending = slices.Delete(c.pending, at, at+1)
	if !sent {
		c.missed++
	}
	for i, part := range f.parts {
		if part.Broadcast == nil {
			continue
		}
		b, q := part.Broadcast, &c.queues[i]
		b.inFlight--
		outcomes[i] = Outcome{Slot: int64(f.now / cbs.SIB1Period), Broadcast: b, Segment: part.segment}
		if !sent {
			b.spoilt = part.run
			if q.current == b && b.run == part.run {
				q.current = nil
			}
		}
		switch {
		case part.last && b.spoilt == part.run:
			b.planned--
			b.due = min(b.due, c.now)
		case part.last:
			b.confirm(f.now)
			outcomes[i].Completed = true
		}
	}
	return outcomes
}

// Slots is the number of SIB1 periods planned or missed so far.
func (c *Cell) Slots() int64 { return int64(c.now / cbs.SIB1Period) }

// Settled is the number of periods before the first that the radio still holds.
func (c *Cell) Settled() int64 {
	if len(c.pending) > 0 {
		return int64(c.pending[0].now / cbs.SIB1Period)
	}
	return c.Slots()
}

// Missed is the number of SIB1 periods that went by unasked, or were lost.
func (c *Cell) Missed() uint64 { return c.missed }
