package baseband

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// Lengths in frames.
const (
	umtsTick     = 16  // so that a cell with few occasions ticks too
	sib5Period   = 128 // a real cell's is in its MIB, which we do not send
	changePeriod = 64  // for handsets that enter CELL_FACH during a warning
)

// SetUMTSHost is hal.UMTSRadio's. It comes before Start.
func (b *Baseband) SetUMTSHost(host hal.UMTSHost) { b.umts.host = host }

// SetETWS is hal.UMTSRadio's, and may be called from anywhere. Once it returns,
// nothing more of the notification that it replaces goes out.
func (b *Baseband) SetETWS(cell hal.Cell, e *hal.ETWS) {
	b.air.Lock()
	defer b.air.Unlock()
	b.umts.cells[cell].etws = etws{ETWS: e}
}

// umtsCells runs the UMTS cells, which share a frame clock. An occasion is asked
// for, sent and confirmed in one step, so nothing is ever held.
type umtsCells struct {
	ticker
	air         *air
	host        hal.UMTSHost
	cells       []*umtsCell
	first, next cbs.UMTSFrame
	blocks      [cbs.MaxFACHBlocks]cbs.FACHBlock
}

func (u *umtsCells) start() {
	for _, c := range u.cells {
		u.host.CellUp(c.id)
	}
}

func (u *umtsCells) due() time.Duration {
	if len(u.cells) == 0 {
		return never
	}
	return time.Duration(u.next-u.first) * cbs.UMTSFrameDuration
}

// seekAfter finds the first frame that starts later than t and has work to do.
func (u *umtsCells) seekAfter(t time.Duration) {
	if len(u.cells) == 0 {
		return
	}
	from := u.first + cbs.UMTSFrame(t/cbs.UMTSFrameDuration) + 1
	u.next = (from + umtsTick - 1) / umtsTick * umtsTick
	u.air.Lock()
	defer u.air.Unlock()
	for _, c := range u.cells {
		if u.next = min(u.next, c.CTCH.Frame(c.CTCH.Occasion(from))); c.etws.ETWS != nil {
			u.next = from
		}
	}
}

func (u *umtsCells) step() {
	u.tick(u.host, u.due())
	frame := u.next
	for _, c := range u.cells {
		c.announce(frame)
		if first := c.page(frame); first != nil {
			u.host.ETWSSent(c.id, first)
		}
		if frame.SFN()%c.CTCH.Period != c.CTCH.Offset {
			continue
		}
		if n := u.host.NextBlocks(c.id, frame, u.blocks[:c.CTCH.Blocks]); n > 0 {
			u.host.BlocksDone(c.id, frame, c.sendBlocks(frame, u.blocks[:n]))
		}
	}
	u.seekAfter(u.due())
}

func (u *umtsCells) skip(now time.Duration) {
	if u.due() <= now {
		u.seekAfter(now)
		u.tick(u.host, now)
	}
}

type umtsCell struct {
	hal.UMTSCell
	air    *air
	id     hal.Cell
	sib5   []byte
	sib5At cbs.UMTSFrame
	etws   etws
}

// etws is a primary notification, and how far it has got.
type etws struct {
	*hal.ETWS
	paged, dedicated bool
	changeAt         cbs.UMTSFrame
}

func newUMTSCell(a *air, id hal.Cell, cell hal.UMTSCell) (*umtsCell, error) {
	sib5, err := utra.EncodeSIB5(cell.CTCH)
	return &umtsCell{UMTSCell: cell, air: a, id: id, sib5: sib5}, err
}

func (c *umtsCell) announce(frame cbs.UMTSFrame) {
	if frame >= c.sib5At && c.emit(gsmtap.SIB5, frame, c.sib5) {
		c.sib5At = frame + sib5Period
	}
}

// page sends a frame's share of the notification, and returns the notification
// if that was its first paging.
func (c *umtsCell) page(frame cbs.UMTSFrame) (first *hal.ETWS) {
	c.air.Lock()
	defer c.air.Unlock()
	e := &c.etws
	if e.ETWS == nil {
		return nil
	}
	if c.emit(gsmtap.UMTSPCCH, frame, e.Paging[:]) && !e.paged {
		e.paged, first = true, e.ETWS
	}
	if frame >= e.changeAt && c.emit(gsmtap.BCCHOnFACH, frame, e.Change[:]) {
		e.changeAt = frame + changePeriod
	}
	if !e.dedicated {
		e.dedicated = c.emit(gsmtap.DCCH, frame, utra.EncodeDedicated(e.Reference, e.Type))
	}
	return first
}

func (c *umtsCell) sendBlocks(frame cbs.UMTSFrame, blocks []cbs.FACHBlock) bool {
	for i := range blocks {
		if !c.emit(gsmtap.FACH, frame, blocks[i][:]) {
			return false
		}
	}
	return true
}

func (c *umtsCell) emit(channel gsmtap.Channel, frame cbs.UMTSFrame, payload []byte) bool {
	return c.air.send(gsmtap.Header{Channel: channel, ARFCN: c.ARFCN, Frame: uint32(frame)}, payload)
}
