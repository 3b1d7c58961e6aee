package cbch

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// maxDRXPeriod is as many slots as a Schedule Message can always describe
// (TS 23.041 9.3.12).
const maxDRXPeriod = 40

// DRX is a channel's discontinuous reception setting (TS 44.012 2.1).
type DRX struct {
	Period   int // message slots after each Schedule Message; 0 is off
	Reserved int // of those, the ones kept for high-priority messages
}

// cycle is the number of slots from one Schedule Message to the next.
func (d DRX) cycle() int { return d.Period + 1 }

// capacity is the share of the slots that is left for planned pages.
func (d DRX) capacity() fraction {
	if d.Period == 0 {
		return fraction{1, 1}
	}
	return fraction{d.Period - d.Reserved, d.cycle()}
}

// reserves reports whether a message slot, numbered from 1, is reserved. The
// Schedule Message and the reserved slots are spread as evenly as can be. Then
// every run of slots has its share of capacity, rounded down, which is all that
// earliest deadline first needs.
func (d DRX) reserves(slot int) bool {
	return slot*(d.Reserved+1)%d.cycle() < d.Reserved+1
}

// DRX returns the setting in force from the next schedule period.
func (c *Channel) DRX() DRX { return c.drx }

// SetDRX changes the setting from the next schedule period (TS 23.041 9.2.13).
func (c *Channel) SetDRX(d DRX) error {
	if d.Period == 0 {
		d.Reserved = 0
	} else if d.Period < 0 || d.Period > maxDRXPeriod || d.Reserved < 0 || d.Reserved >= d.Period {
		return ErrDRX
	}
	room, before := d.capacity(), c.drx.capacity()
	if room.slots*before.of < before.slots*room.of && c.load.exceeds(priority.Normal, room) {
		return ErrCapacity
	}
	c.drx = d
	c.choosePolicy()
	return nil
}

// A plan is the schedule period that the handsets have been told of.
type plan struct {
	slots      [maxDRXPeriod]planned
	length, at int
}

type planned struct {
	turn
	reserved bool
}

func (p *plan) left() int { return p.length - p.at }

func (p *plan) next() planned {
	slot := p.slots[p.at]
	p.slots[p.at] = planned{}
	p.at++
	return slot
}

// drop empties b's slots: a kill outranks what was announced.
func (p *plan) drop(b *Broadcast) {
	for i := range p.slots {
		if p.slots[i].Broadcast == b {
			p.slots[i].turn = turn{}
		}
	}
}

// makePlan runs the schedule through the Schedule Message's slot and the period
// that follows it.
func (c *Channel) makePlan() {
	for _, b := range c.running {
		b.announcedBefore, b.announced = b.announced, 0
	}
	c.step(nothing)
	c.plan.length, c.plan.at = c.drx.Period, 0
	for i := range c.drx.Period {
		may, reserved := anyCategory, c.drx.reserves(i+1)
		if reserved && c.policy.highNeedsReserved {
			may = mayUseReserved
		} else if reserved {
			may = nothing
		}
		t := c.step(may)
		c.plan.slots[i] = planned{t, reserved && t.Broadcast == nil}
	}
}

// followPlan gives a slot to the page announced for it, unless a new
// high-priority message needs it (TS 44.012 2.1).
func (c *Channel) followPlan() turn {
	slot := c.plan.next()
	if b := c.unsentUrgent(); b != nil {
		slot.giveBack()
		if !slot.reserved {
			// Handsets may be asleep. They get the message's second broadcast at
			// once, in reserved slots or the next plan, even if only one was asked for.
			b.urgent = max(b.urgent, 2)
		}
		return b.take()
	}
	if slot.reserved {
		return c.first(func(b *Broadcast) bool { return c.tier(b) == urgentEcho }).take()
	}
	if slot.Broadcast != nil {
		slot.announced |= 1 << slot.page
	}
	return slot.turn
}

// The fixed codings of a Schedule Message (TS 44.012 3.5).
const (
	firstTransmission = 0x80
	freeOptional      = 0x40
	freeAdvised       = 0x41
	padding           = 0x2b
)

// encode lays out the Schedule Message. The descriptions of the new slots come
// first, and then those of the others.
func (p *plan) encode(air *cbs.AirPage) {
	*air = cbs.AirPage{Schedule: true}
	air.Octets[0], air.Octets[1] = 1, byte(p.length)
	bitmap, out := air.Octets[2:8], air.Octets[:8]
	for i, slot := range p.slots[:p.length] {
		if slot.isNew() {
			bitmap[i/8] |= 0x80 >> (i % 8)
			out = p.describe(out, i)
		}
	}
	for i, slot := range p.slots[:p.length] {
		if !slot.isNew() {
			out = p.describe(out, i)
		}
	}
	for len(out) < len(air.Octets) {
		out = append(out, padding)
	}
}

// isNew reports whether a handset that followed the last period must read the slot.
func (s planned) isNew() bool {
	if s.Broadcast == nil {
		return s.reserved
	}
	return s.announcedBefore&(1<<s.page) == 0
}

func (p *plan) describe(out []byte, i int) []byte {
	slot := p.slots[i]
	switch {
	case slot.reserved:
		return append(out, freeAdvised)
	case slot.Broadcast == nil:
		return append(out, freeOptional)
	}
	for earlier := range i {
		if p.slots[earlier].turn == slot.turn {
			return append(out, byte(earlier+1))
		}
	}
	return append(out, firstTransmission|byte(slot.ID>>8), byte(slot.ID))
}
