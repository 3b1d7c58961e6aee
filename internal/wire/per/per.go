// Package per codes ASN.1 values in the Packed Encoding Rules (ITU-T X.691),
// aligned as S1AP has them or unaligned as RRC does.
//
// A type is described once, by a function that takes a Coder through its
// fields. The same function encodes and decodes, so the two cannot drift apart:
//
//	func codeTAI(c *per.Coder, tai *TAI) {
//		c.Fixed(tai.PLMN[:])
//		per.Bits(c, &tai.TAC, 16)
//	}
//
// Encoding only reads through the pointers. The first error stops all further
// coding, so a description need not check for one. What the decoder allocates is
// bounded by the input, never by a length that the input claims.
package per

import (
	"errors"
	"fmt"
)

// Variant is one of the two forms of PER.
type Variant bool

// The variants.
const (
	Aligned   Variant = true
	Unaligned Variant = false
)

var errShort = errors.New("the octets end too soon")

// Coder is the state of one encoding or decoding.
type Coder struct {
	variant  Variant
	decoding bool
	octets   []byte
	at       int // in bits
	err      error
}

// Encode returns the complete encoding of a value, which is at least one octet
// (X.691 11.1).
func (v Variant) Encode(value func(*Coder)) ([]byte, error) {
	c := Coder{variant: v}
	value(&c)
	if c.err != nil {
		return nil, c.err
	}
	if len(c.octets) == 0 {
		return []byte{0}, nil
	}
	return c.octets, nil
}

// Decode reads a value from the start of octets. Strings in the value may share
// memory with octets.
func (v Variant) Decode(octets []byte, value func(*Coder)) error {
	c := Coder{variant: v, decoding: true, octets: octets}
	value(&c)
	return c.err
}

// Decoding reports whether c fills in the value, rather than reading it.
func (c *Coder) Decoding() bool { return c.decoding }

// Unread is the number of whole octets that a decoding has not reached.
func (c *Coder) Unread() int { return len(c.octets) - (c.at+7)/8 }

// OK reports whether the coding has met no error so far.
func (c *Coder) OK() bool { return c.err == nil }

// Fail ends the coding with err, unless err is nil or it has ended already.
func (c *Coder) Fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

// Failf is Fail with a formatted error.
func (c *Coder) Failf(format string, args ...any) { c.Fail(fmt.Errorf(format, args...)) }

// bits codes the low n bits of v, and returns what was coded.
func (c *Coder) bits(v uint64, n int) uint64 {
	if c.decoding && n > 8*len(c.octets)-c.at {
		c.Fail(errShort)
	}
	if c.err != nil {
		return 0
	}
	var coded uint64
	for n > 0 {
		used := c.at % 8
		take := min(n, 8-used)
		shift, mask := 8-used-take, byte(1<<take-1)
		n -= take
		if !c.decoding {
			if used == 0 {
				c.octets = append(c.octets, 0)
			}
			c.octets[c.at/8] |= byte(v>>n) & mask << shift
		}
		coded = coded<<take | uint64(c.octets[c.at/8]>>shift&mask)
		c.at += take
	}
	return coded
}

func (c *Coder) align() {
	if c.variant == Aligned {
		c.bits(0, -c.at&7)
	}
}

// run codes the n octets of s, and returns what was coded.
func (c *Coder) run(s []byte, n int) []byte {
	if c.decoding && n > c.Unread() {
		c.Fail(errShort)
	}
	if c.err != nil || n == 0 {
		return nil
	}
	first, used := c.at/8, c.at%8
	c.at += 8 * n
	switch {
	case c.decoding && used == 0:
		s = c.octets[first : first+n : first+n]
	case c.decoding:
		s = make([]byte, n)
		for i := range s {
			s[i] = c.octets[first+i]<<used | c.octets[first+i+1]>>(8-used)
		}
	case used == 0:
		c.octets = append(c.octets, s...)
	default:
		c.octets = append(c.octets, s...)
		for i, octet := range s {
			c.octets[first+i] |= octet >> used
			c.octets[first+i+1] = octet << (8 - used)
		}
	}
	return s
}
