package ran

import "time"

// Countdown measures a primary notification's life in the radio's ticks. The
// zero Countdown never runs out.
type Countdown struct {
	left    time.Duration
	limited bool
	ticked  bool
}

// Start returns a countdown from d, or one that never runs out if d is 0.
func Start(d time.Duration) Countdown { return Countdown{left: d, limited: d != 0} }

// Tick reports whether the time has run out. Much of the first tick lies before
// the start, all of a long stall perhaps, so it does not count.
func (c *Countdown) Tick(elapsed time.Duration) (over bool) {
	if c.ticked && c.limited {
		c.left = max(0, c.left-elapsed)
	}
	c.ticked = true
	return c.Over()
}

// Over reports whether the time has run out.
func (c *Countdown) Over() bool { return c.limited && c.left == 0 }

// Left is the time that remains.
func (c *Countdown) Left() time.Duration { return c.left }

// Until is when the countdown ends by a clock that now reads now, or 0 if never.
func (c *Countdown) Until(now time.Duration) time.Duration {
	if !c.limited {
		return 0
	}
	return now + c.left
}

// Resume undoes Until.
func Resume(until, now time.Duration) Countdown {
	return Countdown{left: max(0, until-now), limited: until != 0}
}
