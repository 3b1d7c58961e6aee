package utra

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// BMC is a BMC message (TS 25.324 10). Exactly one field is set.
type BMC struct {
	CBS      *CBS
	Schedule *Schedule
}

// CBS is a CBS Message.
type CBS struct {
	cbs.Reference
	DCS  cbs.DCS
	Data []byte
}

// Schedule is a Schedule Message. A block set is the blocks of one occasion.
type Schedule struct {
	Offset  int // from this message's first block set to the period's first
	Sets    []Description
	Serials []ListedSerial
}

// Use is a Message Description's type (TS 25.324 11.9).
type Use uint8

// The uses of a block set.
const (
	RepeatOfNew Use = iota
	NewMessage
	ReadingAdvised
	ReadingOptional
	RepeatOfOld
	OldMessage
	NextSchedule
	ANSI41
	NoMessage
)

// Description says what one block set will hold.
type Description struct {
	Use Use
	New bool          // its bit in the New Message Bitmap
	ID  cbs.MessageID // of a NewMessage or an OldMessage
	Of  int           // the offset of a repeat's first sending
}

// ListedSerial gives the serial number of the message in a block set.
type ListedSerial struct {
	Serial cbs.SerialNumber
	Set    int
}

var errShort = errors.New("the BMC message ends too soon")

// DecodeBMC reads a message, which shares memory with the result.
func DecodeBMC(octets []byte) (m BMC, err error) {
	f := fields{rest: octets}
	switch f.octet() {
	case cbsMessage:
		m.CBS = &CBS{Reference: cbs.Reference{ID: cbs.MessageID(f.word()), Serial: cbs.SerialNumber(f.word())}}
		m.CBS.DCS = cbs.DCS(f.octet())
		m.CBS.Data = f.rest
	case scheduleMessage:
		m.Schedule, err = f.schedule()
	default:
		err = ErrOther
	}
	if f.short {
		err = errShort
	}
	if err != nil {
		return BMC{}, err
	}
	return m, nil
}

// fields reads zeros after the end of the octets, and notes that it did.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) take(n int) (octets []byte) {
	if n > len(f.rest) {
		f.short = true
		return make([]byte, n)
	}
	octets, f.rest = f.rest[:n], f.rest[n:]
	return octets
}

func (f *fields) octet() int   { return int(f.take(1)[0]) }
func (f *fields) word() uint16 { return binary.BigEndian.Uint16(f.take(2)) }

func (f *fields) schedule() (*Schedule, error) {
	s := &Schedule{Offset: f.octet()}
	length := f.octet()
	if s.Offset == 0 || length == 0 {
		return nil, fmt.Errorf("a Schedule Message with offset %d and length %d; neither may be 0", s.Offset, length)
	}
	bitmap := f.take((length + 7) / 8)
	for i := range length {
		d := Description{Use: Use(f.octet()), New: bitmap[i/8]>>(i%8)&1 != 0}
		switch {
		case d.Use == NewMessage || d.Use == OldMessage:
			d.ID = cbs.MessageID(f.word())
		case d.Use == RepeatOfNew || d.Use == RepeatOfOld:
			d.Of = f.octet()
		case d.Use > NoMessage:
			return nil, fmt.Errorf("block set %d has a description of the unknown type %d", i+1, d.Use)
		}
		s.Sets = append(s.Sets, d)
	}
	if len(f.rest) > 0 && f.octet()&1 != 0 {
		for range f.octet() {
			s.Serials = append(s.Serials, ListedSerial{cbs.SerialNumber(f.word()), f.octet()})
		}
	}
	return s, nil
}
