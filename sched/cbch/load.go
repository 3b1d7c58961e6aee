package cbch

import (
	"errors"
	"math/big"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// The reasons for a refusal.
var (
	ErrCapacity = errors.New("the channel has no room at that repetition period")
	ErrMemory   = errors.New("the channel holds too many messages")
	ErrDRX      = errors.New("the DRX period is above 40, or not above the reserved slots")
)

// A fraction is a share of the channel.
type fraction struct{ slots, of int }

// load is the share of the channel that each class asks for. The sums are exact,
// so a channel takes a set that fills it to the last slot. They share one
// denominator, as reducing them would cost a thousand times more than adding.
type load struct {
	messages [priority.Classes]int
	slots    [priority.Classes]big.Int
	of       big.Int // a multiple of every period
}

// add counts a message in, or with a sign of -1 out again.
func (l *load) add(m *Message, sign int) {
	if l.messages == [priority.Classes]int{} {
		l.of.SetInt64(1)
	}
	var share, rest big.Int
	period := big.NewInt(int64(m.Period))
	if share.QuoRem(&l.of, period, &rest); rest.Sign() != 0 {
		factor := rest.Quo(period, rest.GCD(nil, nil, period, &rest))
		for i := range l.slots {
			l.slots[i].Mul(&l.slots[i], factor)
		}
		share.Quo(l.of.Mul(&l.of, factor), period)
	}
	slots := &l.slots[m.class()]
	slots.Add(slots, share.Mul(&share, big.NewInt(int64(sign*len(m.Pages)))))
	l.messages[m.class()] += sign
}

func (l *load) sum(first, last priority.Class) (slots, of *big.Int) {
	if l.of.Sign() == 0 {
		return new(big.Int), big.NewInt(1)
	}
	slots = new(big.Int)
	for c := first; c <= last; c++ {
		slots.Add(slots, &l.slots[c])
	}
	return slots, new(big.Int).Set(&l.of)
}

// exceeds reports whether a class and those before it ask for more than room.
func (l *load) exceeds(last priority.Class, room fraction) bool {
	slots, of := l.sum(priority.RealWarning, last)
	return slots.Mul(slots, big.NewInt(int64(room.of))).Cmp(of.Mul(of, big.NewInt(int64(room.slots)))) > 0
}

func (l *load) share(first, last priority.Class) float64 {
	slots, of := l.sum(first, last)
	var quotient big.Float
	share, _ := quotient.SetPrec(53).Quo(new(big.Float).SetInt(slots), new(big.Float).SetInt(of)).Float64()
	return share
}

// Admit says why m cannot be added, if it cannot. A real warning is never refused
// for want of slots: it takes them from the rest, and goes as often as it can.
// Any other message must fit beside its own class and those before it, which are
// real warnings, tests, and then high, normal and background messages.
func (c *Channel) Admit(m *Message) error {
	room := c.drx.capacity()
	if m.Category == cbs.High {
		room = DRX{Period: c.drx.Period}.capacity() // the reserved slots are there for it
	}
	left := fraction{room.slots*m.Period - len(m.Pages)*room.of, room.of * m.Period}
	switch class := m.class(); {
	case class != priority.RealWarning && c.load.exceeds(class, left):
		return ErrCapacity
	case c.load.messages[class] >= priority.MaxMessages:
		return ErrMemory
	default:
		return nil
	}
}

// Load is the share of the channel that DRX and all but the background messages
// ask for, and the share that those do (TS 23.041 9.3.15).
func (c *Channel) Load() (foreground, inBackground float64) {
	room := c.drx.capacity()
	return float64(room.of-room.slots)/float64(room.of) + c.load.share(priority.RealWarning, priority.Normal), c.load.share(priority.Background, priority.Background)
}

// Overloaded reports whether any but background messages go more slowly than asked.
func (c *Channel) Overloaded() bool { return c.policy.overloaded }
