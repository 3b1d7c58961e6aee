// Package gsmtap reads and writes GSMTAP version 2, the header that Osmocom and
// Wireshark put before a radio block or message to carry it over UDP.
package gsmtap

import (
	"encoding/binary"
	"fmt"
)

// Port is GSMTAP's registered UDP port.
const Port = 4729

// HeaderSize is the length of a header without options.
const HeaderSize = 16

const version = 2

// Channel is a header's type in the high octet and its sub-type in the low one.
type Channel uint16

// The channels that warnings use.
const (
	PCH   Channel = 0x0105 // a GSM paging block
	SDCCH Channel = 0x0108 // a LAPDm frame on a dedicated channel, an SDCCH/8
	CBCH  Channel = 0x010f // a block of the basic or the extended CBCH
	SACCH Channel = 0x0188 // a block on the SACCH of an SDCCH/8, layer 1 header first
	BCCH  Channel = 0x0d05 // an LTE BCCH-DL-SCH message: SIB1 or an SI message
	PCCH  Channel = 0x0d06 // an LTE Paging message

	FACH       Channel = 0x0b00 // a UMTS transport block, MAC header first
	DCCH       Channel = 0x0c00 // a UMTS RRC message for a handset in a call
	UMTSPCCH   Channel = 0x0c04 // a PAGING TYPE 1 message
	BCCHOnFACH Channel = 0x0c07 // a SYSTEM INFORMATION CHANGE INDICATION
	SIB5       Channel = 0x0c15 // a UMTS SysInfoType5
)

// IsUMTS reports whether c is one of the UMTS channels above.
func (c Channel) IsUMTS() bool {
	return c == FACH || c == DCCH || c == UMTSPCCH || c == BCCHOnFACH || c == SIB5
}

// Header says where and when a payload went on air.
type Header struct {
	Channel  Channel
	ARFCN    uint16 // on GSM, the top two bits flag the PCS band and the uplink
	Timeslot uint8
	Frame    uint32 // the GSM frame number, or UMTS or LTE frames since the start
	SubSlot  uint8  // the subframe on LTE
}

// Append adds a datagram to b.
func (h Header) Append(b, payload []byte) []byte {
	b = append(b, version, HeaderSize/4, byte(h.Channel>>8), h.Timeslot)
	b = binary.BigEndian.AppendUint16(b, h.ARFCN)
	b = append(b, 0, 0) // signal level and noise, which a transmitter does not know
	b = binary.BigEndian.AppendUint32(b, h.Frame)
	b = append(b, byte(h.Channel), 0, h.SubSlot, 0)
	return append(b, payload...)
}

// Parse splits a datagram. The payload shares its memory.
func Parse(datagram []byte) (h Header, payload []byte, err error) {
	if len(datagram) < HeaderSize {
		return h, nil, fmt.Errorf("gsmtap: %d octets are too few for a header of %d", len(datagram), HeaderSize)
	}
	if datagram[0] != version {
		return h, nil, fmt.Errorf("gsmtap: version %d, want %d", datagram[0], version)
	}
	size := 4 * int(datagram[1])
	if size < HeaderSize || size > len(datagram) {
		return h, nil, fmt.Errorf("gsmtap: header length %d is outside %d to %d", size, HeaderSize, len(datagram))
	}
	return Header{
		Channel:  Channel(datagram[2])<<8 | Channel(datagram[12]),
		ARFCN:    binary.BigEndian.Uint16(datagram[4:]),
		Timeslot: datagram[3],
		Frame:    binary.BigEndian.Uint32(datagram[8:]),
		SubSlot:  datagram[14],
	}, datagram[size:], nil
}
