package tally

import (
	"fmt"
	"sync/atomic"
	"time"
)

// stuckAfter is how overdue a radio's tick may be before the agent counts as stuck.
const stuckAfter = 5 * time.Second

// Pulse watches a radio's ticks. One that gets through shows that the driver runs
// and that the schedulers' lock is free, so a Pulse itself needs no lock.
type Pulse struct {
	started time.Time
	every   time.Duration
	last    atomic.Int64 // a time.Duration since started
}

// NewPulse expects a tick every so much real time.
func NewPulse(every time.Duration) *Pulse {
	return &Pulse{started: time.Now(), every: every}
}

// Beat records a tick.
func (p *Pulse) Beat() { p.last.Store(int64(time.Since(p.started))) }

// Live fails if the ticks have stopped.
func (p *Pulse) Live() error {
	if silent := time.Since(p.started) - time.Duration(p.last.Load()); silent > p.every+stuckAfter {
		return fmt.Errorf("the radio's clock has not reached the schedulers for %v", silent.Round(time.Second))
	}
	return nil
}
