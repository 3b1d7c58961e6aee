package ctch

import (
	"errors"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// The reasons for a refusal.
var (
	ErrCapacity = errors.New("the channel has no room at that repetition period")
	ErrMemory   = errors.New("the channel holds too many messages")
)

func (m *Message) class() priority.Class { return priority.Of(m.ID, m.Category) }

// A rate is occasions a second, in fixed point. Shares are rounded down, so a
// channel takes a set that fills it exactly; the error is an occasion a year.
type rate int64

const oneASecond rate = 1 << 38

const framesPerSecond = 100

func (c *Channel) share(m *Message) rate {
	return rate(c.occasions(m.size())) * oneASecond / rate(m.Period)
}

// whole is the rate of all the channel's occasions.
func (c *Channel) whole() rate {
	return oneASecond / cbs.UMTSCycle * rate(c.layout.PerCycle()*framesPerSecond)
}

// capacity is what Schedule Messages leave, with the length of period that
// leaves the least.
func (c *Channel) capacity(longestBody int) rate {
	least := c.whole()
	for body := c.shortest - 1; body <= longestBody; body++ {
		least = min(least, c.whole()*rate(body)/rate(body+c.occasions(scheduleSize(body))))
	}
	return least
}

// load is what the running messages ask for.
type load struct {
	capacity rate
	asked    [priority.Classes]rate
	messages [priority.Classes]int
}

func (l *load) add(of priority.Class, share rate, messages int) {
	l.asked[of] += share * rate(messages)
	l.messages[of] += messages
}

// left is the room that a class and the stronger ones leave. It is negative if
// they do not fit.
func (l *load) left(after priority.Class) rate {
	left := l.capacity
	for _, asked := range l.asked[:after+1] {
		left -= asked
	}
	return left
}

// Admit says why m cannot be added, if it cannot. A real warning is never refused
// for room: it goes as often as it can. Any other message must fit beside its own
// class and those before it, which are real warnings, tests, and then high,
// normal and background messages.
func (c *Channel) Admit(m *Message) error {
	switch class := m.class(); {
	case len(m.Data) > maxData, c.load.messages[class] >= priority.MaxMessages:
		return ErrMemory
	case class != priority.RealWarning && c.share(m) > c.load.left(class):
		return ErrCapacity
	}
	return nil
}

// Free is the bandwidth, in bit/s, that is left for messages of normal priority
// (TS 25.419 9.2.18). A message takes whole occasions, so more than its length.
func (c *Channel) Free() int {
	bits := 8 * payloadSize * c.layout.Blocks
	return int(max(0, c.load.left(priority.Normal)) * rate(bits) / oneASecond)
}

// Load is the share of the channel that background messages ask for, and the
// share that all others and the Schedule Messages do.
func (c *Channel) Load() (foreground, backgroundShare float64) {
	whole := float64(c.whole())
	return 1 - float64(c.load.left(priority.Normal))/whole, float64(c.load.asked[priority.Background]) / whole
}

// Overloaded reports whether any but a background message is being slowed down.
func (c *Channel) Overloaded() bool { return c.load.left(priority.Normal) < 0 }
