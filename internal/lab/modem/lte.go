package modem

import (
	"bytes"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type lteCell struct {
	cell
	settings  hal.LTECell
	period    cbs.LTEFrame // the next to tick for
	hasPeriod bool         // the host has chosen an SI period

	si       []modemwire.SIWindow // for the next plan
	plans    []plan               // that have not begun
	standing hal.Plan             // the list and the indications only
	running  *modemwire.PlanDone
}

type plan struct {
	hal.Plan
	frame cbs.LTEFrame
}

func (e *Emulator) openLTE(id hal.Cell, settings hal.LTECell) bool {
	if old := e.lte[id]; old != nil && !old.closed || int(id) >= e.options.Welcome.LTECells {
		return false
	}
	c := &lteCell{settings: settings}
	c.cell = cell{emulator: e, kind: c, id: id}
	if e.lte[id] = c; c.reports() {
		e.link.Queue(&modemwire.Unreadable{Cell: id, Messages: e.options.LTE[id].Unreadable})
	}
	c.open()
	return true
}

func (c *lteCell) start() (*baseband.Baseband, error) {
	if c.reports() {
		c.describe()
	}
	c.period = c.periodAfter(c.emulator.clock.Now() + c.emulator.lead)
	return c.newBaseband()
}

func (c *lteCell) newBaseband() (*baseband.Baseband, error) {
	config := c.config()
	config.LTE = []hal.LTECell{c.settings}
	b, err := baseband.New(config)
	switch {
	case err != nil:
	case c.reports():
		b.Start(nil, detailHost{c})
	default:
		b.Start(nil, c)
	}
	return b, err
}

func (*lteCell) state(s modemwire.CellState) modemwire.Message {
	return &modemwire.LTEState{CellState: s}
}

func (c *lteCell) timeOf(period cbs.LTEFrame) time.Duration {
	return time.Duration((period - c.emulator.options.FirstLTE).Subframe(baseband.SIB1Subframe)) * time.Millisecond
}

// periodAfter is the first period that starts later than radio time t.
func (c *lteCell) periodAfter(t time.Duration) cbs.LTEFrame {
	frame := c.emulator.options.FirstLTE + cbs.LTEFrame(t/cbs.LTEFrameDuration)
	for frame%cbs.SIB1Period != 0 || c.timeOf(frame) <= t {
		frame++
	}
	return frame
}

func (c *lteCell) tick(t time.Duration) time.Duration {
	e := c.emulator
	for c.period = max(c.period, c.periodAfter(t)); c.timeOf(c.period)-e.lead <= t; c.period += cbs.SIB1Period {
		e.link.Queue(&modemwire.LTETick{Cell: c.id, Frame: modemwire.LTEFrame(c.period)})
	}
	return c.timeOf(c.period) - e.lead
}

func (c *lteCell) addSI(m *modemwire.SIWindow) bool {
	if len(c.si) == len(hal.Plan{}.SI) {
		return false
	}
	c.si = append(c.si, *m)
	c.si[len(c.si)-1].Octets = bytes.Clone(m.Octets)
	return true
}

func (c *lteCell) hold(m *modemwire.Plan) bool {
	p := plan{hal.Plan{List: m.List, Paging: m.Paging}, m.Frame.Near(c.period)}
	for _, si := range c.si {
		at := p.frame.Subframe(int(si.First))
		for at < p.frame.Subframe(int(si.Subframe)) && !c.settings.Timing.CanCarrySI(at) {
			at++
		}
		p.SI[si.Place] = hal.SIMessage{At: at, Octets: si.Octets}
	}
	c.si = c.si[:0]
	if c.reports() && !c.hasPeriod || p.frame >= c.period || len(c.plans) == hal.MaxAhead {
		return false
	}
	c.plans = append(c.plans, p)
	return true
}

func (c *lteCell) NextPlan(_ hal.Cell, frame cbs.LTEFrame) hal.Plan {
	link := &c.emulator.link
	if c.running != nil {
		link.Queue(c.running)
		c.running = nil
	}
	for len(c.plans) > 0 && c.plans[0].frame <= frame {
		p := c.plans[0]
		c.plans, c.standing = c.plans[1:], hal.Plan{List: p.List, Paging: p.Paging}
		done := &modemwire.PlanDone{Cell: c.id, Frame: modemwire.LTEFrame(p.frame)}
		if p.frame == frame {
			c.running = done
			return p.Plan
		}
		done.Result = modemwire.Late
		link.Queue(done)
	}
	return c.standing
}

func (c *lteCell) PlanDone(_ hal.Cell, _ cbs.LTEFrame, sent bool) {
	if c.running != nil {
		c.running.Result = resultOf(sent)
	}
}
