package modem

import (
	"context"
	"sync"
	"time"

	"github.com/tocsin/tocsin/hal"
)

// coastAfter is just above a GSM multiframe, the longest time between a cell's ticks.
const coastAfter = hal.MaxTick - 10*time.Millisecond

// clock tells a host how radio time passes: by whichever of its cells is furthest
// on, and by the monotonic clock while none is heard from.
type clock struct {
	host hal.Host

	mu     sync.Mutex
	told   time.Duration
	toldAt time.Time
}

func newClock(host hal.Host) *clock { return &clock{host: host, toldAt: time.Now()} }

func (c *clock) now() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.told
}

// reach says that a cell has come to radio time t.
func (c *clock) reach(t time.Duration) {
	c.mu.Lock()
	elapsed := t - c.told
	if elapsed > 0 {
		c.told, c.toldAt = t, time.Now()
	}
	c.mu.Unlock()
	if elapsed > 0 {
		c.host.Tick(elapsed)
	}
}

func (c *clock) coast(ctx context.Context) {
	timer := time.NewTimer(coastAfter)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		c.mu.Lock()
		quiet := time.Since(c.toldAt)
		t := c.told + quiet
		c.mu.Unlock()
		if quiet >= coastAfter {
			c.reach(t)
			quiet = 0
		}
		timer.Reset(coastAfter - quiet)
	}
}
