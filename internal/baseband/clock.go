package baseband

import "time"

// Clock turns monotonic time into radio time, for the owner of a Baseband.
type Clock struct {
	start time.Time
	speed float64
}

// NewClock starts radio time at 0.
func NewClock(speed float64) Clock { return Clock{time.Now(), speed} }

// Now is the radio time.
func (c Clock) Now() time.Duration { return time.Duration(float64(time.Since(c.start)) * c.speed) }

// Real is how long a span of radio time takes, up to an hour either way.
func (c Clock) Real(d time.Duration) time.Duration {
	return time.Duration(max(-float64(time.Hour), min(float64(d)/c.speed, float64(time.Hour))))
}

// Until is how long to sleep for radio time t to come. It is never 0 before t,
// where rounding would have the caller spin.
func (c Clock) Until(t time.Duration) time.Duration {
	left := t - c.Now()
	if left <= 0 {
		return 0
	}
	return max(c.Real(left), 1)
}
