package sabp

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Restart says that service areas can broadcast, again or for the first time
// (TS 25.419 9.1.18).
type Restart struct {
	Areas []cbs.SAI
	// DataAvailable says that they still have their messages. Otherwise the CBC is
	// to write those again.
	DataAvailable bool
}

func (*Restart) header() ap.Header { return ap.Header{Procedure: procRestart, Criticality: ap.Ignore} }

func (m *Restart) String() string { return name(m.header()) }

func (m *Restart) ies(x *container) {
	x.areas(ap.Ignore, &m.Areas)
	x.Optional(ieRecoveryIndication, ap.Ignore, true, func(c *per.Coder) { per.OneOf(c, &m.DataAvailable, false, true) })
}

// Failure says that service areas cannot broadcast until their next Restart
// (TS 25.419 9.1.19).
type Failure struct{ Areas []cbs.SAI }

func (*Failure) header() ap.Header { return ap.Header{Procedure: procFailure, Criticality: ap.Ignore} }

func (m *Failure) String() string { return name(m.header()) }

func (m *Failure) ies(x *container) { x.areas(ap.Ignore, &m.Areas) }

// ErrorIndication reports a faulty message that no FAILURE reply can refuse
// (TS 25.419 9.1.20).
type ErrorIndication struct {
	ID          *cbs.MessageID
	Serial      *cbs.SerialNumber
	Cause       *Cause
	Diagnostics Diagnostics
}

func (*ErrorIndication) header() ap.Header {
	return ap.Header{Procedure: procErrorIndication, Criticality: ap.Ignore}
}

func (m *ErrorIndication) String() string { return name(m.header()) }

func (m *ErrorIndication) ies(x *container) {
	x.Optional(ieMessageIdentifier, ap.Ignore, m.ID != nil, func(c *per.Coder) { per.Bits(c, per.Optional(c, &m.ID), 16) })
	x.Optional(ieSerial, ap.Ignore, m.Serial != nil, func(c *per.Coder) { per.Bits(c, per.Optional(c, &m.Serial), 16) })
	x.Optional(ieCause, ap.Ignore, m.Cause != nil, func(c *per.Coder) { per.Int(c, per.Optional(c, &m.Cause), 0, 255) })
	x.diagnostics(&m.Diagnostics)
}
