package cbch

import (
	"errors"
	"math/big"

	"github.com/tocsin/tocsin/cbs"
)

// maxMessages is the most messages that a channel runs of each category, so
// that lesser ones never keep out an urgent one.
const maxMessages = 1000

// The reasons for a refusal.
var (
	ErrCapacity = errors.New("the channel has no room at that repetition period")
	ErrMemory   = errors.New("the channel holds too many messages")
	ErrDRX      = errors.New("the DRX period is above 40, or not above the reserved slots")
)

// Admit says why m cannot be added, if it cannot. A message competes with its
// own category and those above it. The sums are exact fractions: a channel
// takes a set that fills it to the last slot.
func (c *Channel) Admit(m *Message) error {
	load, room := m.share(), c.drx.capacity()
	switch m.Category {
	case cbs.High:
		load.Add(load, &c.load[cbs.High])
		room = DRX{Period: c.drx.Period}.capacity() // the reserved slots are there for it
	case cbs.Normal:
		load.Add(load, c.foreground())
	case cbs.Background:
		load.Add(load, c.foreground()).Add(load, &c.load[cbs.Background])
	}
	if load.Cmp(room) > 0 {
		return ErrCapacity
	}
	peers := 0
	for _, b := range c.running {
		if b.Category == m.Category {
			peers++
		}
	}
	if peers >= maxMessages {
		return ErrMemory
	}
	return nil
}

func (c *Channel) foreground() *big.Rat {
	return new(big.Rat).Add(&c.load[cbs.High], &c.load[cbs.Normal])
}

// Load is the share of the channel that high and normal messages and DRX ask
// for, and the share that background messages do (TS 23.041 9.3.15).
func (c *Channel) Load() (foreground, background float64) {
	load := big.NewRat(1, 1)
	foreground, _ = load.Sub(load, c.drx.capacity()).Add(load, c.foreground()).Float64()
	background, _ = c.load[cbs.Background].Float64()
	return foreground, background
}

// Overloaded reports whether high-priority messages are slowing the normal ones.
func (c *Channel) Overloaded() bool { return c.policy.overloaded }
