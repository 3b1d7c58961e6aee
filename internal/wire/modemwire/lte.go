package modemwire

import (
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

// LTECell opens an LTE cell.
type LTECell struct {
	Cell hal.Cell
	hal.LTECell
}

// Type implements Message.
func (*LTECell) Type() Type { return 0x20 }

func (m *LTECell) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 4, &m.ARFCN) // an EARFCN may have 18 bits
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
	n := len(m.PLMNs)
	number(c, 1, &n)
	if c.require(n >= 1 && n <= MaxPLMNs); c.invalid {
		return
	}
	if c.reading {
		m.PLMNs = make([]cbs.PLMN, n)
	}
	for i := range m.PLMNs {
		c.array(m.PLMNs[i][:])
	}
	m.ECGI.PLMN = m.PLMNs[0]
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
}

// Type implements Message.
func (*PlanDone) Type() Type { return 0xa2 }

func (m *PlanDone) fields(c *codec) {
	c.period(&m.Cell, &m.Frame)
	number(c, 1, &m.Result)
}
