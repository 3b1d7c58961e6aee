package report

import "time"

// Bounds are the upper bounds of a Histogram's buckets, in seconds.
var Bounds = [...]float64{.00005, .0001, .00025, .0005, .001, .005, .025, .1, .25, .5, 1, 2, 3, 4, 10, 30, 120}

// Histogram counts durations.
type Histogram struct {
	Buckets [18]uint64 `json:"buckets"` // one for each of Bounds, not cumulative, then one for the rest
	Sum     float64    `json:"sum_seconds"`
}

// Observe counts d.
func (h *Histogram) Observe(d time.Duration) {
	i := 0
	for i < len(Bounds) && d.Seconds() > Bounds[i] {
		i++
	}
	h.Buckets[i]++
	h.Sum += d.Seconds()
}
