// Package cbch decides what goes in each slot of one GSM Cell Broadcast Channel.
//
// A Channel is a state machine with no clock, goroutine or I/O. The radio asks
// what goes in a slot (Next) and later says whether it went on air (Done).
// Nothing is laid out ahead but a DRX schedule period, so the work of a slot
// depends on the number of messages and not on their periods, and it allocates
// nothing.
package cbch

import (
	"iter"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// maxAhead is the most pages that the radio may hold unconfirmed.
const maxAhead = 16

// Channel is the schedule of one CBCH. The zero value is an empty channel.
type Channel struct {
	running []*Broadcast // oldest first
	clock   [priority.Classes]int64
	load    load
	policy  policy
	drx     DRX
	plan    plan

	inStep       bool         // frame has been taken from the radio
	frame        cbs.GSMFrame // of the first slot that is not yet decided
	slot         int64        // the same slot, counted from the start
	pause, burst int          // in slots, as the radio asked
	missed       uint64
	pending      []pendingPage
}

// A pendingPage is a page that the radio holds.
type pendingPage struct {
	turn
	frame cbs.GSMFrame
	slot  int64
}

// Add starts a message that has already been sent so many times. It does not
// ask Admit, so that what was once admitted can always be resumed.
func (c *Channel) Add(m *Message, completed uint32) *Broadcast {
	counts := slices.Repeat([]uint32{completed}, 2*len(m.Pages))
	b := &Broadcast{Message: m, class: m.class(), given: counts[:len(m.Pages)], sent: counts[len(m.Pages):], owed: completed, periods: -1}
	b.renew(c.clock[b.class])
	if m.Category == cbs.High && completed == 0 {
		b.urgent = 1
		// The clock has run on to the end of the DRX plan, which b does not wait for.
		b.deadline -= int64(min(c.plan.left(), m.Period-1))
	}
	c.running = append(c.running, b)
	c.load.add(b.Message, 1)
	c.choosePolicy()
	return b
}

// Remove stops a broadcast. Pages that the radio already holds are still
// counted if it sends them; Held lists those.
func (c *Channel) Remove(b *Broadcast) {
	i := slices.Index(c.running, b)
	if i < 0 {
		return
	}
	c.running = slices.Delete(c.running, i, i+1)
	c.plan.drop(b)
	c.load.add(b.Message, -1)
	c.choosePolicy()
}

// Clear stops every broadcast, as Remove would, in one step.
func (c *Channel) Clear() {
	for i := range c.plan.slots {
		c.plan.slots[i].turn = turn{}
	}
	c.running, c.load = nil, load{}
	c.choosePolicy()
}

// Held lists the slots for which the radio holds a page of b.
func (c *Channel) Held(b *Broadcast) iter.Seq[cbs.GSMFrame] {
	return func(yield func(cbs.GSMFrame) bool) {
		for _, f := range c.pending {
			if f.Broadcast == b && !yield(f.frame) {
				return
			}
		}
	}
}

// Pause leaves the next undecided slots empty, for a radio that has reported
// an overflow (TS 48.058 5.10).
func (c *Channel) Pause(slots int) { c.pause, c.burst = slots, 0 }

// Burst makes Next fill so many slots at once, for a radio that has reported an
// underflow.
func (c *Channel) Burst(slots int) { c.pause, c.burst = 0, min(slots, maxAhead) }

// Restart is for a radio that is back from a fault: its frame numbers start
// anew, and the handsets have lost the DRX schedule.
func (c *Channel) Restart() {
	c.skip(c.plan.left())
	c.inStep, c.pause, c.burst = false, 0, 0
}

// Next fills in the page for the slot that starts at due or, in a burst, for a
// later one, and returns that slot's frame. Call it until it is not ok.
func (c *Channel) Next(due cbs.GSMFrame, page *cbs.AirPage) (frame cbs.GSMFrame, ok bool) {
	c.catchUp(due)
	for c.frame.Sub(due) < max(c.burst, 1)*cbs.SlotFrames {
		f := pendingPage{frame: c.frame, slot: c.slot}
		switch {
		case c.pause > 0:
			c.pause--
			c.skip(1)
		case len(c.pending) == maxAhead:
			c.missed++
			c.skip(1)
		default:
			f.turn, ok = c.fill(page)
		}
		c.frame, c.slot = c.frame.Add(cbs.SlotFrames), c.slot+1
		if ok {
			if f.Broadcast != nil {
				f.inFlight++
			}
			c.pending = append(c.pending, f)
			return f.frame, true
		}
	}
	c.burst = 0
	return 0, false
}

// catchUp accounts for the slots before due that the radio never asked for.
func (c *Channel) catchUp(due cbs.GSMFrame) {
	gap := due.Sub(c.frame) / cbs.SlotFrames
	switch {
	case !c.inStep:
		c.inStep, c.frame = true, due
		return
	case gap < -maxAhead:
		// No burst reaches that far ahead: more than half a hyperframe has gone by.
		gap += cbs.Hyperframe / cbs.SlotFrames
	case gap <= 0:
		return
	}
	c.skip(gap)
	c.missed += uint64(gap)
	c.frame, c.slot = due, c.slot+int64(gap)
}

// skip lets slots go by unused. The clocks stand still meanwhile, so each
// message is delayed once and none has anything to catch up on. A DRX plan
// cannot stand still, as the handsets are counting its slots.
func (c *Channel) skip(slots int) {
	for range min(slots, c.plan.left()) {
		c.plan.next().giveBack()
	}
}

// fill decides one slot. A Schedule Message is ok with the zero turn.
func (c *Channel) fill(page *cbs.AirPage) (t turn, ok bool) {
	switch {
	case c.plan.left() > 0:
		t = c.followPlan()
	case c.drx.Period > 0 && c.unsentUrgent() == nil:
		c.makePlan()
		c.plan.encode(page)
		return turn{}, true
	default:
		t = c.step(anyCategory)
	}
	if t.Broadcast == nil {
		return t, false
	}
	t.encode(t.page, page)
	return t, true
}

// Outcome is what a slot held that the radio has confirmed or given up.
type Outcome struct {
	Slot      int64      // counted as Slots does
	Broadcast *Broadcast // nil for a Schedule Message
	Page      int        // from 1
	Completed bool       // the page completed a broadcast
}

// Done takes the radio's word on the page for a slot. It is not ok if the radio
// was given none.
func (c *Channel) Done(frame cbs.GSMFrame, sent bool) (o Outcome, ok bool) {
	i := slices.IndexFunc(c.pending, func(f pendingPage) bool { return f.frame == frame })
	if i < 0 {
		return o, false
	}
	f := c.pending[i]
	c.pending = slices.Delete(c.pending, i, i+1)
	o = Outcome{Slot: f.slot, Broadcast: f.Broadcast, Page: f.page + 1}
	if f.Broadcast != nil {
		f.inFlight--
	}
	switch {
	case sent && f.Broadcast != nil:
		o.Completed = f.confirm(f.slot)
	case !sent && (f.Broadcast == nil || slices.Contains(c.running, f.Broadcast)):
		c.missed++
		f.giveBack()
	}
	return o, true
}

// Slots is the number of slots decided so far.
func (c *Channel) Slots() int64 { return c.slot }

// Settled is the number of slots before the first that the radio still holds.
func (c *Channel) Settled() int64 {
	if len(c.pending) > 0 {
		return c.pending[0].slot
	}
	return c.slot
}

// Missed is the number of slots that went by unasked, or whose page was lost.
func (c *Channel) Missed() uint64 { return c.missed }
