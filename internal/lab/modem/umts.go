package modem

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type umtsCell struct {
	cell
	settings hal.UMTSCell
	next     cbs.UMTSFrame // to tick for
	held     []modemwire.Blocks
	tag      uint8
}

// handleUMTS is handle for the UMTS messages.
func (e *Emulator) handleUMTS(m modemwire.Message) bool {
	switch m := m.(type) {
	case *modemwire.UMTSCell:
		return e.openUMTS(m)
	case *modemwire.Blocks:
		if c := e.umts[m.Cell]; c != nil && c.up() {
			return c.hold(m)
		}
	case *modemwire.ETWS:
		if c := e.umts[m.Cell]; c != nil && c.up() {
			c.tag = m.Tag
			c.baseband.SetETWS(0, new(m.ETWS))
		}
	case *modemwire.ETWSStop:
		if c := e.umts[m.Cell]; c != nil && c.up() {
			c.baseband.SetETWS(0, nil)
		}
	default:
		return false
	}
	return true
}

func (e *Emulator) openUMTS(m *modemwire.UMTSCell) bool {
	if old := e.umts[m.Cell]; old != nil && !old.closed || int(m.Cell) >= e.options.Welcome.UMTSCells {
		return false
	}
	c := &umtsCell{settings: m.UMTSCell}
	c.cell = cell{emulator: e, kind: c, id: m.Cell}
	e.umts[m.Cell] = c
	c.open()
	return true
}

func (c *umtsCell) start() (*baseband.Baseband, error) {
	config := c.config()
	config.UMTS = []hal.UMTSCell{c.settings}
	b, err := baseband.New(config)
	if err == nil {
		b.SetUMTSHost(c)
		b.Start(nil, nil)
		c.next = c.tickAfter(c.frameAt(c.emulator.clock.Now() + c.lead()))
	}
	return b, err
}

func (*umtsCell) state(s modemwire.CellState) modemwire.Message {
	return &modemwire.UMTSState{CellState: s}
}

func (c *umtsCell) lead() time.Duration {
	return min(c.emulator.lead, time.Duration(modemwire.MaxUMTSLead*c.settings.CTCH.Period)*cbs.UMTSFrameDuration)
}

func (c *umtsCell) frameAt(t time.Duration) cbs.UMTSFrame {
	return c.emulator.options.FirstUMTS + cbs.UMTSFrame(t/cbs.UMTSFrameDuration)
}

func (c *umtsCell) isOccasion(frame cbs.UMTSFrame) bool {
	return frame.SFN()%c.settings.CTCH.Period == c.settings.CTCH.Offset
}

func (c *umtsCell) tickAfter(frame cbs.UMTSFrame) cbs.UMTSFrame {
	for frame++; frame%modemwire.UMTSTickEvery != 0 && !c.isOccasion(frame); {
		frame++
	}
	return frame
}

func (c *umtsCell) tick(t time.Duration) time.Duration {
	e, now := c.emulator, c.frameAt(t)
	c.dropBefore(now + 1)
	for c.next = max(c.next, c.tickAfter(now)); c.next <= c.frameAt(t+c.lead()); c.next = c.tickAfter(c.next) {
		e.link.Queue(&modemwire.UMTSTick{Cell: c.id, Frame: modemwire.UMTSFrame(c.next)})
	}
	return time.Duration(c.next-e.options.FirstUMTS)*cbs.UMTSFrameDuration - c.lead()
}

func (c *umtsCell) hold(m *modemwire.Blocks) bool {
	frame := m.Frame.Near(c.next)
	if frame >= c.next || !c.isOccasion(frame) || m.Count > c.settings.CTCH.Blocks || len(c.held) == hal.MaxAhead {
		return false
	}
	c.held = append(c.held, *m)
	return true
}

// dropBefore gives up the blocks whose frame has gone by.
func (c *umtsCell) dropBefore(frame cbs.UMTSFrame) {
	for len(c.held) > 0 && c.held[0].Frame.Near(frame) < frame {
		c.finishOldest(modemwire.Late)
	}
}

func (c *umtsCell) finishOldest(result modemwire.Result) {
	c.emulator.link.Queue(&modemwire.BlocksDone{Cell: c.id, Frame: c.held[0].Frame, Result: result})
	c.held = c.held[1:]
}

func (c *umtsCell) NextBlocks(_ hal.Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) int {
	if c.dropBefore(frame); len(c.held) == 0 || c.held[0].Frame != modemwire.UMTSFrame(frame) {
		return 0
	}
	return copy(blocks, c.held[0].Blocks[:c.held[0].Count])
}

func (c *umtsCell) BlocksDone(_ hal.Cell, _ cbs.UMTSFrame, sent bool) { c.finishOldest(resultOf(sent)) }

func (c *umtsCell) ETWSSent(hal.Cell, *hal.ETWS) {
	c.emulator.link.Queue(&modemwire.ETWSSent{Cell: c.id, Tag: c.tag})
}
