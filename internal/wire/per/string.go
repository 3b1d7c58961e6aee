package per

import "slices"

// Fixed codes an OCTET STRING (SIZE (len(s))) in place (X.691 17.6, 17.7).
func (c *Coder) Fixed(s []byte) {
	if len(s) > 2 {
		c.align()
	}
	if coded := c.run(s, len(s)); c.decoding {
		copy(s, coded)
	}
}

// Sized codes an OCTET STRING (SIZE (lo..hi)), for lo < hi < 65536 (X.691 17.8).
func (c *Coder) Sized(s *[]byte, lo, hi int) {
	n := c.Number(len(*s), lo, hi)
	if n > 0 {
		c.align()
	}
	if c.err == nil {
		Set(c, s, c.run(*s, n))
	}
}

// A string of this many octets or more goes in fragments of one to four times
// as many, and then a remainder, which may be empty (X.691 11.9.3.8).
const fragment = 16384

// String codes an OCTET STRING of any size. That is also the form of an open
// type whose contents are left as they are.
func (c *Coder) String(s *[]byte) {
	if !c.decoding {
		for rest, more := *s, true; more; {
			n := c.length(len(rest))
			c.run(rest[:n], n)
			rest, more = rest[n:], n >= fragment
		}
		return
	}
	n := c.length(0)
	*s = c.run(nil, n)
	if n < fragment {
		return
	}
	pieces := [][]byte{*s}
	for n >= fragment {
		n = c.length(0)
		pieces = append(pieces, c.run(nil, n))
	}
	*s = slices.Concat(pieces...)
}

// length codes a length determinant for n octets, and returns how many of them
// follow it.
func (c *Coder) length(n int) int {
	c.align()
	switch {
	case !c.Flag(n >= 128):
		return int(c.bits(uint64(n), 7))
	case !c.Flag(n >= fragment):
		return int(c.bits(uint64(n), 14))
	}
	m := int(c.bits(uint64(min(n/fragment, 4)), 6))
	if m < 1 || m > 4 {
		c.Failf("a fragment of %d times 16K", m)
		return 0
	}
	return m * fragment
}
