package baseband

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// Window is the part of the SI window around at that lies in the period that
// starts at frame (TS 36.331 5.2.3).
func Window(t cbs.LTETiming, frame cbs.LTEFrame, at cbs.Subframe) (first, last cbs.Subframe) {
	if t.Window < 1 || t.Period < 1 {
		return at, at
	}
	opens := at - at%cbs.LTEFrame(t.Period).Subframe(0)%cbs.Subframe(t.Window)
	start := frame.Subframe(SIB1Subframe)
	return max(opens, start), min(opens+cbs.Subframe(t.Window), start+periodSubframes) - 1
}

type lteCell struct {
	hal.LTECell
	air     *air
	id      hal.Cell
	retries bool // an SI message that fails is tried again in the rest of its window

	plan   hal.Plan
	frame  cbs.LTEFrame
	lost   cbs.LTELoss
	failed bool // more was lost than can be named

	sib1      map[cbs.SIList][]byte
	listed    cbs.SIList
	refreshAt cbs.Subframe
}

func newLTECell(a *air, id hal.Cell, cell hal.LTECell) *lteCell {
	return &lteCell{LTECell: cell, air: a, id: id, sib1: map[cbs.SIList][]byte{}}
}

func (c *lteCell) begin(now cbs.Subframe, plan hal.Plan) {
	c.plan, c.frame, c.lost, c.failed = plan, now.Frame(), cbs.LTELoss{}, false
	for place, si := range plan.SI {
		c.lost.SI[place] = len(si.Octets) > 0 // until it has gone
	}
	if plan.List == c.listed && now < c.refreshAt {
		return
	}
	if c.sib1[plan.List] == nil {
		c.sib1[plan.List], _ = encodeSIB1(c.LTECell, plan.List) // a list that fails leaves the plan unsent
	}
	if sib1 := c.sib1[plan.List]; sib1 != nil && c.emit(gsmtap.BCCH, now, sib1) {
		c.listed, c.refreshAt = plan.List, now+sib1Refresh
	} else {
		c.lost.SIB1 = true
	}
}

func (c *lteCell) finish(host hal.LTEHost) {
	listed, whole := c.plan.List != cbs.SIList{}, !c.failed && c.lost == cbs.LTELoss{}
	c.plan = hal.Plan{}
	switch detail, ok := host.(hal.LTEDetailHost); {
	case !listed:
	case ok && !whole && !c.failed:
		detail.PlanPartlyDone(c.id, c.frame, c.lost)
	default:
		host.PlanDone(c.id, c.frame, whole)
	}
}

func (c *lteCell) pages(s cbs.Subframe) bool {
	return c.plan.Paging != 0 && c.Timing.IsPagingOccasion(s)
}

func (c *lteCell) send(now cbs.Subframe) {
	if c.pages(now) {
		lost := &c.lost.Paging[now-c.frame.Subframe(SIB1Subframe)]
		*lost = *lost || !c.emit(gsmtap.PCCH, now, rrc.EncodePaging(c.plan.Paging))
	}
	for place := range c.plan.SI {
		si := &c.plan.SI[place]
		if len(si.Octets) == 0 || si.At != now {
			continue
		}
		if c.lost.SI[place] = !c.emit(gsmtap.BCCH, now, si.Octets); c.lost.SI[place] && c.retries {
			si.At = c.nextInWindow(now)
		}
	}
}

// nextInWindow is the window's next subframe that can carry SI, or else s.
func (c *lteCell) nextInWindow(s cbs.Subframe) cbs.Subframe {
	_, last := Window(c.Timing, c.frame, s)
	for next := s + 1; next <= last; next++ {
		if c.Timing.CanCarrySI(next) {
			return next
		}
	}
	return s
}

// nextBusy is the first subframe after now with something to send, or else limit.
func (c *lteCell) nextBusy(now, limit cbs.Subframe) cbs.Subframe {
	for _, si := range c.plan.SI {
		if len(si.Octets) > 0 && si.At > now {
			limit = min(limit, si.At)
		}
	}
	for s := now + 1; s < limit; s++ {
		if c.pages(s) {
			return s
		}
	}
	return limit
}

func (c *lteCell) emit(channel gsmtap.Channel, s cbs.Subframe, message []byte) bool {
	h := gsmtap.Header{Channel: channel, ARFCN: c.ARFCN, Frame: uint32(s.Frame()), SubSlot: uint8(s.Number())}
	return c.air.send(h, message)
}
