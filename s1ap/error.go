package s1ap

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieCause                  IE = 2
	ieCriticalityDiagnostics IE = 58
	ieSTMSI                  IE = 96
)

// Diagnostics says which parts of a message were not comprehended, or were
// missing (TS 36.413 9.2.1.21).
type Diagnostics struct {
	Trigger *Header // the message at fault; only an Error Indication names it
	IEs     []IEDiagnosis
}

// IEDiagnosis is one IE that was not comprehended, or was missing.
type IEDiagnosis struct {
	IE          IE
	Criticality Criticality
	Missing     bool
}

func (d IEDiagnosis) String() string {
	return ap.Diagnosis{IE: ap.IE(d.IE), Criticality: ap.Criticality(d.Criticality), Missing: d.Missing}.String()
}

func (x *container) diagnostics(d *Diagnostics) {
	dispensable(x, ieCriticalityDiagnostics, d, d.Trigger != nil || len(d.IEs) > 0, func(c *per.Coder) {
		named := d.Trigger != nil
		hasProcedure, hasKind, hasCriticality, hasIEs := named, named, named, len(d.IEs) > 0
		defer x.end(c, ap.Begin(c, &hasProcedure, &hasKind, &hasCriticality, &hasIEs))
		if hasProcedure || hasKind || hasCriticality {
			per.Optional(c, &d.Trigger)
		}
		if hasProcedure {
			per.Int(c, &d.Trigger.Procedure, 0, 255)
		}
		if hasKind {
			per.Int(c, &d.Trigger.Kind, 0, 2)
		}
		if hasCriticality {
			per.Int(c, &d.Trigger.Criticality, 0, 2)
		}
		if hasIEs {
			per.List(c, &d.IEs, 1, ap.MaxErrors, x.ieDiagnosis)
		}
	})
}

func (x *container) ieDiagnosis(c *per.Coder, d *IEDiagnosis) {
	defer x.end(c, ap.Begin(c))
	per.Int(c, &d.Criticality, 0, 2)
	per.Int(c, &d.IE, 0, 65535)
	ap.Enumerated(c, &d.Missing, false, true)
}

// ErrorIndication reports a fault in a message that has no other way to be
// refused (TS 36.413 9.1.8.3).
type ErrorIndication struct {
	Connection  Connection // if that message concerned a UE
	Cause       Cause
	Diagnostics Diagnostics
}

func (*ErrorIndication) header() Header { return Header{Initiating, procErrorIndication, Ignore} }

func (m *ErrorIndication) ies(x *container) {
	m.Connection.ies(x)
	dispensable(x, ieCause, &m.Cause, m.Cause != 0, m.Cause.code)
	x.diagnostics(&m.Diagnostics)
	x.unused(ieSTMSI, Ignore)
}

// Error is why a message was refused. Nothing that it asked for may be done.
type Error struct {
	Cause       Cause
	Diagnostics Diagnostics

	reason            string
	inErrorIndication bool
}

func (e *Error) Error() string {
	if trigger := e.Diagnostics.Trigger; trigger != nil {
		return fmt.Sprintf("%v: %s", trigger, e.reason)
	}
	return e.reason
}

// Reply is what clause 10 of TS 36.413 has the receiver send back, or nil.
func (e *Error) Reply() Message {
	trigger := e.Diagnostics.Trigger
	switch {
	case e.inErrorIndication: // 10.5
		return nil
	case e.Cause == TransferSyntaxError || trigger == nil: // 10.2
		return &ErrorIndication{Cause: e.Cause}
	case trigger.Kind != Initiating: // "local error handling"
		return nil
	case trigger.Procedure == procS1Setup:
		return &S1SetupFailure{Cause: e.Cause, Diagnostics: Diagnostics{IEs: e.Diagnostics.IEs}}
	case trigger.Procedure == procMMEConfigurationUpdate:
		return &MMEConfigurationUpdateFailure{Cause: e.Cause, Diagnostics: Diagnostics{IEs: e.Diagnostics.IEs}}
	}
	return &ErrorIndication{Cause: e.Cause, Diagnostics: e.Diagnostics}
}
