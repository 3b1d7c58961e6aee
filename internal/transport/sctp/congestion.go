package sctp

import "time"

const initialLimit = 4404 // RFC 9260 7.2.1

// congestion is the control of RFC 9260 7.2.
type congestion struct {
	limit      int // cwnd
	threshold  int // ssthresh
	counted    int // partial_bytes_acked
	recovering bool
	until      uint32 // the TSN that ends the fast recovery
}

// grow takes the acknowledgement of all up to a TSN, which freed so much of a flight.
func (c *congestion) grow(tsn uint32, flight, freed int) {
	c.recovering = c.recovering && int32(tsn-c.until) < 0
	switch {
	case c.recovering || flight < c.limit:
	case c.limit <= c.threshold:
		c.limit += min(freed, mtu)
	default:
		if c.counted += freed; c.counted >= c.limit {
			c.counted, c.limit = c.counted-c.limit, c.limit+mtu
		}
	}
}

// recover starts a fast recovery, and reports false if one is under way.
func (c *congestion) recover(highest uint32) bool {
	if c.recovering {
		return false
	}
	c.collapse()
	c.limit, c.recovering, c.until = c.threshold, true, highest
	return true
}

// collapse is for a timeout.
func (c *congestion) collapse() { *c = congestion{limit: mtu, threshold: max(c.limit/2, 4*mtu)} }

// roundTrip gives the retransmission timeout (6.3.1).
type roundTrip struct {
	least, most       time.Duration
	smooth, variation time.Duration
	timeout           time.Duration
}

func (r *roundTrip) measure(took time.Duration) {
	if r.smooth == 0 {
		r.smooth, r.variation = took, took/2
	} else {
		r.variation += ((r.smooth - took).Abs() - r.variation) / 4
		r.smooth += (took - r.smooth) / 8
	}
	r.reset()
}

func (r *roundTrip) reset() { r.timeout = min(max(r.smooth+4*r.variation, r.least), r.most) }

func (r *roundTrip) backOff() { r.timeout = min(2*r.timeout, r.most) }
