package cbsp

import "fmt"

// Cause is why something failed (TS 48.049 8.2.13).
type Cause uint8

// The causes.
const (
	ParameterNotRecognised Cause = iota
	ParameterValueInvalid
	MessageReferenceNotIdentified
	CellIdentityNotValid
	UnrecognisedMessage
	MissingMandatoryElement
	BSCCapacityExceeded
	CellMemoryExceeded
	BSCMemoryExceeded
	CellBroadcastNotSupported
	CellBroadcastNotOperational
	IncompatibleDRXParameter
	ExtendedChannelNotSupported
	MessageReferenceAlreadyUsed
	UnspecifiedError
	LAIOrLACNotValid
)

var causeNames = [...]string{
	ParameterNotRecognised:        "parameter-not-recognised",
	ParameterValueInvalid:         "parameter-value-invalid",
	MessageReferenceNotIdentified: "message-reference-not-identified",
	CellIdentityNotValid:          "cell-identity-not-valid",
	UnrecognisedMessage:           "unrecognised-message",
	MissingMandatoryElement:       "missing-mandatory-element",
	BSCCapacityExceeded:           "bsc-capacity-exceeded",
	CellMemoryExceeded:            "cell-memory-exceeded",
	BSCMemoryExceeded:             "bsc-memory-exceeded",
	CellBroadcastNotSupported:     "cell-broadcast-not-supported",
	CellBroadcastNotOperational:   "cell-broadcast-not-operational",
	IncompatibleDRXParameter:      "incompatible-drx-parameter",
	ExtendedChannelNotSupported:   "extended-channel-not-supported",
	MessageReferenceAlreadyUsed:   "message-reference-already-used",
	UnspecifiedError:              "unspecified-error",
	LAIOrLACNotValid:              "lai-or-lac-not-valid",
}

func (c Cause) String() string {
	if int(c) >= len(causeNames) {
		return fmt.Sprintf("cause-%d", uint8(c))
	}
	return causeNames[c]
}
