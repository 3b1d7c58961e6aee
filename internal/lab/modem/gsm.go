package modem

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type gsmCell struct {
	cell
	settings hal.GSMCell
	pages    []modemwire.Page // that have not begun
	tag      uint8
	block    int64 // the next CBCH block to tick for, in frames from radio time 0
}

func (e *Emulator) openGSM(m *modemwire.GSMCell) bool {
	if old := e.gsm[m.Cell]; old != nil && !old.closed || int(m.Cell) >= e.options.Welcome.GSMCells {
		return false
	}
	c := &gsmCell{settings: m.GSMCell}
	c.cell = cell{emulator: e, kind: c, id: m.Cell}
	e.gsm[m.Cell] = c
	c.open()
	return true
}

func (c *gsmCell) start() (*baseband.Baseband, error) {
	config := c.config()
	config.GSM = []hal.GSMCell{c.settings}
	b, err := baseband.New(config)
	if err == nil {
		b.Start(c, nil)
		c.block = c.blockAfter(c.emulator.clock.Now() + c.emulator.lead)
	}
	return b, err
}

func (*gsmCell) state(s modemwire.CellState) modemwire.Message {
	return &modemwire.GSMState{CellState: s}
}

// blockAfter is the first CBCH block that starts later than radio time t.
func (c *gsmCell) blockAfter(t time.Duration) int64 {
	frame := 26 * int64(t/cbs.GSMDuration(26))
	for cbs.GSMDuration(frame) <= t || c.multiframeOf(frame)%cbs.Multiframe != 0 {
		frame++
	}
	return frame
}

// multiframeOf is where the multiframe of a CBCH block starts.
func (c *gsmCell) multiframeOf(block int64) cbs.GSMFrame {
	return c.emulator.options.FirstGSM.Add(int(block%cbs.Hyperframe) - baseband.CBCHFrame(c.settings.CCCH))
}

func (c *gsmCell) tick(t time.Duration) time.Duration {
	e, next := c.emulator, c.blockAfter(t)
	c.refuse(modemwire.Late, func(slot hal.Slot) bool { return slot.Frame.Sub(c.multiframeOf(next)) < 0 })
	for c.block = max(c.block, next); cbs.GSMDuration(c.block)-e.lead <= t; c.block += cbs.Multiframe {
		e.link.Queue(&modemwire.GSMTick{Cell: c.id, Frame: c.multiframeOf(c.block)})
	}
	return cbs.GSMDuration(c.block) - e.lead
}

func (c *gsmCell) hold(m *modemwire.Page) bool {
	held := 0
	for _, p := range c.pages {
		if p.Slot == m.Slot {
			return false
		}
		if p.Slot.Channel == m.Slot.Channel {
			held++
		}
	}
	switch {
	case !c.settings.CBCH || m.Slot.Channel == cbs.Extended && !c.settings.Extended:
		return false
	case held == hal.MaxAhead:
		c.done(m.Slot, modemwire.NoRoom)
	default:
		c.pages = append(c.pages, *m)
	}
	return true
}

// refuse drops the waiting pages that match.
func (c *gsmCell) refuse(result modemwire.Result, match func(hal.Slot) bool) {
	c.pages = slices.DeleteFunc(c.pages, func(p modemwire.Page) bool {
		matched := match(p.Slot)
		if matched {
			c.done(p.Slot, result)
		}
		return matched
	})
}

func (c *gsmCell) done(slot hal.Slot, result modemwire.Result) {
	slot.Cell = c.id
	c.emulator.link.Queue(&modemwire.PageDone{Slot: slot, Result: result})
}

func (c *gsmCell) setPrimary(m *modemwire.Primary) {
	c.tag = m.Tag
	c.baseband.SetPrimary(0, new(m.Primary))
}

func (c *gsmCell) NextPage(due hal.Slot, page *cbs.AirPage) (hal.Slot, bool) {
	i := slices.IndexFunc(c.pages, func(p modemwire.Page) bool { return p.Slot.Channel == due.Channel && p.Slot.Frame == due.Frame })
	if i >= 0 {
		*page = c.pages[i].AirPage
		c.pages = slices.Delete(c.pages, i, i+1)
	}
	return due, i >= 0
}

func (c *gsmCell) PageDone(slot hal.Slot, sent bool) { c.done(slot, resultOf(sent)) }

func (c *gsmCell) PrimarySent(hal.Cell, *hal.Primary) {
	c.emulator.link.Queue(&modemwire.PrimarySent{Cell: c.id, Tag: c.tag})
}

func (*gsmCell) Load(hal.Cell, cbs.Channel, hal.Load) {}

func resultOf(sent bool) modemwire.Result {
	if sent {
		return modemwire.Sent
	}
	return modemwire.Failed
}
