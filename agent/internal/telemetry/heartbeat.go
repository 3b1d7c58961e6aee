package telemetry

import (
	"fmt"
	"sync/atomic"
	"time"
)

// stuckAfter is how overdue a radio's tick may be before the agent counts as stuck.
const stuckAfter = 5 * time.Second

// Heartbeat watches a radio's ticks. One that gets through shows that the driver runs
// and that the schedulers' lock is free, so a Heartbeat itself needs no lock.
type Heartbeat struct {
	started time.Time
	every   time.Duration
	last    atomic.Int64 // a time.Duration since started
}

// NewHeartbeat expects a tick every so much real time.
func NewHeartbeat(every time.Duration) *Heartbeat {
	return &Heartbeat{started: time.Now(), every: every}
}

// Beat records a tick.
func (h *Heartbeat) Beat() { h.last.Store(int64(time.Since(h.started))) }

// Live fails if the ticks have stopped.
func (h *Heartbeat) Live() error {
	if silent := time.Since(h.started) - time.Duration(h.last.Load()); silent > h.every+stuckAfter {
		return fmt.Errorf("the radio's clock has not reached the schedulers for %v", silent.Round(time.Second))
	}
	return nil
}
