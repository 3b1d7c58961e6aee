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
	host  hal.Host
	quiet *time.Timer // fires when the host has been told nothing for coastAfter

	mu     sync.Mutex
	told   time.Duration
	toldAt time.Time
}

func newClock(host hal.Host) *clock {
	return &clock{host: host, quiet: time.NewTimer(coastAfter), toldAt: time.Now()}
}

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
		c.quiet.Reset(coastAfter)
	}
	c.mu.Unlock()
	if elapsed > 0 {
		c.host.Tick(elapsed)
	}
}

func (c *clock) coast(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.quiet.C:
		}
		c.mu.Lock()
		t := c.told + time.Since(c.toldAt)
		c.mu.Unlock()
		c.reach(t)
	}
}
