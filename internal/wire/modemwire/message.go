package modemwire

import (
	"fmt"

	"github.com/tocsin/tocsin/hal"
)

// The versions of the messages.
const (
	Version  = 1 // the oldest, which every host speaks
	Version2 = 2
)

// MaxCells is the most cells of each technology.
const MaxCells = 255

// Type is a message's first octet. The modem's messages have its top bit set.
type Type uint8

func (t Type) String() string { return fmt.Sprintf("0x%02x", uint8(t)) }

// Message is a pointer to one of this package's messages.
type Message interface {
	Type() Type
	fields(*codec)
}

func allMessages() []Message {
	return []Message{
		&Hello{}, &Welcome{}, &Reject{},
		&GSMCell{}, &Page{}, &Cancel{}, &Primary{}, &PrimaryStop{},
		&GSMState{}, &GSMTick{}, &PageDone{}, &Load{}, &PrimarySent{},
		&LTECell{}, &SI{}, &Plan{}, &LTEState{}, &LTETick{}, &PlanDone{},
		&LTEOpen{}, &SIPeriod{}, &SIWindow{}, &LTESettings{}, &Unreadable{},
		&UMTSCell{}, &Blocks{}, &ETWS{}, &ETWSStop{}, &UMTSState{}, &UMTSTick{}, &BlocksDone{}, &ETWSSent{},
	}
}

// Hello is the host's first message, with the versions that it speaks.
type Hello struct{ Oldest, Newest uint8 }

// Type implements Message.
func (*Hello) Type() Type { return 0x01 }

func (m *Hello) fields(c *codec) {
	number(c, 1, &m.Oldest)
	number(c, 1, &m.Newest)
}

// Capabilities are the optional things that a modem can do.
type Capabilities uint16

// The capabilities.
const (
	ExtendedCBCH Capabilities = 1 << iota
	TDD
	UMTS
)

// MaxFirmware is the length of the longest name of a firmware.
const MaxFirmware = 64

// Welcome answers Hello.
type Welcome struct {
	Version            uint8 // the one chosen, or the modem's own if the host offered none that it speaks
	GSMCells, LTECells int
	Capabilities       Capabilities
	Firmware           []byte
	UMTSCells          int // sent only with the UMTS capability
}

// Type implements Message.
func (*Welcome) Type() Type { return 0x81 }

func (m *Welcome) fields(c *codec) {
	number(c, 1, &m.Version)
	number(c, 1, &m.GSMCells)
	number(c, 1, &m.LTECells)
	number(c, 2, &m.Capabilities)
	c.counted(1, &m.Firmware, MaxFirmware)
	if m.Capabilities&UMTS != 0 {
		number(c, 1, &m.UMTSCells)
	} else if c.reading {
		m.UMTSCells = 0
	}
}

// Reject says that the modem did nothing with a message.
type Reject struct {
	Refused Type
	Known   bool // the type is known, but the message was invalid or out of turn
}

// Type implements Message.
func (*Reject) Type() Type { return 0x82 }

func (m *Reject) fields(c *codec) {
	number(c, 1, &m.Refused)
	c.flag(&m.Known)
}

// State says whether a cell can transmit, or why not.
type State uint8

// The states. Any other is down too.
const (
	Up State = iota
	RadioDown
	Mismatch
)

func (s State) String() string {
	switch s {
	case Up:
		return "the cell is up"
	case RadioDown:
		return "its radio cannot transmit"
	case Mismatch:
		return "the cell's settings are not the modem's own; make the two configurations agree"
	default:
		return fmt.Sprintf("fault %d", uint8(s))
	}
}

// CellState is the body of GSMState, LTEState and UMTSState.
type CellState struct {
	Cell  hal.Cell
	State State
}

func (m *CellState) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.State)
}

// Result is how a page, a plan or an occasion ended.
type Result uint8

// The results. Any other is not sent either.
const (
	Sent Result = iota
	Cancelled
	Late
	NoRoom
	Failed
	Partly // of a plan, in version 2
)
