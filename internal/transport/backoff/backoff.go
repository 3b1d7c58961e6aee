// Package backoff spaces out attempts to reach a peer or revive a radio.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

// Backoff doubles its delay from Min up to Max.
type Backoff struct {
	Min, Max time.Duration
	delay    time.Duration
}

// Next returns the next delay, cut by up to a quarter at random so that the
// cells of a town do not all come back in step after a power cut.
func (b *Backoff) Next() time.Duration {
	b.delay = min(max(b.Min, 2*b.delay), b.Max)
	return b.delay - rand.N(b.delay/4+1)
}

// Reset starts again from Min.
func (b *Backoff) Reset() { b.delay = 0 }

// Sleep waits for d, and reports false if ctx ended first.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
