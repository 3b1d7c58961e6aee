package cbsp

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/tocsin/tocsin/cbs"
)

// Form is a cell identification discriminator: which parts of a CGI name a
// cell, or a group of cells (TS 48.049 8.2.6).
type Form uint8

// The forms.
const (
	ByCGI    Form = 0
	ByLACCI  Form = 1
	ByCI     Form = 2
	ByLAI    Form = 4
	ByLAC    Form = 5
	AllCells Form = 6
)

func (f Form) known() bool   { return f <= AllCells && f != 3 }
func (f Form) hasPLMN() bool { return f == ByCGI || f == ByLAI }
func (f Form) hasLAC() bool  { return f.hasPLMN() || f == ByLACCI || f == ByLAC }
func (f Form) hasCI() bool   { return f <= ByCI }

// size is the number of octets in an identity.
func (f Form) size() int {
	return [...]int{ByCGI: 7, ByLACCI: 4, ByCI: 2, ByLAI: 5, ByLAC: 2, AllCells: 0}[f]
}

// CellID names one cell or several. The parts of CGI that Form leaves out are
// ignored, so CellID{CGI: c} names the cell c.
type CellID struct {
	Form Form
	CGI  cbs.CGI
}

// covers reports whether cell is among those that id names.
func (id CellID) covers(cell cbs.CGI) bool {
	return (!id.Form.hasPLMN() || id.CGI.PLMN == cell.PLMN) &&
		(!id.Form.hasLAC() || id.CGI.LAC == cell.LAC) &&
		(!id.Form.hasCI() || id.CGI.CI == cell.CI)
}

func (id CellID) String() string {
	switch id.Form {
	case ByLACCI:
		return fmt.Sprintf("LAC %d CI %d", id.CGI.LAC, id.CGI.CI)
	case ByCI:
		return fmt.Sprintf("CI %d", id.CGI.CI)
	case ByLAI:
		return fmt.Sprintf("LAI %v-%d", id.CGI.PLMN, id.CGI.LAC)
	case ByLAC:
		return fmt.Sprintf("LAC %d", id.CGI.LAC)
	case AllCells:
		return "all cells"
	default:
		return id.CGI.String()
	}
}

func (id CellID) appendTo(b []byte) []byte {
	if id.Form.hasPLMN() {
		b = append(b, id.CGI.PLMN[:]...)
	}
	if id.Form.hasLAC() {
		b = binary.BigEndian.AppendUint16(b, uint16(id.CGI.LAC))
	}
	if id.Form.hasCI() {
		b = binary.BigEndian.AppendUint16(b, uint16(id.CGI.CI))
	}
	return b
}

// cutCellID reads an identity from b, which holds at least form.size() octets.
func cutCellID(form Form, b []byte) (id CellID, rest []byte) {
	id.Form = form
	if form.hasPLMN() {
		id.CGI.PLMN, b = cbs.PLMN(b), b[3:]
	}
	if form.hasLAC() {
		id.CGI.LAC, b = cbs.LAC(binary.BigEndian.Uint16(b)), b[2:]
	}
	if form.hasCI() {
		id.CGI.CI, b = cbs.CI(binary.BigEndian.Uint16(b)), b[2:]
	}
	return id, b
}

// maxEntries is the most entries that fit a list of any kind and form.
const maxEntries = (math.MaxUint16 - 1) / (7 + countSize)

// CellList is a list of identities of one Form (TS 48.049 8.2.6). The list of
// all cells has one entry, whose Form is AllCells.
type CellList []CellID

// Resolve finds which of a BSC's own cells the list names. It returns their
// places in own, in order and once each, and a failure for each entry that names
// none of them. It leaves out the last such failures if need be, so that one for
// each own cell can be added and the list still fit a message.
func (l CellList) Resolve(own []cbs.CGI) (named []int, foreign []CellFailure) {
	isNamed := make([]bool, len(own))
	for _, id := range l {
		found := false
		for i, cell := range own {
			if id.covers(cell) {
				isNamed[i], found = true, true
			}
		}
		switch {
		case found || len(foreign)+len(own) >= maxEntries:
		case id.Form == ByLAI || id.Form == ByLAC:
			foreign = append(foreign, CellFailure{id, LAIOrLACNotValid})
		default:
			foreign = append(foreign, CellFailure{id, CellIdentityNotValid})
		}
	}
	for i, is := range isNamed {
		if is {
			named = append(named, i)
		}
	}
	return named, foreign
}

// CellFailure is an entry of a Failure List, the one list that may mix Forms
// (TS 48.049 8.2.11).
type CellFailure struct {
	Cell  CellID
	Cause Cause
}

// CellCount is an entry of a Number of Broadcasts Completed List
// (TS 48.049 8.2.10). A list for AllCells holds no count, and reads as one entry
// of CountUnknown.
type CellCount struct {
	Cell  CellID
	Count uint16
	Info  CountInfo
}

const countSize = 3

// CountInfo says whether a count can be believed.
type CountInfo uint8

// The kinds of count.
const (
	CountValid CountInfo = iota
	CountOverflow
	CountUnknown
)

// CellLoad is an entry of a Radio Resource Loading List (TS 48.049 8.2.12).
type CellLoad struct {
	Cell       CellID
	Load       uint8 // per cent of the channel for high and normal messages, and DRX
	Background uint8 // per cent for background messages
}

const loadSize = 2
