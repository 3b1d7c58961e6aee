package modemwire

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

const (
	// UMTSTickEvery is the most frames between two ticks of a cell.
	UMTSTickEvery = 16

	// MaxUMTSLead is the most occasions by which a tick may come early. It keeps
	// what the host has unconfirmed below hal.MaxAhead.
	MaxUMTSLead = 12
)

// UMTSFrame is the low 32 bits of a count of radio frames.
type UMTSFrame uint32

// Near is the full frame number with these low bits that is closest to f.
func (w UMTSFrame) Near(f cbs.UMTSFrame) cbs.UMTSFrame {
	return f + cbs.UMTSFrame(int32(w-UMTSFrame(f)))
}

// UMTSCell opens a UMTS cell.
type UMTSCell struct {
	Cell hal.Cell
	hal.UMTSCell
}

// Type implements Message.
func (*UMTSCell) Type() Type { return 0x30 }

func (m *UMTSCell) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 2, &m.ARFCN)
	number(c, 2, &m.CTCH.Period)
	number(c, 1, &m.CTCH.Offset)
	number(c, 1, &m.CTCH.Blocks)
}

// Blocks asks for transport blocks to be sent in a CTCH occasion.
type Blocks struct {
	Cell   hal.Cell
	Frame  UMTSFrame
	Count  int
	Blocks [cbs.MaxFACHBlocks]cbs.FACHBlock
}

// Type implements Message.
func (*Blocks) Type() Type { return 0x31 }

func (m *Blocks) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 4, &m.Frame)
	number(c, 1, &m.Count)
	c.require(m.Count >= 1 && m.Count <= len(m.Blocks))
	if c.reading {
		clear(m.Blocks[:])
	}
	for i := range min(m.Count, len(m.Blocks)) {
		c.array(m.Blocks[i][:])
	}
}

// ETWS sets a UMTS cell's primary notification.
type ETWS struct {
	Cell hal.Cell
	Tag  uint8 // for ETWSSent to name it by
	ETWS hal.ETWS
}

// Type implements Message.
func (*ETWS) Type() Type { return 0x32 }

func (m *ETWS) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Tag)
	number(c, 2, &m.ETWS.Reference.ID)
	number(c, 2, &m.ETWS.Reference.Serial)
	number(c, 2, &m.ETWS.Type)
	c.array(m.ETWS.Paging[:])
	c.array(m.ETWS.Change[:])
}

// ETWSStop ends a UMTS cell's primary notification.
type ETWSStop struct{ Cell hal.Cell }

// Type implements Message.
func (*ETWSStop) Type() Type { return 0x33 }

func (m *ETWSStop) fields(c *codec) { number(c, 1, &m.Cell) }

// UMTSState answers UMTSCell, and tells of each change after that.
type UMTSState struct{ CellState }

// Type implements Message.
func (*UMTSState) Type() Type { return 0xb0 }

// UMTSTick says that a frame is about to go out: a CTCH occasion, or a multiple
// of UMTSTickEvery.
type UMTSTick struct {
	Cell  hal.Cell
	Frame UMTSFrame
}

// Type implements Message.
func (*UMTSTick) Type() Type { return 0xb1 }

func (m *UMTSTick) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 4, &m.Frame)
}

// BlocksDone answers Blocks.
type BlocksDone struct {
	Cell   hal.Cell
	Frame  UMTSFrame
	Result Result
}

// Type implements Message.
func (*BlocksDone) Type() Type { return 0xb2 }

func (m *BlocksDone) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 4, &m.Frame)
	number(c, 1, &m.Result)
}

// ETWSSent says that the first paging of a primary notification is out.
type ETWSSent struct {
	Cell hal.Cell
	Tag  uint8
}

// Type implements Message.
func (*ETWSSent) Type() Type { return 0xb3 }

func (m *ETWSSent) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Tag)
}
