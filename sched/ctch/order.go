package ctch

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// The order of messages.
//
// RLC sends one message at a time, so none can interrupt another. Earliest
// deadline first still keeps every rate in a set that fits: a broadcast begins
// within its period, or at most the channel's slack after it, which covers the
// longest message and the Schedule Messages around it. The classes that do not
// fit get what is left, strongest first.

// An instant is a time on the channel's clock, which counts occasions. Its unit
// makes a second a whole number, whatever gap the SFN's wrap leaves.
type instant int64

const (
	oneOccasion instant = cbs.UMTSCycle
	never       instant = 1<<63 - 1
)

func (c *Channel) seconds(s int) instant {
	return instant(s) * instant(framesPerSecond*c.layout.PerCycle())
}

// A place orders the waiting broadcasts; among equals the oldest goes first.
type place struct {
	tier     int8
	deadline instant
}

const (
	urgentHigh int8 = iota - 2
	urgentWarning
	fitting
)

func (p place) before(q place) bool {
	return p.tier < q.tier || p.tier == q.tier && p.deadline < q.deadline
}

// tiers gives one tier to all the classes that fit, and one each to the rest.
func (l *load) tiers() (tiers [priority.Classes]int8) {
	for class := range priority.Classes {
		if class == priority.Background || l.left(class) < 0 {
			tiers[class] = fitting + 1 + int8(class)
		}
	}
	return tiers
}

func (b *Broadcast) place(tiers *[priority.Classes]int8) place {
	switch {
	case !b.urgent():
		return place{tiers[b.class], b.due + b.period}
	case b.Category == cbs.High:
		return place{tier: urgentHigh}
	default:
		return place{tier: urgentWarning}
	}
}

// ranks numbers the classes by rank, highest first.
var ranks = [priority.Classes]int{priority.RealWarning: 0, priority.TestWarning: 1, priority.High: 2, priority.Normal: 2, priority.Background: 2}

// first returns the broadcast that goes next. If none is waiting, it says when
// one will be.
func (c *Channel) first() (first *Broadcast, idleUntil instant) {
	var best [3]struct {
		*Broadcast
		place place
	}
	tiers, urgent, idleUntil := c.load.tiers(), false, never
	for _, b := range c.running {
		if !b.owed() {
			continue
		}
		if b.due > c.clock {
			idleUntil = min(idleUntil, b.due)
			continue
		}
		p, rival := b.place(&tiers), &best[ranks[b.class]]
		if rival.Broadcast == nil || p.before(rival.place) {
			rival.Broadcast, rival.place = b, p
		}
		urgent = urgent || p.tier < fitting
	}
	// An urgent message passes those of its own rank and below, but a flood of
	// them must not hold up a higher rank. So while one waits, rank decides.
	var firstPlace place
	for _, b := range best {
		if b.Broadcast != nil && (first == nil || !urgent && b.place.before(firstPlace)) {
			first, firstPlace = b.Broadcast, b.place
		}
	}
	return first, idleUntil
}

// begin counts a broadcast that starts now. One that is later than a set that
// fits could make it starts its periods afresh, so that no burst follows.
func (c *Channel) begin(b *Broadcast) {
	b.given++
	if b.due += b.period; b.due < c.clock-c.slack {
		b.due = c.clock + b.period
	}
}
