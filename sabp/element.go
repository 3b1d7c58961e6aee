package sabp

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// The ids of the IEs and extensions (TS 25.419 9.3.6).
const (
	ieContent ap.IE = iota
	ieCategory
	ieCause
	ieDiagnostics
	ieDCS
	ieFailureList
	ieMessageIdentifier
	ieNewSerial
	ieCompletedList
	ieBroadcastsRequested
	ieOldSerial
	ieLoadingList
	ieRecoveryIndication
	ieRepetitionPeriod
	ieSerial
	ieServiceAreas
	ieMessageStructure
	ieTypeOfError
	iePagingETWS
	ieWarningType
	ieWarningSecurity
	ieContentValidity
)

const maxAreas = 65535 // maxnoofSAI

// container is a message's IEs while they are encoded or decoded.
type container struct {
	ap.Container
	ap.Header

	// What has been decoded of a request's subject, which is all that the refusal
	// of a faulty one can name.
	id      *cbs.MessageID
	serial  *cbs.SerialNumber
	unnamed bool // the identifier or the serial number is missing
}

func newContainer(h ap.Header) *container {
	return &container{Container: ap.Container{Extensible: true}, Header: h}
}

// reference is the Message Identifier, and the serial number that follows it.
func (x *container) reference(r *cbs.Reference, serial ap.IE) {
	x.identifier(&r.ID)
	x.serialNumber(serial, &r.Serial)
}

func (x *container) identifier(id *cbs.MessageID) {
	if x.Mandatory(ieMessageIdentifier, ap.Reject, func(c *per.Coder) { per.Bits(c, id, 16) }) {
		x.id = id
	} else {
		x.unnamed = true
	}
}

func (x *container) serialNumber(ie ap.IE, serial *cbs.SerialNumber) {
	if x.Mandatory(ie, ap.Reject, func(c *per.Coder) { per.Bits(c, serial, 16) }) {
		x.serial = serial
	} else {
		x.unnamed = true
	}
}

func (x *container) areas(criticality ap.Criticality, list *[]cbs.SAI) {
	x.Mandatory(ieServiceAreas, criticality, codeAreas(list))
}

func codeAreas(list *[]cbs.SAI) func(*per.Coder) {
	return func(c *per.Coder) { per.List(c, list, 1, maxAreas, codeSAI) }
}

func codeSAI(c *per.Coder, s *cbs.SAI) {
	ap.PLMN(c, &s.PLMN)
	per.Bits(c, &s.LAC, 16)
	per.Bits(c, &s.SAC, 16)
}

// Cause is why a request failed in a service area, or was not understood
// (TS 25.419 9.2.14).
type Cause uint8

// The causes.
const (
	ParameterNotRecognised Cause = iota
	ParameterValueInvalid
	MessageNotIdentified
	ServiceAreaNotValid
	UnrecognisedMessage
	MissingMandatoryElement
	CapacityExceeded
	MemoryExceeded
	BroadcastNotSupported
	BroadcastNotOperational
	ReferenceAlreadyUsed
	UnspecifiedError
	TransferSyntaxError
	SemanticError
	NotCompatibleWithState
	AbstractSyntaxReject
	AbstractSyntaxNotify
	FalselyConstructed
)

func (c Cause) String() string {
	return ap.Name(int(c),
		"parameter-not-recognised", "parameter-value-invalid", "valid-CN-message-not-identified",
		"service-area-identity-not-valid", "unrecognised-message", "missing-mandatory-element",
		"RNC-capacity-exceeded", "RNC-memory-exceeded", "service-area-broadcast-not-supported",
		"service-area-broadcast-not-operational", "message-reference-already-used", "unspecified-error",
		"transfer-syntax-error", "semantic-error", "message-not-compatible-with-receiver-state",
		"abstract-syntax-error-reject", "abstract-syntax-error-ignore-and-notify",
		"abstract-syntax-error-falsely-constructed-message")
}
