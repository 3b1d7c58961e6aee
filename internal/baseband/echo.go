package baseband

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// Echo writes as GSMTAP what a real radio has confirmed, for a capture. It is for
// one goroutine.
type Echo struct {
	b *Baseband // nil with no tap
}

// NewEcho checks the cells as New does. With a nil tap, the Echo does nothing.
func NewEcho(gsm []hal.GSMCell, lte []hal.LTECell, tap hal.Tap, umts ...hal.UMTSCell) (Echo, error) {
	b, err := New(Config{GSM: gsm, LTE: lte, UMTS: umts, Send: func(datagram []byte) bool { tap(datagram); return true }})
	if tap == nil {
		b = nil
	}
	return Echo{b}, err
}

// Page writes a page that went in so many blocks.
func (e Echo) Page(slot hal.Slot, page *cbs.AirPage, blocks int) {
	if e.b == nil {
		return
	}
	c := e.b.gsm.cells[slot.Cell]
	for n := range blocks {
		block := CBCHBlock(page, blocks, n)
		c.air.send(c.sdcchHeader(gsmtap.CBCH, slot.Frame.Add(n*cbs.Multiframe+CBCHFrame(c.CCCH))), block[:])
	}
}

// Primary writes a notification once, as one paging group would get it from the
// multiframe that starts at the given frame.
func (e Echo) Primary(cell hal.Cell, frame cbs.GSMFrame, p *hal.Primary) {
	if e.b == nil {
		return
	}
	c := e.b.gsm.cells[cell]
	c.sendDedicated(frame, p.Dedicated[:])
	for n := range p.Paging {
		c.page(frame.Add(n*c.CCCH.Multiframes*cbs.Multiframe+pagingFrames(c.CCCH)[0]), p.Paging[n], 0)
	}
}

// SetLTE gives a cell the settings that its radio has reported.
func (e Echo) SetLTE(cell hal.Cell, settings hal.LTECell) {
	if e.b != nil {
		e.b.lte.cells[cell] = newLTECell(&e.b.air, cell, settings)
	}
}

// Plan writes one period, but for what was lost. An SI message has the subframe
// that the host advised, as a radio does not say which it took.
func (e Echo) Plan(cell hal.Cell, frame cbs.LTEFrame, plan hal.Plan, lost cbs.LTELoss) {
	if e.b == nil {
		return
	}
	c, start := e.b.lte.cells[cell], frame.Subframe(SIB1Subframe)
	if frame < c.frame {
		c.refreshAt = 0 // the radio's clock has started again
	}
	for place, isLost := range lost.SI {
		if isLost {
			plan.SI[place] = hal.SIMessage{}
		}
	}
	c.begin(start, plan)
	c.lost.Paging = lost.Paging
	for s := start; s < start+periodSubframes; s = c.nextBusy(s, start+periodSubframes) {
		c.send(s)
	}
}

// Blocks writes a CTCH occasion, and SIB5 if that is due.
func (e Echo) Blocks(cell hal.Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) {
	if e.b == nil {
		return
	}
	c := e.b.umts.cells[cell]
	if frame+sib5Period < c.sib5At {
		c.sib5At = 0 // the radio's clock has started again
	}
	c.announce(frame)
	c.sendBlocks(frame, blocks)
}

// ETWS writes a UMTS notification once in each of its forms.
func (e Echo) ETWS(cell hal.Cell, frame cbs.UMTSFrame, notification *hal.ETWS) {
	if e.b != nil {
		e.b.SetETWS(cell, notification)
		e.b.umts.cells[cell].page(frame)
	}
}
