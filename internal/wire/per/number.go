package per

import (
	"math/bits"
	"slices"
)

// Integer is any type that holds an INTEGER, an ENUMERATED or a short BIT STRING.
type Integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

// Flag codes one bit: a BOOLEAN, an extension marker or the presence of an
// OPTIONAL field. It returns the bit that was written or read.
func (c *Coder) Flag(set bool) bool {
	if set {
		return c.bits(1, 1) == 1
	}
	return c.bits(0, 1) == 1
}

// Number codes a constrained whole number (X.691 11.5), which is also how the
// index of a CHOICE or ENUMERATED is coded. It returns the number that was
// written or read, and lo after an error.
func (c *Coder) Number(n, lo, hi int) int {
	return int(c.number(int64(n), int64(lo), int64(hi)))
}

func (c *Coder) number(n, lo, hi int64) int64 {
	if c.decoding || n >= lo && n <= hi {
		offset, width := uint64(n-lo), bits.Len64(uint64(hi-lo))
		switch {
		case c.variant == Unaligned || hi-lo < 255:
		case width <= 16:
			width = 8 * octetsFor(width)
			c.align()
		default:
			width = 8 * c.Number(octetsFor(bits.Len64(offset)), 1, octetsFor(width))
			c.align()
		}
		n = lo + int64(c.bits(offset, width))
	}
	if n < lo || n > hi {
		c.Failf("%d is outside %d to %d", n, lo, hi)
	}
	if c.err != nil {
		return lo
	}
	return n
}

func octetsFor(bits int) int { return max(1, (bits+7)/8) }

// Int codes an INTEGER (lo..hi).
func Int[T Integer](c *Coder, v *T, lo, hi int64) {
	Set(c, v, T(c.number(int64(*v), lo, hi)))
}

// Set stores a decoded value, and does nothing when encoding.
func Set[T any](c *Coder, field *T, value T) {
	if c.decoding {
		*field = value
	}
}

// Bits codes a BIT STRING (SIZE (n)) of up to 32 bits, or an OCTET STRING of
// that fixed size, as a number (X.691 16.9, 16.10, 17.6, 17.7).
func Bits[T Integer](c *Coder, v *T, n int) {
	if !c.decoding && uint64(*v)>>n != 0 {
		c.Failf("%d does not fit in %d bits", int64(*v), n)
	}
	if n > 16 {
		c.align()
	}
	Set(c, v, T(c.bits(uint64(*v), n)))
}

// Index codes the index of an extensible CHOICE or ENUMERATED with so many
// alternatives in its root; the extensions follow on from those (X.691 14.3,
// 23.6 to 23.8). It returns the index that was written or read.
func (c *Coder) Index(i, root int) int {
	if c.Flag(i >= root) {
		return root + c.small(i-root)
	}
	return c.Number(i, 0, root-1)
}

// small codes a normally small number (X.691 11.6).
func (c *Coder) small(n int) int {
	if !c.Flag(n > 63) {
		return c.Number(n, 0, 63)
	}
	octets := []byte{byte(n)}
	c.String(&octets)
	if len(octets) != 1 || !c.decoding && n > 255 {
		c.Failf("more than 256 extensions")
		return 0
	}
	return int(octets[0])
}

// OneOf codes an ENUMERATED without an extension marker, whose items stand for
// the given values.
func OneOf[T comparable](c *Coder, v *T, values ...T) {
	i := slices.Index(values, *v)
	if i < 0 && !c.decoding {
		c.Failf("%v is not one of %v", *v, values)
	}
	Set(c, v, values[c.Number(i, 0, len(values)-1)])
}
