// Package ctch decides what goes in each occasion of one UMTS cell's Common
// Traffic Channel, down to the transport blocks, and lays out the cell's ETWS
// paging.
//
// A Channel is a state machine with no clock, goroutine or I/O. The radio asks
// what goes in an occasion (Next) and later says whether it went on air (Done).
// Neither call allocates. A slot, here, is an occasion counted from the
// channel's start.
//
// Handsets sleep through the occasions that a Schedule Message does not promise
// them, so nothing is ever sent unannounced. To keep an urgent message's wait
// short, schedule periods are short instead, and each is planned at the last
// moment. That wakes a handset less often than a long period would with
// occasions set aside as "reading advised", and it serves messages of any size.
package ctch

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// maxAhead is the most occasions that the radio may hold unconfirmed.
const maxAhead = 16

// Channel is the schedule of one CTCH.
type Channel struct {
	layout   cbs.CTCH
	shortest int // the least occasions in a schedule period

	running []*Broadcast // oldest first
	load    load
	clock   instant // at the end of the plan
	slack   instant
	plan    plan
	rlc     rlc

	inStep   bool  // occasion has been taken from the radio
	occasion int64 // the first that is not yet decided, by the radio's frames
	slot     int64 // the same, counted from the start
	missed   uint64
	pending  []pending
}

// A pending is an occasion that the radio holds.
type pending struct {
	turn
	frame   cbs.UMTSFrame
	slot    int64
	period  int64 // the plan's number
	spoiled bool  // another part of the same sending was lost
}

// New returns an empty channel. A schedule period has schedulePeriod occasions,
// from 2 to 128, or more where a message runs over its end.
func New(layout cbs.CTCH, schedulePeriod int) *Channel {
	c := &Channel{layout: layout, shortest: schedulePeriod, pending: make([]pending, 0, maxAhead)}
	longestMessage := c.occasions(cbsHeaderSize + maxData)
	longestBody := schedulePeriod - 2 + longestMessage
	longestSchedule := c.occasions(scheduleSize(longestBody))
	c.plan.turns = make([]turn, 0, longestSchedule+longestBody)
	c.plan.message = make([]byte, 0, scheduleSize(longestBody))
	c.slack = instant(longestMessage+3*longestSchedule) * oneOccasion
	c.load.capacity = c.capacity(longestBody)
	c.Restart()
	return c
}

// occasions is how many a BMC message takes. No two share one, as a Schedule
// Message can name only one for each.
func (c *Channel) occasions(octets int) int {
	return (blocksFor(octets) + c.layout.Blocks - 1) / c.layout.Blocks
}

// Add starts a message that has already been sent so many times. It does not
// ask Admit, so that what was once admitted can always be resumed.
func (c *Channel) Add(m *Message, completed uint32) *Broadcast {
	b := &Broadcast{
		Message: m, class: m.class(), occasions: c.occasions(m.size()), period: c.seconds(m.Period),
		due: c.clock, given: completed, completed: completed, periods: -1, heardIn: -1,
	}
	c.running = append(c.running, b)
	c.load.add(b.class, c.share(m), 1)
	return b
}

// Remove stops a broadcast, in the middle of the message if need be. If the
// radio already holds its last blocks and sends them, it is still counted.
func (c *Channel) Remove(b *Broadcast) {
	if i := slices.Index(c.running, b); i >= 0 {
		c.running = slices.Delete(c.running, i, i+1)
		c.load.add(b.class, c.share(b.Message), -1)
		b.removed = true
	}
}

// Clear removes every broadcast in one step.
func (c *Channel) Clear() {
	for _, b := range c.running {
		b.removed = true
	}
	c.running, c.load = nil, load{capacity: c.load.capacity}
}

// Restart is for a radio that is back from a fault, and whose frame numbers start
// anew. After a short one, handsets are still asleep by the last schedule, as they
// may be when a channel is new. So the channel first keeps silent for a period.
func (c *Channel) Restart() {
	c.forgo(c.plan.left())
	c.plan.turns, c.plan.at, c.inStep = c.plan.turns[:c.shortest-1], 0, false
	clear(c.plan.turns)
	c.plan.number++ // so nothing is old afterwards
}

