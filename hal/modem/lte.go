package modem

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type lteCell struct {
	cell
	frame    cbs.LTEFrame   // of the last tick
	standing modemwire.Plan // the last one given to the modem
	si       modemwire.SI
	plans    []heldPlan
}

type heldPlan struct {
	hal.Plan
	frame cbs.LTEFrame
	whole bool // the modem was given all of it
}

func newLTECell(s *session, id hal.Cell) *lteCell {
	c := &lteCell{}
	c.cell = cell{
		session: s, traffic: c, id: id, name: fmt.Sprintf("lte.cells[%d]", id),
		opening: &modemwire.LTECell{Cell: id, LTECell: s.radio.config.LTE[id]}, host: s.lte, clock: s.lteClock,
	}
	return c
}

func (c *lteCell) tick(low modemwire.LTEFrame) (ok bool) {
	frame := cbs.LTEFrame(low)
	if c.ticking {
		frame = low.Near(c.frame)
	}
	if !c.advance(time.Duration(frame-c.frame) * cbs.LTEFrameDuration) {
		return false
	}
	if c.frame = frame; len(c.plans) < hal.MaxAhead {
		c.give(heldPlan{Plan: c.lte.NextPlan(c.id, frame), frame: frame, whole: true})
	}
	return true
}

func (c *lteCell) give(p heldPlan) {
	if p.List == (cbs.SIList{}) && !c.onAir() && p.Paging == c.standing.Paging {
		return
	}
	for _, si := range p.SI {
		subframe := si.At - p.frame.Subframe(0)
		switch {
		case len(si.Octets) == 0:
		case len(si.Octets) > hal.MaxSIMessage || subframe < modemwire.FirstSubframe || subframe > modemwire.LastSubframe:
			p.whole = false
		default:
			c.si = modemwire.SI{Cell: c.id, Subframe: uint8(subframe), Octets: si.Octets}
			c.Queue(&c.si)
		}
	}
	c.standing = modemwire.Plan{Cell: c.id, Frame: modemwire.LTEFrame(p.frame), List: p.List, Paging: p.Paging}
	c.Queue(&c.standing)
	c.plans = append(c.plans, p)
}

func (c *lteCell) planDone(m *modemwire.PlanDone) (ok bool) {
	if len(c.plans) == 0 || modemwire.LTEFrame(c.plans[0].frame) != m.Frame {
		return false
	}
	c.noteResult(m.Result)
	c.finishOldest(m.Result == modemwire.Sent)
	return true
}

func (c *lteCell) finishOldest(sent bool) {
	p := c.plans[0]
	c.plans = slices.Delete(c.plans, 0, 1)
	if sent {
		c.radio.echo.Plan(c.id, p.frame, p.Plan)
	}
	if p.List != (cbs.SIList{}) {
		c.lte.PlanDone(c.id, p.frame, sent && p.whole)
	}
}

func (c *lteCell) overdue() bool { return len(c.plans) > 0 }

func (c *lteCell) onAir() bool { return c.standing.List != cbs.SIList{} }

func (c *lteCell) abandon() {
	for len(c.plans) > 0 {
		c.finishOldest(false)
	}
	c.standing = modemwire.Plan{}
}
