package ap

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/wire/per"
)

// IE is the id of an information element.
type IE uint16

// Limits.
const (
	MaxIEs    = 1024 // our own, far above what any message defines
	MaxErrors = 256  // the IEs that a Criticality Diagnostics can name
)

// Field is ProtocolIE-Field or ProtocolExtensionField, with its value still encoded.
type Field struct {
	ID          IE
	Criticality Criticality
	Value       []byte
	Extension   bool // it travels in the message's protocolExtensions
	known       bool
}

// Code describes the field.
func (f *Field) Code(c *per.Coder) {
	per.Int(c, &f.ID, 0, 65535)
	per.Int(c, &f.Criticality, 0, 2)
	c.String(&f.Value)
}

// Container is a message's IEs while they are encoded or decoded, and what
// clause 10 finds wrong with them. A message is described once, by a function
// that calls Mandatory and Optional for each IE in turn.
type Container struct {
	Decoding bool
	// Extensible says that the message has protocolExtensions after its IEs, as
	// those of UTRAN do and those of S1AP do not.
	Extensible bool
	Fields     []Field // the extensions last

	Err       error       // a transfer syntax error, or a value that cannot be encoded
	Notify    []Diagnosis // not comprehended, and the sender asked to be told (10.3.4.2)
	Tolerated []string    // each rule that the sender bent

	inExtensions bool
	latest       int // the place in Fields of the last IE that was asked for
	repeated     []IE
	rejected     []Diagnosis
}

// Code describes the message's SEQUENCE.
func (x *Container) Code(c *per.Coder) {
	plain := len(x.Fields)
	if i := slices.IndexFunc(x.Fields, func(f Field) bool { return f.Extension }); i >= 0 {
		plain = i
	}
	hasAdditions := c.Flag(false)
	hasExtensions := x.Extensible && c.Flag(plain < len(x.Fields))
	plain = x.codeFields(c, 0, c.Number(plain, 0, 65535), false)
	if hasExtensions {
		x.codeFields(c, plain, c.Number(len(x.Fields)-plain, 1, 65535), true)
	}
	if hasAdditions {
		c.Additions()
	}
}

func (x *Container) codeFields(c *per.Coder, first, n int, extension bool) (end int) {
	if end = first + n; end > MaxIEs {
		c.Failf("%d IEs, where at most %d are read", end, MaxIEs)
	}
	for i := first; i < end && c.OK(); i++ {
		if c.Decoding() {
			x.Fields = append(x.Fields, Field{Extension: extension})
		}
		x.Fields[i].Code(c)
	}
	return end
}

// Encode returns the IEs that have been added.
func (x *Container) Encode() ([]byte, error) {
	if x.Err != nil {
		return nil, x.Err
	}
	return per.Aligned.Encode(x.Code)
}

// Split starts a decoding. It takes the IEs apart, and reports whether it could.
func (x *Container) Split(octets []byte) bool {
	x.Decoding = true
	x.Err = decodeAll(octets, x.Code)
	return x.Err == nil
}

// decodeAll refuses octets that are left over: what they were meant to add,
// such as the rest of a warning area, cannot be guessed.
func decodeAll(octets []byte, value func(*per.Coder)) error {
	return per.Aligned.Decode(octets, func(c *per.Coder) {
		// A value of no bits has one octet of padding (X.691 11.1.3).
		if value(c); c.Unread() > 0 && len(octets) > 1 {
			c.Failf("%d octets are left over", c.Unread())
		}
	})
}

// Mandatory encodes or decodes an IE, and reports whether it decoded one.
func (x *Container) Mandatory(id IE, criticality Criticality, value func(*per.Coder)) bool {
	switch {
	case x.Optional(id, criticality, true, value) != nil:
		return true
	case !x.Decoding:
	case criticality == Reject: // 10.3.5
		x.rejected = append(x.rejected, Diagnosis{IE: id, Criticality: criticality, Missing: true})
	default:
		x.Tolerate("IE %d is missing", id)
	}
	return false
}

// Optional encodes an IE if it is present, or decodes it if it came. It returns
// the field that it decoded, or nil.
func (x *Container) Optional(id IE, criticality Criticality, present bool, value func(*per.Coder)) *Field {
	if !x.Decoding {
		if present {
			octets, err := per.Aligned.Encode(value)
			x.fail(id, err)
			x.Fields = append(x.Fields, Field{ID: id, Criticality: criticality, Value: octets, Extension: x.inExtensions})
		}
		return nil
	}
	f := x.find(id, criticality)
	if f == nil {
		return nil
	}
	if err := decodeAll(f.Value, value); errors.Is(err, ErrNotComprehended) {
		x.NotComprehended(id, f.Criticality)
	} else {
		x.fail(id, err)
	}
	return f
}

// Indicator is an optional ENUMERATED of one item, whose presence is all that it
// has to say. extensible says whether the type has an extension marker.
func (x *Container) Indicator(id IE, criticality Criticality, set *bool, extensible bool) {
	f := x.Optional(id, criticality, *set, func(c *per.Coder) {
		if extensible && c.Unread() > 0 {
			Choice(c, 0, 1)
		}
		per.Set(c, set, c.OK())
	})
	// A deployed MME has left out the octet of padding. Nothing is in doubt.
	if f != nil && len(f.Value) == 0 {
		x.Tolerate("IE %d has no octets", id)
	}
}

// Unused is an optional IE that is comprehended, and has no bearing on warnings.
func (x *Container) Unused(id IE, criticality Criticality) {
	if x.Decoding {
		x.find(id, criticality)
	}
}

// Extensions says that the IEs which follow belong in protocolExtensions.
func (x *Container) Extensions() { x.inExtensions = true }

func (x *Container) find(id IE, criticality Criticality) (found *Field) {
	for i := range x.Fields {
		f := &x.Fields[i]
		if f.ID != id {
			continue
		}
		if found != nil {
			x.repeated = append(x.repeated, id) // 10.3.6
			break
		}
		found, f.known = f, true
		if i < x.latest || f.Extension != x.inExtensions {
			x.Tolerate("IE %d is out of order", id)
		}
		if f.Criticality != criticality {
			x.Tolerate("IE %d is marked %v, not %v", id, f.Criticality, criticality)
		}
		x.latest = i
	}
	return found
}

func (x *Container) fail(id IE, err error) {
	if err != nil && x.Err == nil {
		x.Err = fmt.Errorf("IE %d: %w", id, err)
	}
}

// Sequence is what the preamble of a SEQUENCE says of its end. Nearly every
// SEQUENCE inside an IE ends with optional iE-Extensions and an extension marker.
type Sequence struct{ hasExtensions, hasAdditions bool }

// Begin codes the preamble, given the presence of each other OPTIONAL field.
func Begin(c *per.Coder, present ...*bool) (s Sequence) {
	s.hasAdditions = c.Flag(false)
	for _, p := range present {
		*p = c.Flag(*p)
	}
	s.hasExtensions = c.Flag(false)
	return s
}

// End reads past what follows a SEQUENCE's own fields. unused are the extensions
// that are comprehended, and have no bearing on warnings.
func (x *Container) End(c *per.Coder, s Sequence, unused ...IE) {
	if s.hasExtensions {
		for n := c.Number(0, 1, 65535); n > 0 && c.OK(); n-- {
			var f Field
			if f.Code(c); c.OK() && !slices.Contains(unused, f.ID) {
				x.NotComprehended(f.ID, f.Criticality)
			}
		}
	}
	if s.hasAdditions {
		c.Additions()
	}
}
