package rrc

import (
	"fmt"
	"sort"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// MaxSegments is the most segments of one warning (TS 36.331 6.3.1).
const MaxSegments = 64

// Warning is the whole of what SIB11 or SIB12 carries.
type Warning struct {
	SIB cbs.SIB
	cbs.Reference
	DCS         cbs.DCS
	Contents    []byte
	Coordinates []byte // left out of SIB11, which has no field for them
}

// Segment is one SIB11 or SIB12. Its Contents and Coordinates are slices of the
// warning's, and only segment 0 has the DCS.
type Segment struct {
	Warning
	Number int
	Last   bool
}

// Encode returns an SI message that holds s alone.
func (s Segment) Encode() ([]byte, error) {
	if s.SIB != cbs.SIB11 && s.SIB != cbs.SIB12 {
		return nil, fmt.Errorf("SIB%d carries no warning contents", s.SIB)
	}
	return per.Unaligned.Encode((&BCCH{Segments: []Segment{s}}).code)
}

func (s *Segment) code(c *per.Coder) {
	if s.SIB == cbs.SIB12 {
		c.Open(s.codeFields) // as every extension of a CHOICE is
	} else {
		s.codeFields(c)
	}
}

func (s *Segment) codeFields(c *per.Coder) {
	extended := c.Flag(s.SIB == cbs.SIB12 && len(s.Coordinates) > 0)
	hasDCS := c.Flag(s.Number == 0)
	hasLate := s.SIB == cbs.SIB12 && c.Flag(false) // in SIB11 it is an extension addition
	codeReference(c, &s.Reference)
	per.Set(c, &s.Last, c.Flag(s.Last))
	per.Int(c, &s.Number, 0, MaxSegments-1)
	c.String(&s.Contents)
	if hasDCS {
		per.Bits(c, &s.DCS, 8)
	}
	if hasDCS != (s.Number == 0) {
		c.Failf("segment %d: dataCodingScheme belongs in segment 0, and in no other", s.Number)
	}
	if hasLate {
		c.Open(per.Skip)
	}
	switch {
	case extended && s.SIB == cbs.SIB12:
		c.Additions(func(c *per.Coder) {
			if c.Flag(true) {
				c.String(&s.Coordinates)
			}
		})
	case extended:
		c.Additions()
	}
}

// Cut returns w as the fewest SI messages of at most limit octets each. It fails
// if that takes more than MaxSegments.
func (w Warning) Cut(limit int) ([][]byte, error) {
	if w.SIB != cbs.SIB12 {
		w.Coordinates = nil
	}
	if len(w.Contents) == 0 {
		return nil, fmt.Errorf("warning %v has no contents", w.Reference)
	}
	size := len(w.Contents) + len(w.Coordinates)
	for n := size/max(limit, 1) + 1; n <= MaxSegments; n++ {
		segments, ok := w.cutInto(n, limit)
		if !ok {
			continue
		}
		messages := make([][]byte, n)
		for i, s := range segments {
			var err error
			if messages[i], err = s.Encode(); err != nil {
				return nil, err
			}
		}
		return messages, nil
	}
	return nil, fmt.Errorf("warning %v: %d octets do not fit in %d SI messages of %d octets", w.Reference, size, MaxSegments, limit)
}

// cutInto fills n segments in turn, and reports whether they hold all of w.
//
// A segment's number and its "last" flag count for the contents and the
// coordinates alike, and a slice of either has "one or more octets" (TS 36.331
// 6.3.1). So an octet of each is kept back for every later segment, as far as
// there are any.
func (w Warning) cutInto(n, limit int) (segments []Segment, ok bool) {
	segments = make([]Segment, n)
	for i := range segments {
		later := n - 1 - i
		// take is the most of rest that fits, but never nothing while some is left.
		take := func(rest []byte, size func(octets int) int) int {
			most := min(len(rest)-later, limit)
			fitting := sort.Search(max(most, 0), func(less int) bool { return size(less+1) > limit })
			return min(len(rest), max(1, fitting))
		}
		area := take(w.Coordinates, func(k int) int { return messageSize(w.SIB, i, min(1, len(w.Contents)), k) })
		text := take(w.Contents, func(k int) int { return messageSize(w.SIB, i, k, area) })
		if messageSize(w.SIB, i, text, area) > limit {
			return nil, false
		}
		s := Segment{Warning: w, Number: i, Last: later == 0}
		s.Contents, w.Contents = w.Contents[:text], w.Contents[text:]
		s.Coordinates, w.Coordinates = w.Coordinates[:area], w.Coordinates[area:]
		segments[i] = s
	}
	return segments, len(w.Contents)+len(w.Coordinates) == 0
}

// messageSize is the length of what Encode returns for a segment with so many
// octets of contents and coordinates.
func messageSize(sib cbs.SIB, number, contents, coordinates int) int {
	octets := func(bits int) int { return (bits + 7) / 8 }
	withLength := func(octets int) (bits int) {
		if octets < 128 {
			return 8 + 8*octets
		}
		return 16 + 8*octets
	}
	const (
		beforeSIB11 = 14 // bits, from the start of the message
		beforeSIB12 = 17
		fixedFields = 2 + 32 + 1 + 6
		additionMap = 7 + 1
	)
	bits := fixedFields + withLength(contents)
	if number == 0 {
		bits += 8
	}
	if sib == cbs.SIB11 {
		return octets(beforeSIB11 + bits)
	}
	bits++ // lateNonCriticalExtension is absent
	if coordinates > 0 {
		bits += additionMap + withLength(octets(1+withLength(coordinates)))
	}
	return octets(beforeSIB12 + withLength(octets(bits)))
}
