// Package s1ap is the eNB's end of S1AP (TS 36.413), as far as warnings need it:
// the messages in both directions, and the Link to one MME.
//
// Decode applies the error rules of clause 10, but for one policy: a message
// that bends a rule and still has only one meaning is accepted, since the
// alternative is a lost warning.
package s1ap

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/wire/ap"
)

// PPID is the SCTP payload protocol identifier of S1AP (TS 36.412 7).
const PPID = 18

// Message is a pointer to one of this package's messages.
type Message interface {
	header() Header
	// ies takes x through the message's IEs, in the order of TS 36.413 9.3.3.
	ies(x *container)
}

// Header is what every PDU starts with.
type Header struct {
	Kind        Kind
	Procedure   Procedure
	Criticality Criticality
}

// Kind is a message's part in its procedure.
type Kind uint8

// The kinds of message (TS 36.413 9.3.2).
const (
	Initiating Kind = iota
	Successful
	Unsuccessful
)

// Procedure is a procedure code (TS 36.413 9.3.6).
type Procedure uint8

const (
	procReset                  Procedure = 14
	procErrorIndication        Procedure = 15
	procS1Setup                Procedure = 17
	procMMEConfigurationUpdate Procedure = 30
	procOverloadStart          Procedure = 34
	procOverloadStop           Procedure = 35
	procWriteReplaceWarning    Procedure = 36
	procKill                   Procedure = 43
	procPWSRestartIndication   Procedure = 49
	procPWSFailureIndication   Procedure = 51
)

// Criticality is what a receiver is to do with a procedure or IE that it does
// not comprehend (TS 36.413 10.3.2).
type Criticality uint8

// The criticalities.
const (
	Reject Criticality = iota
	Ignore
	Notify
)

func (c Criticality) String() string { return ap.Criticality(c).String() }

var messages = []struct {
	name string
	make func() Message
}{
	{"Write-Replace Warning Request", blank[WriteReplaceWarningRequest]},
	{"Write-Replace Warning Response", blank[WriteReplaceWarningResponse]},
	{"Kill Request", blank[KillRequest]},
	{"Kill Response", blank[KillResponse]},
	{"PWS Restart Indication", blank[PWSRestartIndication]},
	{"PWS Failure Indication", blank[PWSFailureIndication]},
	{"S1 Setup Request", blank[S1SetupRequest]},
	{"S1 Setup Response", blank[S1SetupResponse]},
	{"S1 Setup Failure", blank[S1SetupFailure]},
	{"Reset", blank[Reset]},
	{"Reset Acknowledge", blank[ResetAcknowledge]},
	{"MME Configuration Update", blank[MMEConfigurationUpdate]},
	{"MME Configuration Update Acknowledge", blank[MMEConfigurationUpdateAcknowledge]},
	{"MME Configuration Update Failure", blank[MMEConfigurationUpdateFailure]},
	{"Overload Start", blank[OverloadStart]},
	{"Overload Stop", blank[OverloadStop]},
	{"Error Indication", blank[ErrorIndication]},
}

func blank[T any, M interface {
	*T
	Message
}]() Message {
	return M(new(T))
}

// message returns an empty message for h and its name, or nil if h starts none of ours.
func (h Header) message() (Message, string) {
	for _, known := range messages {
		if m := known.make(); m.header().Kind == h.Kind && m.header().Procedure == h.Procedure {
			return m, known.name
		}
	}
	return nil, fmt.Sprintf("%s of procedure %d", ap.Kind(h.Kind), h.Procedure)
}

// String names the message.
func (h Header) String() string {
	_, name := h.message()
	return name
}

// HeaderOf returns the header that m is sent with.
func HeaderOf(m Message) Header { return m.header() }

// Other is a message of any procedure that this package does not know.
type Other struct {
	Header
	Value []byte // still encoded
}

func (m *Other) header() Header { return m.Header }
func (m *Other) ies(*container) {}

// Encode returns m as a PDU. It fails if a value is outside its range.
func Encode(m Message) ([]byte, error) {
	var err error
	pdu, isOther := m.(*Other)
	if !isOther {
		pdu = &Other{Header: m.header()}
		if pdu.Value, err = encodeIEs(m); err != nil {
			return nil, fmt.Errorf("%v: %w", pdu.Header, err)
		}
	}
	h := ap.Header{Kind: ap.Kind(pdu.Kind), Procedure: uint8(pdu.Procedure), Criticality: ap.Criticality(pdu.Criticality)}
	return ap.PDU{Header: h, Value: pdu.Value}.Encode()
}

// deviations are the faults of a message that was accepted all the same.
type deviations struct {
	tolerated []string      // each rule that the sender bent
	notify    []IEDiagnosis // not comprehended, and the sender asked to be told (10.3.4.2)
}

// Decode decodes a PDU, with which the message may share memory. The error is
// an *Error.
func Decode(octets []byte) (Message, error) {
	m, _, fault := decode(octets)
	if fault != nil {
		return nil, fault
	}
	return m, nil
}

func decode(octets []byte) (Message, deviations, *Error) {
	pdu, unread, err := unwrap(octets)
	if err != nil {
		fault := &Error{Cause: TransferSyntaxError, reason: "not an S1AP PDU: " + err.Error()}
		fault.inErrorIndication = pdu.Procedure == procErrorIndication
		return nil, deviations{}, fault
	}
	m, _ := pdu.message()
	if m == nil {
		return pdu, deviations{}, nil
	}
	var x container
	if unread > 0 {
		x.Tolerate("%d octets follow the PDU", unread)
	}
	if want := m.header().Criticality; pdu.Criticality != want {
		x.Tolerate("the procedure is marked %v, not %v", pdu.Criticality, want)
	}
	if fault := x.decode(pdu.Value, m); fault != nil {
		fault.Diagnostics.Trigger = &pdu.Header
		fault.inErrorIndication = pdu.Procedure == procErrorIndication
		return nil, deviations{}, fault
	}
	return m, deviations{x.Tolerated, diagnoses(x.Notify)}, nil
}

// unwrap decodes the outside of a PDU. After an error, pdu has what came before it.
func unwrap(octets []byte) (pdu *Other, unread int, err error) {
	p, unread, err := ap.Unwrap(octets)
	return &Other{Header{Kind(p.Kind), Procedure(p.Procedure), Criticality(p.Criticality)}, p.Value}, unread, err
}
