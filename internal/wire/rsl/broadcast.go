package rsl

import "github.com/tocsin/tocsin/cbs"

// NewBroadcastCommand sends the first 1 to 4 blocks of a page (TS 48.058 8.5.8).
func NewBroadcastCommand(cbch Channel, channel cbs.Channel, page *cbs.AirPage, blocks int) Message {
	kind := byte(blocks % 4) // TS 48.058 9.3.41: a normal message, and 0 for four blocks
	if page.Schedule {
		kind |= 0x80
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

// SystemInfoType says which block a BCCH INFORMATION sets (TS 48.058 9.3.30).
func (m Message) SystemInfoType() uint8 {
	kind, _ := m.octet(ieSystemInfoType)
	return kind
}

// systemInformation is the block that a BCCH INFORMATION sets, if that is a whole
// one of the given type (TS 48.058 8.5.1).
func (m Message) systemInformation(kind byte) (block []byte, ok bool) {
	const blockSize = 23
	block = m.element(ieFullBCCH)
	return block, m.SystemInfoType() == kind && len(block) == blockSize
}

// PagingGroups reads from SYSTEM INFORMATION TYPE 3 how many paging blocks a cycle
// has on one timeslot (TS 44.018 10.5.2.11, TS 45.002 6.5.2).
func (m Message) PagingGroups() (groups int, ok bool) {
	const descriptionAt, combined = 10, 1
	si, ok := m.systemInformation(3)
	if !ok {
		return 0, false
	}
	layout, grantBlocks, multiframes := si[descriptionAt]&7, int(si[descriptionAt]>>3&7), int(si[descriptionAt+1]&7)+2
	if layout == combined {
		return (3 - grantBlocks) * multiframes, true
	}
	return (9 - grantBlocks) * multiframes, true
}

// CBCH reads from SYSTEM INFORMATION TYPE 4 where the CBCH is; 0 if the cell has
// none (TS 44.018 9.1.36).
func (m Message) CBCH() (cbch Channel, ok bool) {
	const descriptionAt, descriptionIE = 13, 0x64
	si, ok := m.systemInformation(4)
	if ok && si[descriptionAt] == descriptionIE {
		cbch = Channel(si[descriptionAt+1]) // coded as a Channel Number is
	}
	return cbch, ok
}
