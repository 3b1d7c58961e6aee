package cbch

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/sched/internal/priority"
)

// The order of pages.
//
// Each broadcast must go out within its period. Earliest deadline first does
// that for any set up to a full channel. Where the periods divide one another,
// shortest period first does it too, and keeps every gap exact besides.
//
// Periods are counted on a clock of the message's class, which stands still
// for as long as a deadline would otherwise pass. So after an urgent page or a
// change in the set, messages are delayed once and by as little as possible; and
// a class that is short of slots for good slows down evenly.

// policy is how the running set is ordered.
type policy struct {
	overloaded         bool // the classes before the background do not all fit
	highNeedsReserved  bool // warnings and high messages do not fit without DRX's reserved slots
	harmonic           bool // the periods of the classes before the background divide one another
	backgroundHarmonic bool // and so do those of the background messages
}

func (c *Channel) choosePolicy() {
	c.policy = policy{
		overloaded:         c.load.exceeds(priority.Normal, c.drx.capacity()),
		highNeedsReserved:  c.load.exceeds(priority.High, c.drx.capacity()),
		harmonic:           c.isHarmonic(false),
		backgroundHarmonic: c.isHarmonic(true),
	}
}

func (c *Channel) isHarmonic(withBackground bool) bool {
	chain := make([]int, 0, 16)
	for _, b := range c.running {
		if b.class == priority.Background && !withBackground || slices.Contains(chain, b.Period) {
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

// A tier is pages that all go before those of the next.
type tier int

const (
	urgentUnbegun tier = iota // takes the next slot even from another urgent message
	urgentBegun
	urgentEcho      // the copy for handsets that slept through the first
	firstInOverload // a real warning does not wait for a period that others have stretched
	byPeriod        // the first of a tier for each class
)

func (c *Channel) tier(b *Broadcast) tier {
	switch round := b.round(); {
	case round < b.urgent && round > 0 && !b.rushed:
		return urgentEcho
	case round < b.urgent && slices.Max(b.given) > 0:
		return urgentBegun
	case round < b.urgent:
		return urgentUnbegun
	case round == 0 && b.class == priority.RealWarning && c.policy.overloaded:
		return firstInOverload
	case b.class == priority.Background || c.policy.overloaded:
		return byPeriod + tier(b.class)
	default:
		return byPeriod
	}
}

// A place orders the waiting broadcasts; among equals the oldest goes first.
type place struct {
	tier tier
	key  int64
}

func (c *Channel) place(b *Broadcast) place {
	switch r := c.tier(b); {
	case r < byPeriod:
		return place{r, int64(b.class)}
	case b.class == priority.Background && c.policy.backgroundHarmonic, b.class < priority.Background && c.policy.harmonic:
		return place{r, int64(b.Period)}
	default:
		return place{r, b.deadline - c.clock[b.class]}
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
		if best == nil || cmp.Or(cmp.Compare(p.tier, bestPlace.tier), cmp.Compare(p.key, bestPlace.key)) < 0 {
			best, bestPlace = b, p
		}
	}
	return best
}

func anyCategory(*Broadcast) bool      { return true }
func mayUseReserved(b *Broadcast) bool { return b.class <= priority.High }
func nothing(*Broadcast) bool          { return false }

// unsentUrgent returns the high-priority message that must have the next slot.
func (c *Channel) unsentUrgent() *Broadcast {
	return c.first(func(b *Broadcast) bool { return c.tier(b) < urgentEcho })
}

// step gives one slot to the first of the broadcasts that may have it, and
// moves the clocks on.
func (c *Channel) step(may func(*Broadcast) bool) turn {
	for _, b := range c.running {
		b.renew(c.clock[b.class])
	}
	t := c.first(may).take()

	var behind [priority.Classes]bool
	for _, b := range c.running {
		if b.deadline <= c.clock[b.class]+1 && b.waiting() {
			behind[b.class] = true
		}
	}
	for class := range c.clock {
		if !behind[class] {
			c.clock[class]++
		}
	}
	return t
}
