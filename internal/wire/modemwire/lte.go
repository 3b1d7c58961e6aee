package modemwire

import (
	"cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// LTEFrame is the low 32 bits of a count of radio frames.
type LTEFrame uint32

// Near is the full frame number with these low bits that is closest to f.
func (w LTEFrame) Near(f cbs.LTEFrame) cbs.LTEFrame {
	return f + cbs.LTEFrame(int32(w-LTEFrame(f)))
}

func (c *codec) period(cell *hal.Cell, frame *LTEFrame) {
	number(c, 1, cell)
	number(c, 4, frame)
	c.require(*frame%cbs.SIB1Period == 0)
}

// MaxPLMNs is the most networks that share a cell (TS 36.331 6.4).
const MaxPLMNs = 6

// maxARFCN is the highest that fits hal.LTECell.ARFCN.
const maxARFCN = 1<<14 - 1

// LTECell opens an LTE cell, in version 1.
type LTECell struct {
	Cell hal.Cell
	hal.LTECell
}

// Type implements Message.
func (*LTECell) Type() Type { return 0x20 }

func (m *LTECell) fields(c *codec) {
	number(c, 1, &m.Cell)
	earfcn := cmp.Or(m.EARFCN, uint32(m.ARFCN))
	if number(c, 4, &earfcn); c.reading {
		if m.ARFCN, m.EARFCN = uint16(earfcn&maxARFCN), 0; earfcn > maxARFCN {
			m.EARFCN = earfcn
		}
	}
	number(c, 4, &m.ECGI.ECI)
	number(c, 2, &m.TAC)
	t := &m.Timing
	number(c, 1, &t.OwnMessages)
	number(c, 1, &t.Window)
	number(c, 2, &t.Period)
	number(c, 2, &t.PagingCycle)
	number(c, 2, &t.NB)
	c.flag(&t.TDD)
	number(c, 1, &t.TDDConfig)
	c.plmns(&m.PLMNs, &m.ECGI)
}

// plmns is a cell's networks, of which the first is part of its identity.
func (c *codec) plmns(list *[]cbs.PLMN, id *cbs.ECGI) {
	n := len(*list)
	number(c, 1, &n)
	if c.require(n >= 1 && n <= MaxPLMNs); c.invalid {
		return
	}
	if c.reading {
		*list = make([]cbs.PLMN, n)
	}
	for i := range *list {
		c.array((*list)[i][:])
	}
	id.PLMN = (*list)[0]
}

// The subframes of a period, counted from the start of its first frame.
const (
	FirstSubframe = 5
	LastSubframe  = FirstSubframe + 10*cbs.SIB1Period - 1
)

// SI gives an SI message to the cell's next Plan.
type SI struct {
	Cell     hal.Cell
	Subframe uint8
	Octets   []byte
}

// Type implements Message.
func (*SI) Type() Type { return 0x21 }

func (m *SI) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Subframe)
	c.counted(2, &m.Octets, hal.MaxSIMessage)
	c.require(m.Subframe >= FirstSubframe && m.Subframe <= LastSubframe && len(m.Octets) > 0)
}

// Plan sets SIB1's list and the paging indications from a period on, and sends in
// that period the SI messages given since the last Plan.
type Plan struct {
	Cell   hal.Cell
	Frame  LTEFrame
	List   cbs.SIList
	Paging cbs.Indications
}

// Type implements Message.
func (*Plan) Type() Type { return 0x22 }

func (m *Plan) fields(c *codec) {
	c.period(&m.Cell, &m.Frame)
	for i := range m.List {
		number(c, 1, &m.List[i])
		c.require(m.List[i] == cbs.NoSIB || m.List[i] >= cbs.SIB10 && m.List[i] <= cbs.SIB12)
	}
	number(c, 1, &m.Paging)
	c.require(m.Paging <= cbs.ETWSIndication|cbs.CMASIndication)
}

// LTEState answers LTECell, and tells of each change after that.
type LTEState struct{ CellState }

// Type implements Message.
func (*LTEState) Type() Type { return 0xa0 }

// LTETick says that a period is about to start.
type LTETick struct {
	Cell  hal.Cell
	Frame LTEFrame
}

// Type implements Message.
func (*LTETick) Type() Type { return 0xa1 }

func (m *LTETick) fields(c *codec) { c.period(&m.Cell, &m.Frame) }

// PlanDone answers Plan.
type PlanDone struct {
	Cell   hal.Cell
	Frame  LTEFrame
	Result Result
	Lost   cbs.LTELoss // if the result is Partly
}

// Type implements Message.
func (*PlanDone) Type() Type { return 0xa2 }

func (m *PlanDone) fields(c *codec) {
	c.period(&m.Cell, &m.Frame)
	if number(c, 1, &m.Result); m.Result == Partly {
		c.loss(&m.Lost)
	} else if c.reading {
		m.Lost = cbs.LTELoss{}
	}
}
