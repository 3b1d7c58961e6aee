// Package ap holds what 3GPP's application protocols have in common: the outside
// of a PDU, the container of information elements, and the rules of each one's
// clause 10 for what is missing or not comprehended. S1AP, SABP and HNBAP use it.
package ap

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Criticality is what a receiver is to do with a procedure or IE that it does
// not comprehend (10.3.2).
type Criticality uint8

// The criticalities.
const (
	Reject Criticality = iota
	Ignore
	Notify
)

func (c Criticality) String() string { return Name(int(c), "reject", "ignore", "notify") }

// Kind is a message's part in its procedure.
type Kind uint8

// The kinds of message.
const (
	Initiating Kind = iota
	Successful
	Unsuccessful
)

func (k Kind) String() string {
	return Name(int(k), "initiating message", "successful outcome", "unsuccessful outcome")
}

// Name returns the name of item i, or its number if it has none.
func Name(i int, names ...string) string {
	if i < len(names) {
		return names[i]
	}
	return fmt.Sprint(i)
}

// Header is what every PDU starts with.
type Header struct {
	Kind        Kind
	Procedure   uint8
	Criticality Criticality
}

// PDU is the outside of a message.
type PDU struct {
	Header
	Value []byte // still encoded
}

func (p *PDU) code(c *per.Coder) {
	if c.Flag(false) {
		c.Failf("unknown type of message") // 10.3.4.1A
	}
	per.Int(c, &p.Kind, 0, 2)
	per.Int(c, &p.Procedure, 0, 255)
	per.Int(c, &p.Criticality, 0, 2)
	c.String(&p.Value)
}

// Encode returns the PDU's octets.
func (p PDU) Encode() ([]byte, error) { return per.Aligned.Encode(p.code) }

// Unwrap decodes the outside of a PDU. After an error, p has what came before it.
func Unwrap(octets []byte) (p PDU, unread int, err error) {
	err = per.Aligned.Decode(octets, func(c *per.Coder) {
		p.code(c)
		unread = c.Unread()
	})
	return p, unread, err
}

// ErrNotComprehended is an alternative or item from a later release. It is an
// abstract syntax error, which the IE's criticality decides on (10.3.2).
var ErrNotComprehended = errors.New("a value that this release does not define")

// Choice codes the index of an extensible CHOICE or ENUMERATED, of which only
// the root is comprehended.
func Choice(c *per.Coder, i, root int) int {
	if i = c.Index(i, root); i >= root {
		c.Fail(ErrNotComprehended)
		return 0
	}
	return i
}

// Enumerated codes an extensible ENUMERATED whose items stand for the given values.
func Enumerated[T comparable](c *per.Coder, v *T, values ...T) {
	i := slices.Index(values, *v)
	if i < 0 && !c.Decoding() {
		c.Failf("%v is not one of %v", *v, values)
	}
	if i = Choice(c, i, len(values)); c.OK() {
		per.Set(c, v, values[i])
	}
}

// PLMN describes PLMNidentity (TS 36.413 9.2.3.8, TS 25.419 9.2.11). It has the
// digits in the order they are written, where TS 24.008 and cbs.PLMN put the third
// digit of an MNC before the other two. With two digits the layouts agree.
func PLMN(c *per.Coder, p *cbs.PLMN) {
	const filler = 0xf
	wire := *p
	if third := p[1] >> 4; third != filler {
		wire[1], wire[2] = p[2]<<4|p[1]&0xf, third<<4|p[2]>>4
	}
	c.Fixed(wire[:])
	if first := wire[1] >> 4; first != filler {
		wire[1], wire[2] = wire[2]&0xf0|wire[1]&0xf, wire[2]<<4|first
	}
	per.Set(c, p, wire)
}
