package rsl

import "github.com/tocsin/tocsin/cbs"

// NewBroadcastCommand sends a page in four blocks (TS 48.058 8.5.8).
func NewBroadcastCommand(cbch Channel, channel cbs.Channel, page *cbs.AirPage) Message {
	var kind byte // TS 48.058 9.3.41: a normal message, and 0 for four blocks
	if page.Schedule {
		kind = 0x80
	}
	m := append(newMessage(BroadcastCommand, cbch), ieCBCommandType, kind, ieSMSCBMessage, byte(len(page.Octets)))
	return append(m, page.Octets[:]...).on(channel)
}

// NewBroadcastRequest sends one block, with its block type (TS 48.058 8.5.7).
func NewBroadcastRequest(cbch Channel, channel cbs.Channel, block [23]byte) Message {
	return append(append(newMessage(BroadcastRequest, cbch), ieSMSCBInformation), block[:]...).on(channel)
}

// on names the channel unless it is the basic one (TS 48.058 9.3.44).
func (m Message) on(channel cbs.Channel) Message {
	if channel == cbs.Basic {
		return m
	}
	return append(m, ieSMSCBChannel, byte(channel))
}

// NewETWSCommand starts a primary notification, or stops it if given none.
func NewETWSCommand(notification []byte) Message {
	return append(append(newMessage(ETWSCommand, pch), ieSMSCBMessage, byte(len(notification))), notification...)
}

// Load is what a CBCH LOAD INDICATION says (TS 48.058 8.5.9, 9.3.43).
type Load struct {
	CBCH     Channel
	Channel  cbs.Channel
	Overflow bool
	Slots    int // 0 to 15
}

// Load reads a CBCH LOAD INDICATION.
func (m Message) Load() (l Load, ok bool) {
	info, ok := m.octet(ieCBCHLoad)
	channel, _ := m.octet(ieSMSCBChannel)
	l = Load{CBCH: m.Channel(), Channel: cbs.Channel(channel & 0xf), Overflow: info&0x80 != 0, Slots: int(info & 0xf)}
	return l, ok && l.CBCH != 0 && l.Channel <= cbs.Extended
}

// SI4 reports whether a BCCH INFORMATION sets SYSTEM INFORMATION TYPE 4, and gives
// the CBCH that this describes, or 0 (TS 44.018 9.1.36).
func (m Message) SI4() (cbch Channel, ok bool) {
	const type4, descriptionAt, descriptionIE = 4, 13, 0x64
	kind, _ := m.octet(ieSystemInfoType)
	si, ok := m.element(ieFullBCCH)
	if !ok || kind != type4 {
		return 0, false
	}
	if len(si) > descriptionAt+1 && si[descriptionAt] == descriptionIE {
		cbch = Channel(si[descriptionAt+1]) // coded as a Channel Number is
	}
	return cbch, true
}
