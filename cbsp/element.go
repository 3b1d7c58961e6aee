package cbsp

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// iei is an information element's identifier (TS 48.049 8.2.1).
type iei uint8

const (
	ieMessageContent iei = iota + 1
	ieOldSerial
	ieNewSerial
	ieCellList
	ieCategory
	ieRepetitionPeriod
	ieBroadcastsRequested
	ieCompletedList
	ieFailureList
	ieLoadingList
	ieCause
	ieDCS
	ieRecovery
	ieMessageID
	ieEmergency
	ieWarningType
	ieSecurityInfo
	ieChannel
	ieNumberOfPages
	ieSchedulePeriod
	ieReservedSlots
	ieBroadcastType
	ieWarningPeriod
	ieKeepAlivePeriod
)

// Only a list says how long it is, so an unknown element cannot be skipped.
const listSize = -1

var elements = [...]struct {
	name string
	size int
}{
	ieMessageContent:      {"Message Content", 1 + cbs.PageSize},
	ieOldSerial:           {"Old Serial Number", 2},
	ieNewSerial:           {"New Serial Number", 2},
	ieCellList:            {"Cell List", listSize},
	ieCategory:            {"Category", 1},
	ieRepetitionPeriod:    {"Repetition Period", 2},
	ieBroadcastsRequested: {"Number of Broadcasts Requested", 2},
	ieCompletedList:       {"Number of Broadcasts Completed List", listSize},
	ieFailureList:         {"Failure List", listSize},
	ieLoadingList:         {"Radio Resource Loading List", listSize},
	ieCause:               {"Cause", 1},
	ieDCS:                 {"Data Coding Scheme", 1},
	ieRecovery:            {"Recovery Indication", 1},
	ieMessageID:           {"Message Identifier", 2},
	ieEmergency:           {"Emergency Indicator", 1},
	ieWarningType:         {"Warning Type", 2},
	ieSecurityInfo:        {"Warning Security Information", len(cbs.SecurityInfo{})},
	ieChannel:             {"Channel Indicator", 1},
	ieNumberOfPages:       {"Number of Pages", 1},
	ieSchedulePeriod:      {"Schedule Period", 1},
	ieReservedSlots:       {"Number of Reserved Slots", 1},
	ieBroadcastType:       {"Broadcast Message Type", 1},
	ieWarningPeriod:       {"Warning Period", 1},
	ieKeepAlivePeriod:     {"Keep Alive Repetition Period", 1},
}

func (id iei) known() bool { return id > 0 && int(id) < len(elements) }

func (id iei) String() string {
	if !id.known() {
		return fmt.Sprintf("element 0x%02x", uint8(id))
	}
	return elements[id].name
}

// categories are in the order of their codes (TS 48.049 8.2.7).
var categories = []cbs.Category{cbs.High, cbs.Background, cbs.Normal}

// The longest periods that can be coded.
const (
	MaxRepetitionPeriod = 4095 // in slots
	maxWarningPeriod    = time.Hour
	maxKeepAlivePeriod  = 2 * time.Minute
)

// periodBands give the Warning Period and the Keep Alive Repetition Period their
// codes, in steps that widen (TS 48.049 8.2.25, 8.2.27).
var periodBands = [...]struct {
	lastCode uint8
	step     time.Duration
}{{10, time.Second}, {20, 2 * time.Second}, {38, 5 * time.Second}, {86, 10 * time.Second}, {186, 30 * time.Second}}

// periodOf reads an undefined code as the longest period, and is then not ok.
func periodOf(code uint8) (period time.Duration, ok bool) {
	var below uint8
	for _, band := range periodBands {
		period += time.Duration(min(code, band.lastCode)-below) * band.step
		if code <= band.lastCode {
			return period, true
		}
		below = band.lastCode
	}
	return period, false
}

// periodCode rounds up, so that no warning is cut short.
func periodCode(period time.Duration) (code uint8) {
	for ; ; code++ {
		if p, ok := periodOf(code); p >= period || !ok {
			return code
		}
	}
}
