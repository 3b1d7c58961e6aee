package utra

import (
	"fmt"
	"math/bits"

	"github.com/tocsin/tocsin/cbs"
)

// ctchHeader is MAC's header for the CTCH (TS 25.321 9.2.1).
const ctchHeader = 0x80

// maxMessage is the most octets in a BMC message (TS 25.324 11.5).
const maxMessage = 1252

// BMC's message types (TS 25.324 11.1).
const cbsMessage, scheduleMessage = 1, 2

// The length indicators that count no octets (TS 25.322 9.2.2.8). Those between
// the two are reserved.
const (
	startsHere = 124
	padded     = 127
)

// IsCTCH reports whether a FACH transport block is the CTCH's, and not another
// logical channel's.
func IsCTCH(block []byte) bool { return len(block) > 0 && block[0] == ctchHeader }

// Starts reports whether a CTCH block says that a message starts in it.
func Starts(block []byte) bool {
	return len(block) > 2 && block[1]&1 != 0 && block[2]>>1 == startsHere
}

// StartsCBS reports whether the message that starts in a block is a CBS Message.
func StartsCBS(block []byte) bool {
	_, data, _ := splitBlock(block)
	return len(data) > 0 && bits.Reverse8(data[0]) == cbsMessage
}

// Joiner is the receiving side of the CTCH's RLC entity, in unacknowledged mode.
// The zero value has just tuned in.
type Joiner struct {
	next    uint8 // the sequence number
	inStep  bool  // the next octet continues message, or starts one
	message []byte
}

// Joining reports whether part of a message is in hand.
func (j *Joiner) Joining() bool { return len(j.message) > 0 }

// Add takes a FACH transport block, and returns the BMC messages that it ends,
// with their bits in BMC's order. A gap in the sequence loses the message in hand.
func (j *Joiner) Add(block []byte) (messages [][]byte, err error) {
	if !IsCTCH(block) {
		return nil, nil
	}
	indicators, data, err := splitBlock(block)
	if err != nil {
		*j = Joiner{}
		return nil, err
	}
	sequence := block[1] >> 1
	if sequence != j.next {
		*j = Joiner{}
	}
	j.next = (sequence + 1) % 128

	for i, indicator := range indicators {
		switch length := int(indicator >> 1); {
		case length == startsHere && i == 0 && j.Joining():
			*j = Joiner{}
			return nil, fmt.Errorf("RLC block %d starts a message, but the last has not ended", sequence)
		case length == startsHere && i == 0:
			j.inStep = true
		case length == padded && i == len(indicators)-1 && i > 0:
			return messages, nil
		case length > len(data):
			*j = Joiner{}
			return nil, fmt.Errorf("RLC block %d has a misplaced length indicator, %d", sequence, length)
		default:
			if j.keep(data[:length]); j.Joining() {
				messages = append(messages, j.message)
			}
			j.message, j.inStep, data = nil, true, data[length:]
		}
	}
	j.keep(data)
	return messages, nil
}

func splitBlock(block []byte) (indicators, data []byte, err error) {
	if len(block) != len(cbs.FACHBlock{}) {
		return nil, nil, fmt.Errorf("a CTCH block of %d octets, want %d", len(block), len(cbs.FACHBlock{}))
	}
	for end := 2; end <= len(block); end++ {
		if block[end-1]&1 == 0 {
			return block[2:end], block[end:], nil
		}
	}
	return nil, nil, fmt.Errorf("the length indicators of RLC block %d have no end", block[1]>>1)
}

func (j *Joiner) keep(data []byte) {
	if !j.inStep || len(j.message)+len(data) > maxMessage {
		j.message, j.inStep = nil, false
		return
	}
	for _, octet := range data {
		j.message = append(j.message, bits.Reverse8(octet))
	}
}
