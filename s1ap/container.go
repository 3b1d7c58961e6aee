package s1ap

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/wire/per"
)

// IE is the id of an information element (TS 36.413 9.3.6).
type IE uint16

const (
	maxIEs    = 1024 // our own limit, far above what any message defines
	maxErrors = 256  // maxnoofErrors
)

// errNotComprehended is an alternative or item from a later release. It is an
// abstract syntax error, which the IE's criticality decides on (10.3.2).
var errNotComprehended = errors.New("a value that this release does not define")

// field is ProtocolIE-Field, with its value still encoded.
type field struct {
	id          IE
	criticality Criticality
	value       []byte
	known       bool
}

func codeField(c *per.Coder, f *field) {
	per.Int(c, &f.id, 0, 65535)
	per.Int(c, &f.criticality, 0, 2)
	c.String(&f.value)
}

// container is a message's ProtocolIE-Container while it is encoded or decoded,
// and what clause 10 finds wrong with it.
type container struct {
	decoding bool
	fields   []field
	latest   int // the place in fields of the last IE that was asked for

	err       error // a transfer syntax error, or a value that cannot be encoded
	repeated  []IE
	rejected  []IEDiagnosis
	notify    []IEDiagnosis
	tolerated []string
}

func (x *container) code(c *per.Coder) {
	extended := c.Flag(false)
	n := c.Number(len(x.fields), 0, 65535)
	if n > maxIEs {
		c.Failf("%d IEs, where at most %d are read", n, maxIEs)
		return
	}
	for i := 0; i < n && c.OK(); i++ {
		if c.Decoding() {
			x.fields = append(x.fields, field{})
		}
		codeField(c, &x.fields[i])
	}
	if extended {
		c.Additions()
	}
}

func encodeIEs(m Message) ([]byte, error) {
	var x container
	if m.ies(&x); x.err != nil {
		return nil, x.err
	}
	return per.Aligned.Encode(x.code)
}

// decode fills in m, or returns the gravest fault (10.5).
func (x *container) decode(octets []byte, m Message) *Error {
	if x.err = decodeAll(octets, x.code); x.err == nil {
		m.ies(x)
	}
	for _, f := range x.fields {
		if !f.known {
			x.notComprehended(f.id, f.criticality)
		}
	}
	switch {
	case x.err != nil:
		return &Error{Cause: TransferSyntaxError, reason: x.err.Error()}
	case len(x.repeated) > 0:
		return &Error{Cause: FalselyConstructed, reason: fmt.Sprintf("IE %d is repeated", x.repeated[0])}
	case len(x.rejected) > 0:
		all := slices.Concat(x.rejected, x.notify)
		diagnostics := Diagnostics{IEs: all[:min(len(all), maxErrors)]}
		return &Error{Cause: AbstractSyntaxReject, Diagnostics: diagnostics, reason: all[0].String()}
	}
	return nil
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

func (x *container) mandatory(id IE, criticality Criticality, value func(*per.Coder)) {
	if x.optional(id, criticality, true, value) != nil || !x.decoding {
		return
	}
	if criticality == Reject { // 10.3.5
		x.rejected = append(x.rejected, IEDiagnosis{IE: id, Criticality: criticality, Missing: true})
	} else {
		x.tolerate("IE %d is missing", id)
	}
}

// optional encodes an IE if it is present, or decodes it if it came. It returns
// the field that it decoded, or nil.
func (x *container) optional(id IE, criticality Criticality, present bool, value func(*per.Coder)) *field {
	if !x.decoding {
		if present {
			octets, err := per.Aligned.Encode(value)
			x.fail(id, err)
			x.fields = append(x.fields, field{id: id, criticality: criticality, value: octets})
		}
		return nil
	}
	f := x.find(id, criticality)
	if f == nil {
		return nil
	}
	if err := decodeAll(f.value, value); errors.Is(err, errNotComprehended) {
		x.notComprehended(id, f.criticality)
	} else {
		x.fail(id, err)
	}
	return f
}

// indicator is an optional ENUMERATED {true}.
func (x *container) indicator(id IE, set *bool) {
	if f := x.optional(id, Reject, *set, per.Skip); f != nil {
		*set = true
		// A deployed MME has left out the octet of padding. The IE's presence is
		// all that it has to say, so nothing is in doubt.
		if len(f.value) == 0 {
			x.tolerate("IE %d has no octets", id)
		}
	}
}

// unused is an optional IE that is comprehended, and has no bearing on warnings.
func (x *container) unused(id IE, criticality Criticality) {
	if x.decoding {
		x.find(id, criticality)
	}
}

func (x *container) find(id IE, criticality Criticality) (found *field) {
	for i := range x.fields {
		f := &x.fields[i]
		if f.id != id {
			continue
		}
		if found != nil {
			x.repeated = append(x.repeated, id) // 10.3.6
			break
		}
		found, f.known = f, true
		if i < x.latest {
			x.tolerate("IE %d is out of order", id)
		}
		if f.criticality != criticality {
			x.tolerate("IE %d is marked %v, not %v", id, f.criticality, criticality)
		}
		x.latest = i
	}
	return found
}

func (x *container) fail(id IE, err error) {
	if err != nil && x.err == nil {
		x.err = fmt.Errorf("IE %d: %w", id, err)
	}
}

func (x *container) tolerate(format string, args ...any) {
	x.tolerated = append(x.tolerated, fmt.Sprintf(format, args...))
}

// notComprehended applies 10.3.4.2.
func (x *container) notComprehended(id IE, criticality Criticality) {
	diagnosis := IEDiagnosis{IE: id, Criticality: criticality}
	switch {
	case criticality == Reject && len(x.rejected) < maxErrors:
		x.rejected = append(x.rejected, diagnosis)
	case criticality == Notify && len(x.notify) < maxErrors:
		x.notify = append(x.notify, diagnosis)
	}
}

// sequence is what the preamble of a SEQUENCE says of its end. Every SEQUENCE
// inside an IE ends with optional iE-Extensions and an extension marker.
type sequence struct{ hasExtensions, hasAdditions bool }

// begin codes the preamble, given the presence of each other OPTIONAL field.
func begin(c *per.Coder, present ...*bool) (s sequence) {
	s.hasAdditions = c.Flag(false)
	for _, p := range present {
		*p = c.Flag(*p)
	}
	s.hasExtensions = c.Flag(false)
	return s
}

// end reads past what follows a SEQUENCE's own fields.
func (x *container) end(c *per.Coder, s sequence) {
	if s.hasExtensions {
		for n := c.Number(0, 1, 65535); n > 0 && c.OK(); n-- {
			var f field
			if codeField(c, &f); c.OK() && f.id != ieRATType {
				x.notComprehended(f.id, f.criticality)
			}
		}
	}
	if s.hasAdditions {
		c.Additions()
	}
}

// choice codes the index of an extensible CHOICE or ENUMERATED, of which only
// the root is comprehended.
func choice(c *per.Coder, i, root int) int {
	if i = c.Index(i, root); i >= root {
		c.Fail(errNotComprehended)
		return 0
	}
	return i
}

// enumerated codes an extensible ENUMERATED whose items stand for the given values.
func enumerated[T comparable](c *per.Coder, v *T, values ...T) {
	i := slices.Index(values, *v)
	if i < 0 && !c.Decoding() {
		c.Failf("%v is not one of %v", *v, values)
	}
	if i = choice(c, i, len(values)); c.OK() {
		per.Set(c, v, values[i])
	}
}
