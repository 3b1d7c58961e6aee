package modem

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type lteCell struct {
	cell
	detail     hal.LTEDetailHost // nil if the host is not one
	settings   hal.LTECell       // in force
	siSize     int
	reported   *modemwire.LTESettings // for the next time that it comes up
	unreadable modemwire.Messages

	frame    cbs.LTEFrame   // of the last tick
	standing modemwire.Plan // the last one given to the modem
	si       modemwire.SIWindow
	plans    []heldPlan
}

type heldPlan struct {
	hal.Plan
	frame cbs.LTEFrame
	whole bool // the modem was given all of it
}

func newLTECell(s *session, id hal.Cell) *lteCell {
	c := &lteCell{settings: s.radio.config.LTE[id]}
	c.detail, _ = s.lte.(hal.LTEDetailHost)
	c.cell = cell{
		session: s, traffic: c, id: id, name: fmt.Sprintf("lte.cells[%d]", id),
		opening: &modemwire.LTECell{Cell: id, LTECell: c.settings}, host: s.lte, clock: s.lteClock,
	}
	if s.version >= modemwire.Version2 {
		c.opening = &modemwire.LTEOpen{Cell: id}
	}
	return c
}

func (c *lteCell) tick(low modemwire.LTEFrame) (ok bool) {
	frame := cbs.LTEFrame(low)
	if c.up {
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
	for place, si := range p.SI {
		subframe := si.At - p.frame.Subframe(0)
		switch {
		case len(si.Octets) == 0:
		case len(si.Octets) > hal.MaxSIMessage || subframe < modemwire.FirstSubframe || subframe > modemwire.LastSubframe:
			p.whole = false
		case c.version < modemwire.Version2:
			c.si.SI = modemwire.SI{Cell: c.id, Subframe: uint8(subframe), Octets: si.Octets}
			c.Queue(&c.si.SI)
		default:
			first, last := baseband.Window(c.settings.Timing, p.frame, si.At)
			c.si = modemwire.SIWindow{
				SI:    modemwire.SI{Cell: c.id, Subframe: uint8(subframe), Octets: si.Octets},
				Place: place, First: uint8(first - p.frame.Subframe(0)), Last: uint8(last - p.frame.Subframe(0)),
			}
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
	c.finishOldest(m.Result, m.Lost)
	return true
}

func (c *lteCell) finishOldest(result modemwire.Result, lost cbs.LTELoss) {
	p := c.plans[0]
	c.plans = slices.Delete(c.plans, 0, 1)
	if result == modemwire.Sent || result == modemwire.Partly {
		c.radio.echo.Plan(c.id, p.frame, p.Plan, lost)
	}
	switch {
	case p.List == cbs.SIList{}:
	case result == modemwire.Partly && p.whole && c.detail != nil:
		c.detail.PlanPartlyDone(c.id, p.frame, lost)
	default:
		c.lte.PlanDone(c.id, p.frame, result == modemwire.Sent && p.whole)
	}
}

func (c *lteCell) overdue() bool { return len(c.plans) > 0 }

func (c *lteCell) onAir() bool { return c.standing.List != cbs.SIList{} }

func (c *lteCell) abandon() {
	for len(c.plans) > 0 {
		c.finishOldest(modemwire.Failed, cbs.LTELoss{})
	}
	c.standing = modemwire.Plan{}
}
