package vectors

import (
	"iter"
	"testing"
)

// Seeds yields the seeds of a property test with n cases. Under -short, which the
// race detector and the emulator use, it yields a tenth of them.
func Seeds(n uint64) iter.Seq[uint64] {
	if testing.Short() {
		n /= 10
	}
	return func(yield func(uint64) bool) {
		for seed := range n {
			if !yield(seed) {
				return
			}
		}
	}
}
