package hnbap

import (
	"errors"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// The ids of the IEs and extensions (TS 25.469 9.3.6).
const (
	ieCause        ap.IE = 1
	ieDiagnostics  ap.IE = 2
	ieIdentity     ap.IE = 3
	ieLAC          ap.IE = 6
	ieRAC          ap.IE = 7
	ieLocation     ap.IE = 8
	iePLMN         ap.IE = 9
	ieSAC          ap.IE = 10
	ieCell         ap.IE = 11
	ieRNC          ap.IE = 14
	ieCSG          ap.IE = 15
	ieBackoff      ap.IE = 16
	ieAccessMode   ap.IE = 18
	ieBroadcastSAC ap.IE = 20
)

// AccessMode says which handsets may use a cell (TS 25.469 9.2.31).
type AccessMode uint8

// The access modes. Zero is none given.
const (
	Closed AccessMode = 1 + iota
	Hybrid
	Open
)

// Register is HNB REGISTER REQUEST (TS 25.469 9.1.3).
type Register struct {
	Identity string // 1 to 255 octets
	Location []byte // still encoded; nil says nothing of where the HNB is
	Area     cbs.SAI
	Cell     uint32 // 28 bits
	RAC      uint8
	CSG      *uint32 // 27 bits
	Access   AccessMode

	// BroadcastSAC is in the PLMN and LAC of Area, whose own SAC is for calls. A
	// gateway sends SABP only to an HNB that has given one.
	BroadcastSAC *cbs.SAC
}

func (*Register) header() ap.Header { return ap.Header{Procedure: procRegister} }

func (m *Register) ies(x *ap.Container) {
	x.Mandatory(ieIdentity, ap.Reject, func(c *per.Coder) {
		defer x.End(c, ap.Begin(c))
		identity := []byte(m.Identity)
		c.Sized(&identity, 1, 255)
		per.Set(c, &m.Identity, string(identity))
	})
	x.Mandatory(ieLocation, ap.Reject, func(c *per.Coder) {
		per.Set(c, &m.Location, make([]byte, c.Unread()))
		c.Fixed(m.Location) // all its fields are optional, so one zero octet has none
	})
	x.Mandatory(iePLMN, ap.Reject, func(c *per.Coder) { ap.PLMN(c, &m.Area.PLMN) })
	x.Mandatory(ieCell, ap.Reject, func(c *per.Coder) { per.Bits(c, &m.Cell, 28) })
	x.Mandatory(ieLAC, ap.Reject, func(c *per.Coder) { per.Bits(c, &m.Area.LAC, 16) })
	x.Mandatory(ieRAC, ap.Reject, func(c *per.Coder) { per.Bits(c, &m.RAC, 8) })
	x.Mandatory(ieSAC, ap.Reject, func(c *per.Coder) { per.Bits(c, &m.Area.SAC, 16) })
	x.Optional(ieCSG, ap.Reject, m.CSG != nil, func(c *per.Coder) { per.Bits(c, per.Optional(c, &m.CSG), 27) })

	x.Extensions()
	x.Optional(ieBroadcastSAC, ap.Ignore, m.BroadcastSAC != nil, func(c *per.Coder) {
		per.Bits(c, per.Optional(c, &m.BroadcastSAC), 16)
	})
	x.Optional(ieAccessMode, ap.Reject, m.Access != 0, func(c *per.Coder) { ap.Enumerated(c, &m.Access, Closed, Hybrid, Open) })
}

// AddBroadcastSAC returns an HNB REGISTER REQUEST that lacks a SAC for broadcast
// with one put in. Every other IE stays as it came, whether we know it or not.
func AddBroadcastSAC(register []byte, sac cbs.SAC) ([]byte, error) {
	pdu, _, err := ap.Unwrap(register)
	x := ap.Container{Extensible: true}
	if err != nil || !x.Split(pdu.Value) {
		return nil, errors.Join(err, x.Err)
	}
	first := len(x.Fields) // it comes before every other extension
	for first > 0 && x.Fields[first-1].Extension {
		first--
	}
	x.Fields = slices.Insert(x.Fields, first, ap.Field{
		ID: ieBroadcastSAC, Criticality: ap.Ignore, Value: []byte{byte(sac >> 8), byte(sac)}, Extension: true,
	})
	return wrap(pdu.Header, &x)
}

// Accept is HNB REGISTER ACCEPT (TS 25.469 9.1.4).
type Accept struct{ RNC uint16 }

func (*Accept) header() ap.Header { return ap.Header{Kind: ap.Successful, Procedure: procRegister} }

func (m *Accept) ies(x *ap.Container) {
	x.Mandatory(ieRNC, ap.Reject, func(c *per.Coder) { per.Int(c, &m.RNC, 0, 65535) })
}

// Reject is HNB REGISTER REJECT (TS 25.469 9.1.5).
type Reject struct {
	Cause   Cause
	Backoff int // the seconds before the HNB may register again, up to 3600
}

func (*Reject) header() ap.Header { return ap.Header{Kind: ap.Unsuccessful, Procedure: procRegister} }

func (m *Reject) ies(x *ap.Container) {
	x.Mandatory(ieCause, ap.Ignore, m.Cause.code)
	x.Optional(ieBackoff, ap.Reject, m.Cause == Overload, func(c *per.Coder) { per.Int(c, &m.Backoff, 0, 3600) })
}

// Deregister is HNB DE-REGISTER, which either end may send (TS 25.469 9.1.9).
type Deregister Reject

func (*Deregister) header() ap.Header {
	return ap.Header{Procedure: procDeregister, Criticality: ap.Ignore}
}

func (m *Deregister) ies(x *ap.Container) { (*Reject)(m).ies(x) }

// ErrorIndication reports a message that was not understood (TS 25.469 9.1.11).
type ErrorIndication struct {
	Cause   Cause
	Trigger *ap.Header // that message; it is sent, and never read
}

func (*ErrorIndication) header() ap.Header {
	return ap.Header{Procedure: procErrorIndication, Criticality: ap.Ignore}
}

func (m *ErrorIndication) ies(x *ap.Container) {
	x.Mandatory(ieCause, ap.Ignore, m.Cause.code)
	if h := m.Trigger; h != nil {
		x.Optional(ieDiagnostics, ap.Ignore, true, func(c *per.Coder) {
			ap.Begin(c, new(true), new(true), new(true), new(false))
			per.Int(c, &h.Procedure, 0, 255)
			per.Int(c, &h.Kind, 0, 2)
			per.Int(c, &h.Criticality, 0, 2)
		})
	}
}
