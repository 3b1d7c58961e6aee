package cbch

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// The order of pages.
//
// Each broadcast must go out within its period. Earliest deadline first does
// that for any set up to a full channel. Where the periods divide one another,
// shortest period first does it too, and keeps every gap exact besides.
//
// Periods are counted on a clock of the message's category, which stands still
// for as long as a deadline would otherwise pass. So after an urgent page or a
// change in the set, messages are delayed once and by as little as possible; and
// a category that is short of slots for good slows down evenly.

// policy is how the running set is ordered.
type policy struct {
	overloaded         bool // the normal messages no longer fit beside the high ones
	highNeedsReserved  bool // the high messages do not fit without DRX's reserved slots
	harmonic           bool // the periods of high and normal messages divide one another
	backgroundHarmonic bool // and so do those of the background messages
}

func (c *Channel) choosePolicy() {
	c.policy = policy{
		overloaded:         c.foreground().Cmp(c.drx.capacity()) > 0,
		highNeedsReserved:  c.load[cbs.High].Cmp(c.drx.capacity()) > 0,
		harmonic:           c.isHarmonic(false),
		backgroundHarmonic: c.isHarmonic(true),
	}
}

func (c *Channel) isHarmonic(withBackground bool) bool {
	chain := make([]int, 0, 16)
	for _, b := range c.running {
		if b.Category == cbs.Background && !withBackground || slices.Contains(chain, b.Period) {
			continue
		}
		clashes := func(p int) bool { return max(p, b.Period)%min(p, b.Period) != 0 }
		if b.Period%c.drx.cycle() != 0 || slices.ContainsFunc(chain, clashes) {
			return false
		}
		chain = append(chain, b.Period)
	}
	return true
}

// A rank is a class of pages that all go before those of the next.
type rank int

const (
	urgentUnbegun rank = iota // takes the next slot even from another urgent message
	urgentBegun
	urgentEcho // the copy for handsets that slept through the first
	highInOverload
	foreground
	background
)

func (c *Channel) rank(b *Broadcast) rank {
	switch round := b.round(); {
	case round < b.urgent && round > 0:
		return urgentEcho
	case round < b.urgent && slices.Max(b.given) > 0:
		return urgentBegun
	case round < b.urgent:
		return urgentUnbegun
	case b.Category == cbs.Background:
		return background
	case b.Category == cbs.High && c.policy.overloaded:
		return highInOverload
	default:
		return foreground
	}
}

// A place orders the waiting broadcasts; among equals the oldest goes first.
type place struct {
	rank rank
	key  int64
}

func (c *Channel) place(b *Broadcast) place {
	switch r := c.rank(b); {
	case r <= urgentEcho:
		return place{r, 0}
	case r == background && c.policy.backgroundHarmonic, r < background && c.policy.harmonic:
		return place{r, int64(b.Period)}
	default:
		return place{r, b.deadline - c.clock[b.Category]}
	}
}

// first returns the waiting broadcast that goes first among those that may.
func (c *Channel) first(may func(*Broadcast) bool) (best *Broadcast) {
	var bestPlace place
	for _, b := range c.running {
		if !b.waiting() || !may(b) {
			continue
		}
		p := c.place(b)
		if best == nil || cmp.Or(cmp.Compare(p.rank, bestPlace.rank), cmp.Compare(p.key, bestPlace.key)) < 0 {
			best, bestPlace = b, p
		}
	}
	return best
}

func anyCategory(*Broadcast) bool { return true }
func highOnly(b *Broadcast) bool  { return b.Category == cbs.High }
func nothing(*Broadcast) bool     { return false }

// unsentUrgent returns the high-priority message that must have the next slot.
func (c *Channel) unsentUrgent() *Broadcast {
	return c.first(func(b *Broadcast) bool { return c.rank(b) < urgentEcho })
}

// step gives one slot to the first of the broadcasts that may have it, and
// moves the clocks on.
func (c *Channel) step(may func(*Broadcast) bool) turn {
	for _, b := range c.running {
		b.renew(c.clock[b.Category])
	}
	t := c.first(may).take()

	var behind [categories]bool
	for _, b := range c.running {
		if b.deadline <= c.clock[b.Category]+1 && b.waiting() {
			behind[b.Category] = true
		}
	}
	for category := range c.clock {
		if !behind[category] {
			c.clock[category]++
		}
	}
	return t
}
