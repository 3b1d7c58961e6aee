package abis

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

const (
	// A page goes to the BTS this long before its slot. More would ride out longer
	// stalls and slower links, and add as much to the wait of an urgent page.
	lead = 120 * time.Millisecond
	// With less time than this the slot is given up, or its page would take the next.
	leastLead = 10 * time.Millisecond
	// A page that has not started this many slots late is given up. A BTS queues at
	// most 15 before it.
	lostSlots = 18
)

// channel holds the pages of the basic or the extended CBCH.
type channel struct {
	early  []*page // given for a later slot, and still here
	queued *page   // with the BTS
	airing []*page // started

	underflow int  // the amount that the BTS gives when its queue is empty; 0 until it has
	echoDue   bool // a page has gone to the BTS since its last underflow
}

type page struct {
	cbs.AirPage
	blocks  int
	slot    hal.Slot
	starts  time.Time // as planned, and then as reported
	refused bool
}

// isSlotStart tells the underflow at the start of a slot from the one, a slot
// smaller, with which some settings make a BTS answer a page.
func (ch *channel) isSlotStart(slots int) bool {
	echo := ch.echoDue && slots == ch.underflow-1
	if ch.echoDue = false; echo || slots == 0 {
		return false
	}
	ch.underflow = slots
	return true
}

// reports says whether the BTS tells when this channel's pages start.
func (c *cell) reports(ch *channel) bool { return c.clocked() && ch.underflow > 0 }

// slotStarted takes the news that the BTS has emptied a queue.
func (c *cell) slotStarted(channel cbs.Channel, at time.Time) {
	// An indication from before the page's time is an old one that was held up.
	ch := &c.channels[channel]
	if p := ch.queued; p != nil && c.reports(ch) && at.After(p.starts.Add(-lead/2)) {
		if at.Sub(p.starts) > slotTime-lead {
			p.starts = at // it missed its own slot
		}
		ch.queued, ch.airing = nil, append(ch.airing, p)
	}
}

// finish reports the pages that were over by a time when the BTS was still alive.
func (c *cell) finish(ch *channel, alive time.Time) {
	for len(ch.airing) > 0 && !alive.Before(ch.airing[0].starts.Add(pageTime)) {
		p := ch.airing[0]
		ch.airing = slices.Delete(ch.airing, 0, 1)
		// A BTS that has let a whole slot pass in silence may have hung within the page.
		hung := c.clocked() && alive.Sub(p.starts) > 2*slotTime-lead
		sent := !p.refused && !hung
		if sent {
			c.radio.echo.Page(p.slot, &p.AirPage, p.blocks)
		}
		c.radio.host.PageDone(p.slot, sent)
	}
}

func (c *cell) advancePages(now time.Time) (due time.Time) {
	for i := range c.channels {
		ch := &c.channels[i]
		switch p := ch.queued; {
		case p == nil:
		case p.refused || now.Sub(p.starts) > lostSlots*slotTime:
			ch.queued = nil
			c.radio.host.PageDone(p.slot, false)
		case !c.reports(ch) && !now.Before(p.starts):
			ch.queued, ch.airing = nil, append(ch.airing, p)
		}
		if !c.clocked() {
			c.finish(ch, now)
		}
	}
	c.next = max(c.next, c.clock.turnAt(now)) // after a stall
	for ; ; c.next++ {
		starts := c.clock.starts(c.next)
		if due = starts.Add(-lead); now.Before(due) {
			return due
		}
		if channel := c.next.channel(); c.has(channel) {
			slot := hal.Slot{Cell: c.id, Channel: channel, Frame: c.next.frame()}
			c.fill(&c.channels[channel], slot, starts, starts.Sub(now) >= leastLead)
		}
	}
}

// fill gives the BTS the page for a slot, unless it is too late or the last page is
// still in the queue: anything behind that one would make an urgent page wait.
func (c *cell) fill(ch *channel, due hal.Slot, starts time.Time, inTime bool) {
	if inTime && ch.queued == nil {
		c.ask(ch, due)
		c.radio.takeOrders()
		if i := slices.IndexFunc(ch.early, func(p *page) bool { return p.slot == due }); i >= 0 {
			ch.queued, ch.echoDue = ch.early[i], true
			ch.queued.starts = starts
			ch.early = slices.Delete(ch.early, i, i+1)
			c.sendPage(ch.queued)
		}
	}
	c.withdraw(ch, func(p *page) bool { return p.slot.Frame.Sub(due.Frame) <= 0 })
}

func (c *cell) ask(ch *channel, due hal.Slot) {
	for len(ch.early) <= hal.MaxAhead {
		var offered cbs.AirPage
		slot, ok := c.radio.host.NextPage(due, &offered)
		if !ok {
			return
		}
		ch.early = append(ch.early, &page{AirPage: offered, blocks: baseband.Blocks(c.radio.host, slot, &offered), slot: slot})
	}
}

func (c *cell) sendPage(p *page) {
	refused := func() { p.refused = true }
	if c.radio.config.Mode == Command {
		c.link.send(rsl.NewBroadcastCommand(c.cbch, p.slot.Channel, &p.AirPage, p.blocks), refused)
		return
	}
	for n := range baseband.BlocksPerPage {
		c.link.send(rsl.NewBroadcastRequest(c.cbch, p.slot.Channel, baseband.CBCHBlock(&p.AirPage, p.blocks, n)), refused)
	}
}

func (c *cell) cancel(slot hal.Slot) {
	c.withdraw(&c.channels[slot.Channel], func(p *page) bool { return p.slot == slot })
}

// withdraw reports the early pages that match as not sent.
func (c *cell) withdraw(ch *channel, match func(*page) bool) {
	ch.early = slices.DeleteFunc(ch.early, func(p *page) bool {
		if !match(p) {
			return false
		}
		c.radio.host.PageDone(p.slot, false)
		return true
	})
}

// abandonPages reports every page as not sent, even one that may have been: a
// message had better go out once too often than once too seldom.
func (c *cell) abandonPages() {
	for i, ch := range c.channels {
		c.channels[i] = channel{}
		for _, p := range slices.Concat(ch.airing, []*page{ch.queued}, ch.early) {
			if p != nil {
				c.radio.host.PageDone(p.slot, false)
			}
		}
	}
}
