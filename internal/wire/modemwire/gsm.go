package modemwire

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// GSMCell opens a GSM cell.
type GSMCell struct {
	Cell hal.Cell
	hal.GSMCell
}

// Type implements Message.
func (*GSMCell) Type() Type { return 0x10 }

func (m *GSMCell) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 2, &m.ARFCN)
	c.flag(&m.CBCH)
	c.flag(&m.Extended)
	c.flag(&m.CCCH.Combined)
	number(c, 1, &m.CCCH.Timeslots)
	number(c, 1, &m.CCCH.GrantBlocks)
	number(c, 1, &m.CCCH.Multiframes)
}

func (c *codec) channel(cell *hal.Cell, channel *cbs.Channel) {
	number(c, 1, cell)
	number(c, 1, channel)
	c.require(*channel <= cbs.Extended)
}

func (c *codec) slot(s *hal.Slot) {
	c.channel(&s.Cell, &s.Channel)
	number(c, 4, &s.Frame)
	c.require(s.Frame < cbs.Hyperframe && int(s.Frame%cbs.SlotFrames) == s.Channel.Offset())
}

// Page asks for a page to be sent in a slot.
type Page struct {
	Slot hal.Slot
	cbs.AirPage
}

// Type implements Message.
func (*Page) Type() Type { return 0x11 }

func (m *Page) fields(c *codec) {
	c.slot(&m.Slot)
	c.flag(&m.Schedule)
	c.array(m.Octets[:])
}

// Cancel withdraws a page that has not begun.
type Cancel struct{ Slot hal.Slot }

// Type implements Message.
func (*Cancel) Type() Type { return 0x12 }

func (m *Cancel) fields(c *codec) { c.slot(&m.Slot) }

// Primary sets a cell's primary notification.
type Primary struct {
	Cell hal.Cell
	Tag  uint8 // for PrimarySent to name it by
	hal.Primary
}

// Type implements Message.
func (*Primary) Type() Type { return 0x13 }

func (m *Primary) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Tag)
	c.array(m.Notification[:])
	for i := range m.Paging {
		c.array(m.Paging[i][:])
	}
	c.array(m.Dedicated[:])
}

// PrimaryStop ends a cell's primary notification.
type PrimaryStop struct{ Cell hal.Cell }

// Type implements Message.
func (*PrimaryStop) Type() Type { return 0x14 }

func (m *PrimaryStop) fields(c *codec) { number(c, 1, &m.Cell) }

// GSMState answers GSMCell, and tells of each change after that.
type GSMState struct{ CellState }

// Type implements Message.
func (*GSMState) Type() Type { return 0x90 }

// GSMTick says that the CBCH block of a multiframe is about to go out.
type GSMTick struct {
	Cell  hal.Cell
	Frame cbs.GSMFrame // the multiframe's first
}

// Type implements Message.
func (*GSMTick) Type() Type { return 0x91 }

func (m *GSMTick) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 4, &m.Frame)
	c.require(m.Frame < cbs.Hyperframe && m.Frame%cbs.Multiframe == 0)
}

// PageDone answers Page.
type PageDone struct {
	Slot   hal.Slot
	Result Result
}

// Type implements Message.
func (*PageDone) Type() Type { return 0x92 }

func (m *PageDone) fields(c *codec) {
	c.slot(&m.Slot)
	number(c, 1, &m.Result)
}

// Load is a CBCH load indication.
type Load struct {
	Cell    hal.Cell
	Channel cbs.Channel
	hal.Load
}

// Type implements Message.
func (*Load) Type() Type { return 0x93 }

func (m *Load) fields(c *codec) {
	c.channel(&m.Cell, &m.Channel)
	c.flag(&m.Overflow)
	number(c, 1, &m.Slots)
	c.require(m.Slots >= 1 && m.Slots <= 15)
}

// PrimarySent says that the first block of a primary notification is out.
type PrimarySent struct {
	Cell hal.Cell
	Tag  uint8
}

// Type implements Message.
func (*PrimarySent) Type() Type { return 0x94 }

func (m *PrimarySent) fields(c *codec) {
	number(c, 1, &m.Cell)
	number(c, 1, &m.Tag)
}