// Next fills in the blocks for the occasion in the given frame, and returns how
// many there are. There must be room for as many as the layout allows.
func (c *Channel) Next(frame cbs.UMTSFrame, blocks []cbs.FACHBlock) int {
	due := c.layout.Occasion(frame)
	if !c.inStep {
		c.inStep, c.occasion = true, due
	}
	if due < c.occasion || c.layout.Frame(due) != frame {
		return 0
	}
	c.skip(due - c.occasion)
	if len(c.pending) == maxAhead {
		c.skip(1)
		return 0
	}
	if c.plan.left() == 0 {
		c.makePlan()
	}
	t := c.plan.next()
	n := c.fill(t, blocks[:c.layout.Blocks])
	if n > 0 {
		c.pending = append(c.pending, pending{turn: t, frame: frame, slot: c.slot, period: c.plan.number})
	}
	c.occasion, c.slot = c.occasion+1, c.slot+1
	return n
}

func (c *Channel) fill(t turn, blocks []cbs.FACHBlock) int {
	switch {
	case t.sending == 0:
		return 0
	case t.Broadcast == nil:
		return c.rlc.segment(nil, c.plan.message, t.part, blocks)
	case t.removed:
		return 0
	}
	t.inFlight++
	header := t.header()
	return c.rlc.segment(header[:], t.Data, t.part, blocks)
}

// skip lets occasions go by unused. The plan runs on, as the handsets are
// counting its occasions. After it the clock stands still, so that each message
// is delayed once and has nothing to catch up on.
func (c *Channel) skip(occasions int64) {
	c.forgo(int(min(occasions, int64(c.plan.left()))))
	c.occasion, c.slot, c.missed = c.occasion+occasions, c.slot+occasions, c.missed+uint64(occasions)
}

func (c *Channel) forgo(turns int) {
	for range turns {
		if t := c.plan.next(); t.sending != 0 {
			c.lose(t)
		}
	}
}

// lose gives up the sending that t is a part of. A handset can use none of it,
// so the whole message is owed again.
func (c *Channel) lose(t turn) {
	for i := range c.pending {
		if p := &c.pending[i]; p.sending == t.sending {
			p.spoiled = true
		}
	}
	c.plan.drop(t.sending)
	if t.Broadcast != nil {
		t.given--
		t.due = min(t.due, c.clock)
	}
}

// Outcome is what an occasion held that the radio has confirmed or given up.
type Outcome struct {
	Slot      int64      // counted as Slots does
	Broadcast *Broadcast // nil for a Schedule Message
	Part      int        // which of the message's occasions, from 1
	Completed bool       // the occasion completed a broadcast
}

// Done takes the radio's word on the oldest occasion that it holds. It is not ok
// if that is not the one in the given frame.
func (c *Channel) Done(frame cbs.UMTSFrame, sent bool) (o Outcome, ok bool) {
	if len(c.pending) == 0 || c.pending[0].frame != frame {
		return o, false
	}
	p := c.pending[0]
	c.pending = slices.Delete(c.pending, 0, 1)
	o = Outcome{Slot: p.slot, Broadcast: p.Broadcast, Part: p.part + 1}
	if !sent {
		c.missed++
		if !p.spoiled {
			c.lose(p.turn)
		}
	}
	if p.Broadcast != nil {
		p.inFlight--
		if o.Completed = sent && !p.spoiled && o.Part == p.occasions; o.Completed {
			p.confirm(p.slot, p.period)
		}
	}
	return o, true
}

// Slots is the number of occasions decided so far.
func (c *Channel) Slots() int64 { return c.slot }

// Settled is the number of occasions before the first that the radio still holds.
func (c *Channel) Settled() int64 {
	if len(c.pending) > 0 {
		return c.pending[0].slot
	}
	return c.slot
}

// Missed is the number of occasions that went by unasked, or whose blocks were lost.
func (c *Channel) Missed() uint64 { return c.missed }
