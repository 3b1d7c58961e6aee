package abis

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// halfSlot is the frames that a page takes. The basic channel has the even half
// slots and the extended channel the odd ones (TS 45.002 6.5.4).
const halfSlot = cbs.SlotFrames / 2

// turn counts half slots since the cell came up.
type turn int64

func (t turn) channel() cbs.Channel { return cbs.Channel(t % 2) }

// frame is made up, as RSL does not tell the real one.
func (t turn) frame() cbs.GSMFrame { return cbs.GSMFrame(t * halfSlot % cbs.Hyperframe) }

var (
	slotTime = cbs.GSMDuration(cbs.SlotFrames)
	// pageTime is well past a page's fourth block, and well short of the next turn.
	pageTime = cbs.GSMDuration(halfSlot - cbs.Multiframe/2)
)

// clock knows when the BTS takes each page from its queue. It runs on by itself,
// and is steered by the indications, which are often late and never early.
type clock struct {
	epoch    time.Time
	lastTurn turn
	lastLag  time.Duration
}

// newClock starts with a turn of the given channel.
func newClock(channel cbs.Channel, at time.Time) clock {
	first := turn(channel)
	return clock{epoch: at.Add(-cbs.GSMDuration(int64(first) * halfSlot)), lastTurn: first}
}

func (c *clock) starts(t turn) time.Time { return c.epoch.Add(cbs.GSMDuration(int64(t) * halfSlot)) }

// turnAt is the turn that is under way.
func (c *clock) turnAt(at time.Time) turn {
	const frames = 26 // a whole number of milliseconds
	return turn(int64(at.Sub(c.epoch)) / int64(cbs.GSMDuration(frames)) * frames / halfSlot)
}

// agreement is how closely two indications must agree to move the clock. One that
// was held up on its way, or a burst after a stall, moves nothing.
const agreement = 30 * time.Millisecond

// steer takes an indication that a turn of the given channel has started.
func (c *clock) steer(channel cbs.Channel, at time.Time) {
	t := c.turnAt(at.Add(slotTime / 4))
	if t.channel() != channel {
		t--
	}
	lag := at.Sub(c.starts(t))
	if t != c.lastTurn && (lag-c.lastLag).Abs() <= agreement {
		shift := min(lag, c.lastLag)
		c.epoch, lag = c.epoch.Add(shift), lag-shift
	}
	c.lastTurn, c.lastLag = t, lag
}
