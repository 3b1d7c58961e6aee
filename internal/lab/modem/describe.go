package modem

import (
	"cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// LTECell is a cell that the emulator reports in version 2. Its Timing needs
// OwnPeriods, and no Period.
type LTECell struct {
	hal.LTECell
	SISize     int
	Unreadable modemwire.Messages
}

// reports says whether the cell is the emulator's own.
func (c *lteCell) reports() bool { return len(c.emulator.options.LTE) > 0 }

func (c *lteCell) describe() {
	own := c.emulator.options.LTE[c.id]
	c.settings = own.LTECell
	c.settings.Timing.Period = cbs.SIB1Period // until the host chooses; nothing is listed
	c.emulator.link.Queue(&modemwire.LTESettings{
		Cell: c.id, EARFCN: cmp.Or(own.EARFCN, uint32(own.ARFCN)), ECGI: own.ECGI, TAC: own.TAC, PLMNs: own.PLMNs,
		SISize: own.SISize, Timing: own.Timing,
	})
}

func (c *lteCell) setPeriod(period int) bool {
	if !c.reports() || c.hasPeriod {
		return false
	}
	c.settings.Timing.Period, c.hasPeriod = period, true
	b, err := c.newBaseband()
	if err == nil {
		b.Skip(c.emulator.clock.Now())
		c.baseband = b
	}
	return err == nil
}

// Describe changes a cell's own settings, which restarts it if it is up.
func (e *Emulator) Describe(id hal.Cell, own LTECell) {
	e.do(func() {
		e.options.LTE[id] = own
		if c := e.lte[id]; c != nil && c.up() {
			c.baseband, c.closed = nil, true
			c.report(modemwire.RadioDown)
		}
	})
}

// SetUnreadable reports which of its stack's messages a cell cannot parse.
func (e *Emulator) SetUnreadable(id hal.Cell, messages modemwire.Messages) {
	e.do(func() {
		e.options.LTE[id].Unreadable = messages
		if c := e.lte[id]; c != nil && !c.closed {
			e.link.Queue(&modemwire.Unreadable{Cell: id, Messages: messages})
		}
	})
}

// detailHost makes a cell's Baseband pick subframes and name its losses.
type detailHost struct{ *lteCell }

func (detailHost) CellSettings(hal.Cell, cbs.LTETiming, int) {}
func (detailHost) CellUnreadable(hal.Cell, error)            {}

func (c detailHost) PlanPartlyDone(_ hal.Cell, _ cbs.LTEFrame, lost cbs.LTELoss) {
	if c.running != nil {
		c.running.Result, c.running.Lost = modemwire.Partly, lost
	}
}
