// Package hnbap codes the messages with which a home NodeB registers at its gateway
// (TS 25.469). The rest of HNBAP concerns handsets, and is the cell's own business.
package hnbap

import (
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/wire/ap"
)

// The SCTP payload protocols of Iuh (TS 25.467 7.1).
const (
	PPID     = 20
	SABPPPID = 31
)

// The procedure codes (TS 25.469 9.3.6).
const (
	procRegister        = 1
	procDeregister      = 2
	procErrorIndication = 5
)

// Message is a pointer to one of this package's messages.
type Message interface {
	header() ap.Header
	// ies takes x through the message's IEs, in the order of TS 25.469 9.3.3.
	ies(x *ap.Container)
}

// blank returns an empty message for h, or nil if h starts none of ours.
func blank(h ap.Header) Message {
	for _, m := range []Message{new(Register), new(Accept), new(Reject), new(Deregister), new(ErrorIndication)} {
		if known := m.header(); known.Kind == h.Kind && known.Procedure == h.Procedure {
			return m
		}
	}
	return nil
}

// Encode returns m as a PDU. It fails if a value is outside its range.
func Encode(m Message) ([]byte, error) {
	x := ap.Container{Extensible: true}
	m.ies(&x)
	return wrap(m.header(), &x)
}

func wrap(h ap.Header, x *ap.Container) ([]byte, error) {
	value, err := x.Encode()
	if err != nil {
		return nil, fmt.Errorf("HNBAP procedure %d: %w", h.Procedure, err)
	}
	return ap.PDU{Header: h, Value: value}.Encode()
}

// Error is why a message was not understood.
type Error struct {
	// Reply is what clause 10 has the receiver send back, or nil.
	Reply  *ErrorIndication
	reason error
}

func (e *Error) Error() string { return "HNBAP: " + e.reason.Error() }

// Decode decodes a PDU, with which the message may share memory. If the PDU is
// faulty but of a known kind, the message comes with the error and has what could
// be read.
func Decode(octets []byte) (Message, *Error) {
	pdu, _, err := ap.Unwrap(octets)
	m, refusal := blank(pdu.Header), &ErrorIndication{Cause: abstractSyntaxReject, Trigger: &pdu.Header}
	switch {
	case err != nil:
		m, refusal = nil, &ErrorIndication{Cause: transferSyntaxError}
	case m == nil: // 10.3.4.1
		err = fmt.Errorf("%v of procedure %d: not supported", pdu.Kind, pdu.Procedure)
		switch pdu.Criticality {
		case ap.Ignore:
			refusal = nil
		case ap.Notify:
			refusal.Cause = abstractSyntaxNotify
		}
	default:
		x := ap.Container{Extensible: true}
		if x.Split(pdu.Value) {
			m.ies(&x)
		}
		fault := x.Judge()
		if fault == nil {
			return m, nil
		}
		switch err = errors.New(fault.Reason); {
		case fault.Cause == ap.TransferSyntaxError:
			refusal = &ErrorIndication{Cause: transferSyntaxError}
		case pdu.Kind != ap.Initiating: // "local error handling"
			refusal = nil
		case fault.Cause == ap.FalselyConstructed:
			refusal.Cause = falselyConstructed
		}
	}
	if pdu.Procedure == procErrorIndication { // 10.5
		refusal = nil
	}
	return m, &Error{refusal, err}
}
