package modemwire

import (
	"math"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// The LTE messages that version 2 adds.

// LTEOpen opens an LTE cell, and asks for its settings.
type LTEOpen struct{ Cell hal.Cell }

// Type implements Message.
func (*LTEOpen) Type() Type { return 0x23 }

func (m *LTEOpen) fields(c *codec) { number(c, 1, &m.Cell) }

// SIPeriod gives the si-Periodicity of the warnings, before a cell's first Plan.
type SIPeriod struct {
	Cell   hal.Cell
	Period int
}

// Type implements Message.
func (*SIPeriod) Type() Type { return 0x24 }

func (m *SIPeriod) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 2, &m.Period)
	c.require(isPowerOfTwo(m.Period, 8, 512))
}

func isPowerOfTwo(n, least, most int) bool { return n >= least && n <= most && n&(n-1) == 0 }

// SIWindow is an SI that the modem may send in any subframe from First to Last.
type SIWindow struct {
	SI
	Place       int
	First, Last uint8
}

// Type implements Message.
func (*SIWindow) Type() Type { return 0x25 }

func (m *SIWindow) fields(c *codec) {
	m.SI.fields(c)
	number(c, 1, &m.Place)
	number(c, 1, &m.First)
	number(c, 1, &m.Last)
	c.require(m.Place < len(cbs.SIList{}) && FirstSubframe <= m.First && m.First <= m.Subframe && m.Subframe <= m.Last && m.Last <= LastSubframe)
}

// UnknownEARFCN is the EARFCN of a modem that does not know its own.
const UnknownEARFCN = math.MaxUint32

// LTESettings says what a cell really is, before each LTEState that says it is up.
type LTESettings struct {
	Cell   hal.Cell
	EARFCN uint32
	ECGI   cbs.ECGI
	TAC    cbs.TAC
	PLMNs  []cbs.PLMN
	SISize int           // octets of the largest SI message
	Timing cbs.LTETiming // but for Period
}

// Type implements Message.
func (*LTESettings) Type() Type { return 0xa3 }

func (m *LTESettings) fields(c *codec) {
	t := &m.Timing
	number(c, 1, &m.Cell)
	number(c, 4, &m.EARFCN)
	number(c, 4, &m.ECGI.ECI)
	number(c, 2, &m.TAC)
	number(c, 2, &m.SISize)
	number(c, 1, &t.Window)
	number(c, 2, &t.PagingCycle)
	number(c, 2, &t.NB)
	c.flag(&t.TDD)
	number(c, 1, &t.TDDConfig)
	c.plmns(&m.PLMNs, &m.ECGI)
	number(c, 1, &t.OwnMessages)
	c.require(m.SISize > 0 && slices.Contains([]int{1, 2, 5, 10, 15, 20, 40}, t.Window) && t.TDDConfig <= 6)
	c.require(isPowerOfTwo(t.PagingCycle, 32, 256) && isPowerOfTwo(t.NB, t.PagingCycle/32, 4*t.PagingCycle))
	c.require(t.OwnMessages >= 1 && t.OwnMessages <= len(t.OwnPeriods))
	for i := range t.OwnPeriods {
		if i < t.OwnMessages {
			number(c, 2, &t.OwnPeriods[i])
			c.require(isPowerOfTwo(int(t.OwnPeriods[i]), 8, 512))
		} else if c.reading {
			t.OwnPeriods[i] = 0
		}
	}
}

// Messages is a set of the kinds of message that a stack gives its modem.
type Messages uint8

// The kinds.
const (
	UnreadableSIB1 Messages = 1 << iota
	UnreadableSIB2
	UnreadablePaging
)

func (m Messages) String() string {
	var names []string
	for i, name := range []string{"SIB1", "SIB2", "paging"} {
		if m>>i&1 != 0 {
			names = append(names, name)
		}
	}
	if m>>3 != 0 {
		names = append(names, "other messages")
	}
	return strings.Join(names, " and ")
}

// Unreadable says which of its stack's messages the modem cannot parse.
type Unreadable struct {
	Cell     hal.Cell
	Messages Messages
}

// Type implements Message.
func (*Unreadable) Type() Type { return 0xa4 }

func (m *Unreadable) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Messages)
}

// loss is what follows the result Partly.
func (c *codec) loss(lost *cbs.LTELoss) {
	var octets [1 + len(lost.Paging)/8]byte
	bit := func(flag *bool, octet int, mask byte) {
		if c.reading {
			*flag = octets[octet]&mask != 0
		} else if *flag {
			octets[octet] |= mask
		}
	}
	if c.reading {
		c.array(octets[:])
	}
	for place := range lost.SI {
		bit(&lost.SI[place], 0, 1<<place)
	}
	bit(&lost.SIB1, 0, 0x08)
	for i := range lost.Paging {
		bit(&lost.Paging[i], 1+i/8, 0x80>>(i%8))
	}
	if !c.reading {
		c.array(octets[:])
	}
}
