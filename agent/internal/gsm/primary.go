package gsm

import (
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/sched/pch"
)

// writePrimary is an emergency write in one cell (TS 48.049 7.2.2.3).
func (c *call) writePrimary(cell *cell, p cbs.Primary, period time.Duration) error {
	switch old, err := cell.Primary, cell.Operational(); {
	case err != nil:
		return err
	case !old.Runs():
	case old.InDoubt():
		c.StopPrimary(cell.Cell, controller.ReloadedAs(p.Reference))
	case old.SameMessage(p.Reference):
		return controller.Collision(old.Reference, p.Reference)
	case old.ID.Rank() < p.ID.Rank():
		c.StopPrimary(cell.Cell, "gave way to "+p.String())
	default:
		return refusal(cbsp.BSCCapacityExceeded)
	}
	cell.pni = !cell.pni
	c.Page(cell.Cell, p, period)
	return nil
}

// killPrimary knows a notification whose period has just run out, too: else a
// replace that came a moment late would fail, and its warning be lost.
func (c *call) killPrimary(cell *cell, ref cbs.Reference, why string) error {
	p := cell.Primary
	if p == nil || !p.SameMessage(ref) || !p.Runs() && c.Store.Now()-p.Ended > controller.KeepFinished {
		return controller.ErrUnknown
	}
	c.KillPrimary(cell.Cell, why)
	return nil
}

func (b protocol) Page(index hal.Cell, p *cbs.Primary) (parts int) {
	c := b.cells[index]
	if c.onAir = nil; p != nil {
		c.onAir = new(hal.Primary(pch.Encode(*p, c.pni)))
		parts = len(c.onAir.Paging)
	}
	b.Radio.SetPrimary(index, c.onAir)
	return parts
}

// PrimarySent implements hal.GSMHost.
func (b *BSC) PrimarySent(index hal.Cell, sent *hal.Primary) {
	b.Lock()
	defer b.Unlock()
	if c := b.cells[index]; c.onAir == sent {
		b.Paged(c.Cell)
	}
}
