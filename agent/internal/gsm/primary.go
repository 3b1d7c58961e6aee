package gsm

import (
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/sched/pch"
)

const pagingChannel = "paging"

// A primary is a cell's ETWS primary notification. A cell has one at most.
type primary struct {
	cbs.Primary
	onAir   *hal.Primary
	life    ran.Countdown // not running if it is sent until killed
	arrived time.Time
	sent    uint32        // 1 once the radio has confirmed it
	ended   time.Duration // by the store's clock; 0 while it runs
}

func (p *primary) runs() bool { return p != nil && p.ended == 0 }

func (c *cell) primaryName() telemetry.Airing {
	return telemetry.Airing{Cell: c.Name, Channel: pagingChannel, Reference: c.primary.Reference}
}

// writePrimary is an emergency write in one cell (TS 48.049 7.2.2.3).
func (b *BSC) writePrimary(c *cell, p cbs.Primary, period time.Duration, arrived time.Time) error {
	switch err := c.operational(); {
	case err != nil:
		return err
	case !c.primary.runs():
	case c.InDoubt(c.primary.Reference):
		b.stopPrimary(c, reloadedAs(p.Reference))
	case c.primary.SameMessage(p.Reference):
		return refusal(cbsp.MessageReferenceAlreadyUsed)
	case c.primary.ID.Rank() < p.ID.Rank():
		b.stopPrimary(c, "gave way to "+p.String())
	default:
		return refusal(cbsp.BSCCapacityExceeded)
	}
	b.Confirm(c.Cell, p.Reference)
	c.pni = !c.pni
	b.startPrimary(c, &primary{Primary: p, life: ran.Start(period), arrived: arrived})
	return nil
}

func (b *BSC) startPrimary(c *cell, p *primary) {
	p.onAir = new(hal.Primary(pch.Encode(p.Primary, c.pni)))
	c.primary = p
	b.Radio.SetPrimary(c.Index, p.onAir)
	b.unsaved.cells[c] = true
}

// killPrimary knows a notification whose period has just run out, too: else a
// replace that came a moment late would fail, and its warning be lost.
func (b *BSC) killPrimary(c *cell, ref cbs.Reference, why string) error {
	p := c.primary
	if p == nil || !p.SameMessage(ref) || !p.runs() && b.Store.Now()-p.ended > keepFinished {
		return refusal(cbsp.MessageReferenceNotIdentified)
	}
	b.stopPrimary(c, why)
	c.primary = nil
	return nil
}

func (b *BSC) stopPrimary(c *cell, why string) {
	b.unsaved.cells[c] = true
	if c.primary.runs() {
		c.primary.ended = b.Store.Now()
		b.Radio.SetPrimary(c.Index, nil)
		b.Recorder.Ended(c.primaryName(), c.primary.sent, why)
	}
}

// PrimarySent implements hal.GSMHost.
func (b *BSC) PrimarySent(index hal.Cell, sent *hal.Primary) {
	b.Lock()
	defer b.Unlock()
	c := b.cells[index]
	if p := c.primary; p.runs() && p.onAir == sent && p.sent == 0 {
		p.sent = 1
		c.paging.Broadcasts++
		b.Recorder.FirstAired(c.primaryName(), p.arrived)
	}
}
