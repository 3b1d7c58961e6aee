package per

import "slices"

// Open codes a value as an open type, which a reader that does not know the
// type can skip (X.691 11.2).
func (c *Coder) Open(value func(*Coder)) {
	var octets []byte
	if !c.decoding {
		var err error
		octets, err = c.variant.Encode(value)
		c.Fail(err)
	}
	c.String(&octets)
	if c.decoding && c.err == nil {
		c.Fail(c.variant.Decode(octets, value))
	}
}

// List codes a SEQUENCE (SIZE (lo..hi)) OF item, for hi < 65536 (X.691 20.6).
func List[S ~[]T, T any](c *Coder, list *S, lo, hi int, item func(*Coder, *T)) {
	n := c.Number(len(*list), lo, hi)
	if c.decoding && c.err == nil {
		*list = slices.Grow(S(nil), min(n, c.Unread()))
	}
	for i := 0; i < n && c.err == nil; i++ {
		if c.decoding {
			var zero T
			*list = append(*list, zero)
		}
		item(c, &(*list)[i])
	}
}

// Optional returns the value of an OPTIONAL field that is present, which it
// first makes when decoding.
func Optional[T any](c *Coder, field **T) *T {
	if c.decoding {
		*field = new(T)
	}
	return *field
}

// Additions codes the extension additions of a SEQUENCE whose extension bit is
// set (X.691 19.7 to 19.9). All the given additions are encoded; any beyond
// them are skipped when decoding.
func (c *Coder) Additions(additions ...func(*Coder)) {
	if c.Flag(false) {
		c.Failf("more than 64 extension additions")
	}
	var present [64]bool
	n := c.Number(len(additions), 1, len(present))
	for i := range n {
		present[i] = c.Flag(true)
	}
	for i := range n {
		if present[i] && i < len(additions) {
			c.Open(additions[i])
		} else if present[i] {
			c.Open(Skip)
		}
	}
}

// Skip describes a value that is of no interest, for an open type.
func Skip(*Coder) {}
