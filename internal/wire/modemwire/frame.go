// Package modemwire is the protocol between Tocsin and a modem, for either end.
// docs/modem-protocol.md specifies it.
//
// The two ends swap fixed frames, one each way in every transfer. A Link makes
// of that a stream of messages that arrive once and in order.
package modemwire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"
)

// The layout of a frame. It is the same in every version of the protocol.
const (
	FrameSize  = 320
	MaxPayload = FrameSize - headerSize - crcSize

	magic      = 0x544d // "TM"
	startFlag  = 0x01
	headerSize = 12
	crcSize    = 4
)

// On a socket, the modem's stream has these between frames in place of an interrupt.
const (
	Attention  = '!'
	FrameStart = magic >> 8
)

// Watchdog is how long a modem keeps a session in which it hears no good frame.
const Watchdog = 5 * time.Second

// MaxLead is the earliest that a modem may send a tick before its frame.
const MaxLead = time.Second

// Frame is what one end sends in one transfer.
type Frame [FrameSize]byte

// Session tells one run of the link from another. 0 is none.
type Session uint32

// Header is the front of a frame.
type Header struct {
	Start    bool // the host asks the modem to drop all it has and take up Session
	Session  Session
	Sequence uint8 // of the payload
	Ack      uint8 // the sequence of the last payload that the sender took
}

// Why a frame cannot be read.
var (
	ErrBlank   = errors.New("the frame is all zeros or all ones")
	ErrDamaged = errors.New("the frame is damaged")
)

// Encode fills in the whole of f.
func (f *Frame) Encode(h Header, payload []byte) {
	*f = Frame{}
	binary.BigEndian.PutUint16(f[0:], magic)
	if h.Start {
		f[2] = startFlag
	}
	binary.BigEndian.PutUint32(f[4:], uint32(h.Session))
	f[8], f[9] = h.Sequence, h.Ack
	binary.BigEndian.PutUint16(f[10:], uint16(copy(f[headerSize:][:MaxPayload], payload)))
	binary.BigEndian.PutUint32(f[FrameSize-crcSize:], f.crc())
}

func (f *Frame) crc() uint32 { return crc32.ChecksumIEEE(f[:FrameSize-crcSize]) }

// Decode checks f. The payload shares its memory.
func (f *Frame) Decode() (h Header, payload []byte, err error) {
	length := int(binary.BigEndian.Uint16(f[10:]))
	if binary.BigEndian.Uint16(f[0:]) != magic || length > MaxPayload ||
		binary.BigEndian.Uint32(f[FrameSize-crcSize:]) != f.crc() {
		if f.blank() {
			return h, nil, ErrBlank
		}
		return h, nil, ErrDamaged
	}
	h = Header{Start: f[2]&startFlag != 0, Session: Session(binary.BigEndian.Uint32(f[4:])), Sequence: f[8], Ack: f[9]}
	return h, f[headerSize:][:length], nil
}

// blank reports whether f is what an SPI port reads when nothing drives the line.
func (f *Frame) blank() bool {
	for _, octet := range f {
		if octet != f[0] {
			return false
		}
	}
	return f[0] == 0x00 || f[0] == 0xff
}
