package relay

import (
	"context"
	"sync"
	"time"
)

// tickEvery is how often a relay looks after itself, and an agent shows that it lives.
const tickEvery = time.Second

// everyTick calls f until ctx ends. A ticker does not drift as sleeps do, so loops
// that start together go on sharing one wake-up.
func everyTick(ctx context.Context, f func()) {
	for tick := time.Tick(tickEvery); ; f() {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
	}
}

// stallClock notices that the relay's own process did not run for a while. What is
// read just after that may have lain in a socket all along.
type stallClock struct {
	mu       sync.Mutex
	ticked   time.Time
	from, to time.Time // the latest stall
}

func (c *stallClock) tick(now time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.ticked.IsZero() && now.Sub(c.ticked) > 3*tickEvery {
		c.from, c.to = c.ticked, now
	}
	c.ticked = now
}

// earliest is when a message that was read now may have arrived. A nil clock knows
// of no stall.
func (c *stallClock) earliest(now time.Time) time.Time {
	if c == nil {
		return now
	}
	c.tick(now)
	c.mu.Lock()
	defer c.mu.Unlock()
	if now.Sub(c.to) < tickEvery/4 {
		return c.from
	}
	return now
}
