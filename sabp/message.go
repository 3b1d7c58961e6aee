// Package sabp is the RNC's end of the Service Area Broadcast Protocol
// (TS 25.419): the messages in both directions, and the Link to a CBC, which is
// TCP for an RNC and Iuh for a home NodeB.
//
// Decode applies the error rules of clause 10, but for one policy: a message
// that bends a rule and still has only one meaning is accepted, since the
// alternative is a lost warning.
package sabp

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/wire/ap"
)

// Message is a pointer to one of this package's messages.
type Message interface {
	// String is the message's name in TS 25.419.
	String() string

	header() ap.Header
	// ies takes x through the message's IEs, in the order of TS 25.419 9.3.3.
	ies(x *container)
}

// The procedure codes (TS 25.419 9.3.6).
const (
	procWriteReplace uint8 = iota
	procKill
	procLoadQuery
	procStatusQuery
	procRestart
	procReset
	procFailure
	procErrorIndication
)

// name is what TS 25.419 9.1 calls the message that h starts.
func name(h ap.Header) string {
	if blank(h) == nil {
		return fmt.Sprintf("%v of procedure %d", h.Kind, h.Procedure)
	}
	first := [...]string{"WRITE-REPLACE", "KILL", "LOAD QUERY", "MESSAGE STATUS QUERY", "RESTART", "RESET", "FAILURE", "ERROR INDICATION"}
	return first[h.Procedure] + [...]string{"", " COMPLETE", " FAILURE"}[h.Kind]
}

// blank returns an empty message for h, or nil if h starts none of SABP's.
func blank(h ap.Header) (m Message) {
	switch h.Procedure {
	case procWriteReplace:
		m = new(WriteReplace)
	case procKill:
		m = new(Kill)
	case procLoadQuery:
		m = new(LoadQuery)
	case procStatusQuery:
		m = new(StatusQuery)
	case procRestart:
		m = new(Restart)
	case procReset:
		m = new(Reset)
	case procFailure:
		m = new(Failure)
	case procErrorIndication:
		m = new(ErrorIndication)
	}
	if h.Kind == ap.Initiating {
		return m
	}
	if _, hasReply := m.(Request); hasReply {
		return &Reply{procedure: h.Procedure}
	}
	return nil
}

// Encode returns m as a PDU. It fails if a value is outside its range.
func Encode(m Message) ([]byte, error) {
	x := newContainer(m.header())
	m.ies(x)
	value, err := x.Encode()
	if err != nil {
		return nil, fmt.Errorf("%v: %w", m, err)
	}
	return ap.PDU{Header: x.Header, Value: value}.Encode()
}

// Decode decodes a PDU. The message shares no memory with it.
func Decode(octets []byte) (Message, error) {
	m, _, f := decode(octets)
	if f != nil {
		return nil, f
	}
	return m, nil
}

// decode also returns the container, which has the faults that were let pass.
func decode(octets []byte) (Message, *container, *fault) {
	pdu, unread, err := ap.Unwrap(octets)
	if err != nil {
		f := notAPDU(err)
		if pdu.Procedure == procErrorIndication {
			f.reply = nil // 10.5
		}
		return nil, nil, f
	}
	m := blank(pdu.Header)
	if m == nil {
		return nil, nil, unknownProcedure(pdu.Header)
	}
	x := newContainer(pdu.Header)
	if unread > 0 {
		x.Tolerate("%d octets follow the PDU", unread)
	}
	if want := m.header().Criticality; pdu.Criticality != want {
		x.Tolerate("the procedure is marked %v, not %v", pdu.Criticality, want)
	}
	if x.Split(pdu.Value) {
		m.ies(x)
	}
	if found := x.Judge(); found != nil {
		return nil, nil, x.refuse(m, found)
	}
	return m, x, nil
}
