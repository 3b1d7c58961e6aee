package handset

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/cbs"
)

// Schedule is a Schedule Message: the plan of a CBCH's next slots (TS 44.012 3.5).
type Schedule struct {
	// Begin is the number of the slot that follows the message. It is 1 unless the
	// message is an extra copy, sent within the period.
	Begin int
	// Slots describes slot n at index n-1, up to the end slot. The next Schedule
	// Message is due in the slot after that.
	Slots []Description
}

// Description is the plan for one slot.
type Description struct {
	Use SlotUse
	New bool          // its bit in the New Message Bitmap
	ID  cbs.MessageID // the identifier's low 15 bits, if FirstSending or Repetition
	Of  int           // the number of the earlier slot, if Repetition
}

// SlotUse is a Message Description Type (TS 44.012 3.5.5).
type SlotUse uint8

// The uses.
const (
	Free SlotUse = iota // reading is optional
	ReadingAdvised
	FirstSending
	Repetition
)

const (
	maxSlots       = 48
	slotMask       = 0x3f
	scheduleHeader = 2 + maxSlots/8
	firstSendingID = 0x7fff
)

// ParseSchedule reads the up to 88 octets that a Schedule Message's blocks carry.
func ParseSchedule(octets []byte) (Schedule, error) {
	if len(octets) < scheduleHeader {
		return Schedule{}, fmt.Errorf("a Schedule Message has %d octets; its header needs %d", len(octets), scheduleHeader)
	}
	kind, begin, end := octets[0]>>6, int(octets[0]&slotMask), int(octets[1]&slotMask)
	if kind != 0 || begin < 1 || end < begin || end > maxSlots {
		return Schedule{}, fmt.Errorf("a Schedule Message has type %d and slots %d to %d; want type 0 and slots within 1 to %d", kind, begin, end, maxSlots)
	}
	s := Schedule{Begin: begin, Slots: make([]Description, end)}
	bitmap, rest := octets[2:scheduleHeader], octets[scheduleHeader:]
	for _, isNew := range []bool{true, false} { // the new slots are described first
		for i := range maxSlots {
			switch set := bitmap[i/8]&(0x80>>(i%8)) != 0; {
			case set && i >= end:
				return Schedule{}, fmt.Errorf("a Schedule Message ends at slot %d, but marks slot %d as new", end, i+1)
			case set == isNew && i < end:
				d, size := parseDescription(rest)
				if size == 0 {
					return Schedule{}, fmt.Errorf("a Schedule Message ends before it describes slot %d", i+1)
				}
				d.New, rest = isNew, rest[size:]
				s.Slots[i] = d
			}
		}
	}
	return s, s.resolveRepetitions()
}

func parseDescription(octets []byte) (d Description, size int) {
	switch {
	case len(octets) == 0, octets[0] >= 0x80 && len(octets) == 1:
		return Description{}, 0
	case octets[0] >= 0x80:
		return Description{Use: FirstSending, ID: cbs.MessageID(binary.BigEndian.Uint16(octets) & firstSendingID)}, 2
	case octets[0] < 0x40:
		return Description{Use: Repetition, Of: int(octets[0])}, 1
	case octets[0] == 0x41:
		return Description{Use: ReadingAdvised}, 1
	default: // 0x40, and the reserved values
		return Description{Use: Free}, 1
	}
}

func (s Schedule) resolveRepetitions() error {
	for i := range s.Slots {
		d := &s.Slots[i]
		if d.Use != Repetition {
			continue
		}
		if d.Of < 1 || d.Of > i || s.Slots[d.Of-1].Use != FirstSending {
			return fmt.Errorf("a Schedule Message has slot %d repeat slot %d, which is no earlier first sending", i+1, d.Of)
		}
		d.ID = s.Slots[d.Of-1].ID
	}
	return nil
}

// String has a word for each slot from Begin: an identifier, "=n" for a repetition
// of slot n, "-" if free and "?" if reading is advised, with a "*" if new.
func (s Schedule) String() string {
	var words []string
	for _, d := range s.Slots[s.Begin-1:] {
		word := [...]string{Free: "-", ReadingAdvised: "?", FirstSending: fmt.Sprint(d.ID), Repetition: fmt.Sprint("=", d.Of)}[d.Use]
		if d.New {
			word += "*"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}
