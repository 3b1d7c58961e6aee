package disk

import (
	"errors"
	"sync"
	"time"
)

// HungAfter is how long a task may take before Health counts the disk as hung.
const HungAfter = 10 * time.Second

// ErrHung is the fault of a disk that takes too long.
var ErrHung = errors.New("the disk does not answer")

// Health is how the disk treats one goroutine that nobody waits for. Others may ask.
type Health struct {
	mu      sync.Mutex
	failure error
	busy    time.Time // since when the disk has been at one task, or zero
}

// Attempt does one task, and reports whether the disk thereby starts or stops failing.
func (h *Health) Attempt(task func() error) (changed bool, err error) {
	h.mu.Lock()
	h.busy = time.Now()
	h.mu.Unlock()

	err = task()

	h.mu.Lock()
	defer h.mu.Unlock()
	changed = (err == nil) != (h.failure == nil)
	h.busy, h.failure = time.Time{}, err
	return changed, err
}

// Failure is the latest task's error, or ErrHung.
func (h *Health) Failure() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.busy.IsZero() && time.Since(h.busy) > HungAfter {
		return ErrHung
	}
	return h.failure
}
