package rsl

import "bytes"

// Message is a discriminator, a type and elements (TS 48.058 8).
type Message []byte

const messageHeader = 2

// Type is a message's discriminator in the high octet and its type in the low one
// (TS 48.058 9.1, 9.2).
type Type uint16

// The types.
const (
	DataRequest       Type = 0x0201
	EstablishConfirm  Type = 0x0205
	EstablishInd      Type = 0x0206
	ReleaseConfirm    Type = 0x0208
	ReleaseInd        Type = 0x0209
	ChannelActivAck   Type = 0x0822
	ConnectionFailure Type = 0x0824
	DeactivateSACCH   Type = 0x0825
	RFChannelRelease  Type = 0x082e
	BCCHInformation   Type = 0x0c11
	BroadcastRequest  Type = 0x0c17
	BroadcastCommand  Type = 0x0c1d
	CBCHLoadInd       Type = 0x0c1e
	ETWSCommand       Type = 0x0c7f // Osmocom's own: TS 48.058 has none
	ErrorReport       Type = 0x101c
)

// transparent is the discriminator's flag for a message that the BTS only passes on.
const transparent = 0x01

// Type is 0 for a nil message.
func (m Message) Type() Type {
	if len(m) < messageHeader {
		return 0
	}
	return Type(m[0]&^transparent)<<8 | Type(m[1])
}

func newMessage(t Type, channel Channel) Message {
	return Message{byte(t >> 8), byte(t), ieChannelNumber, byte(channel)}
}

// Element identifiers (TS 48.058 9.3).
const (
	ieChannelNumber    = 0x01
	ieLinkIdentifier   = 0x02
	ieL3Information    = 0x0b
	ieCause            = 0x1a
	ieMessageID        = 0x1c
	ieSystemInfoType   = 0x1e
	ieSMSCBInformation = 0x24
	ieErroneousMessage = 0x26
	ieFullBCCH         = 0x27
	ieCBCommandType    = 0x29
	ieSMSCBMessage     = 0x2a
	ieCBCHLoad         = 0x2d
	ieSMSCBChannel     = 0x2e
)

// element finds a value, or nil. It can only step over the elements named here, which
// is enough for the messages that this package reads.
func (m Message) element(id byte) []byte {
	for b := m[min(messageHeader, len(m)):]; len(b) >= 2; {
		start, size := 1, 1
		switch b[0] {
		case ieChannelNumber, ieLinkIdentifier, ieMessageID, ieSystemInfoType, ieCBCHLoad, ieSMSCBChannel:
		case ieCause, ieErroneousMessage, ieFullBCCH:
			start, size = 2, int(b[1])
		default:
			return nil
		}
		if len(b) < start+size {
			break
		}
		if b[0] == id {
			return b[start : start+size]
		}
		b = b[start+size:]
	}
	return nil
}

// octet is the first octet of an element.
func (m Message) octet(id byte) (v byte, ok bool) {
	if value := m.element(id); len(value) > 0 {
		return value[0], true
	}
	return 0, false
}

// Channel is a Channel Number: a kind of channel and its timeslot (TS 48.058 9.3.1).
type Channel uint8

// The common channels of timeslot 0.
const (
	CombinedCBCH Channel = 0x30 // in place of SDCCH/4 number 2
	pch          Channel = 0x90
)

// IsDedicated reports whether c is a TCH or an SDCCH.
func (c Channel) IsDedicated() bool { return c >= 0x08 && c < 0x80 }

// Channel is the channel that m is about, or 0.
func (m Message) Channel() Channel {
	c, _ := m.octet(ieChannelNumber)
	return Channel(c)
}

// OnMainLink reports whether a radio link message is for SAPI 0 of the main
// signalling channel, which carries radio resource messages (TS 48.058 9.3.2).
func (m Message) OnMainLink() bool {
	const channelAndSAPI = 0xc7
	link, ok := m.octet(ieLinkIdentifier)
	return ok && link&channelAndSAPI == 0
}

// InCall reports whether m tells that a handset has come to its dedicated channel, or
// left it.
func (m Message) InCall() (inCall, tells bool) {
	switch m.Type() {
	case ChannelActivAck:
		inCall, tells = true, true
	case EstablishInd, EstablishConfirm:
		inCall, tells = true, m.OnMainLink()
	case ReleaseInd, ReleaseConfirm:
		tells = m.OnMainLink()
	case ConnectionFailure, DeactivateSACCH, RFChannelRelease:
		tells = true
	}
	return inCall, tells && m.Channel().IsDedicated()
}

// NewDataRequest sends a layer 3 message on a handset's main link (TS 48.058 8.3.1).
func NewDataRequest(channel Channel, l3 []byte) Message {
	m := append(newMessage(DataRequest|transparent<<8, channel), ieLinkIdentifier, 0)
	return append(append(m, ieL3Information, byte(len(l3)>>8), byte(len(l3))), l3...)
}

// Error is what an ERROR REPORT says (TS 48.058 8.6.4).
type Error struct {
	Cause     uint8
	Type      uint8   // the second octet of the refused message, or 0
	Erroneous Message // as much of it as was quoted
}

// Report reads an ERROR REPORT. The result shares the memory of m.
func (m Message) Report() (e Error) {
	e.Cause, _ = m.octet(ieCause)
	e.Type, _ = m.octet(ieMessageID)
	e.Erroneous = m.element(ieErroneousMessage)
	return e
}

// IsAbout reports whether the refused message is sure to be m, which was sent beside
// the BSC's own.
func (e Error) IsAbout(m Message) bool {
	if len(e.Erroneous) > 0 {
		return bytes.HasPrefix(m, e.Erroneous)
	}
	// The BSC sends DATA REQUESTs too, so for those the type alone proves nothing.
	return m.Type() != DataRequest && e.Type == m[1]
}
