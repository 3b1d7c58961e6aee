package abis

import (
	"errors"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

// silentSlots is how long a BTS may give no load indication. One whose queue holds
// someone else's pages says nothing for up to three slots.
const silentSlots = 5

// cell is one BTS as a radio. Its methods run on Run's goroutine.
type cell struct {
	Cell
	radio *Radio
	id    hal.Cell

	link     *link // of TRX 0; nil while the BTS is away
	up       bool
	heardAt  time.Time // of the latest load indication
	silentAt time.Time // when to stop waiting for another; zero for never

	cbch     rsl.Channel
	clock    clock
	next     turn // the first that the host has not been asked for
	channels [2]channel
	primary  primary
}

func (c *cell) is(id UnitID) bool {
	switch {
	case c.Unit != nil:
		return *c.Unit == id
	case c.link != nil:
		return *c.link.unit == id
	default:
		return true
	}
}

// clocked reports whether the cell lives by the BTS's load indications.
func (c *cell) clocked() bool { return c.CBCH && c.radio.config.Mode == Command }

func (c *cell) attach(l *link) {
	if c.link != nil {
		c.detach(errors.New("the BTS has connected anew"))
	}
	c.link, c.cbch = l, rsl.CombinedCBCH
}

func (c *cell) detach(reason error) {
	c.fail(reason)
	c.link, c.silentAt, c.primary = nil, time.Time{}, primary{wanted: c.primary.wanted}
}

// systemInformation reads what the BSC has the cell tell its handsets.
func (c *cell) systemInformation(m rsl.Message, at time.Time) {
	// OsmoBTS moves on to the next of the four segments with every paging block,
	// whichever group that is for.
	if groups, ok := m.PagingGroups(); ok && groups%2 == 0 {
		c.link.log.Warnf("the cell has %d paging groups, so a handset that reads only its own never gets a whole ETWS notification from OsmoBTS; "+
			"in the BSC, set bs-ag-blks-res 2 and an odd bs-pa-mfrms", groups)
	}
	if cbch, ok := m.CBCH(); ok {
		c.inService(cbch, at)
	}
}

func (c *cell) inService(cbch rsl.Channel, at time.Time) {
	if cbch != 0 {
		c.cbch = cbch
	} else if c.CBCH {
		c.link.log.Error("the BSC announces no CBCH in this cell, so no handset will read a page; give it a CBCH timeslot, or set cbch: false")
	}
	switch {
	case c.up:
	case c.clocked():
		c.silentAt = at.Add(2 * silentSlots * slotTime) // a BTS takes a while to power up
	case !c.CBCH:
		c.start(cbs.Basic, at)
	case cbch != 0:
		c.silentAt = at.Add(2 * slotTime) // the BTS's own clock is better, if it gives one
	}
}

// start brings the cell up, as a turn of the given channel starts.
func (c *cell) start(channel cbs.Channel, at time.Time) {
	c.up, c.clock, c.next = true, newClock(channel, at), turn(channel)+1
	c.radio.host.CellUp(c.id)
}

func (c *cell) fail(reason error) {
	if !c.up {
		return
	}
	c.abandonPages()
	c.up = false
	c.radio.resets.Add(1)
	c.radio.host.CellDown(c.id, reason)
}

// silence is the cell's last act.
func (c *cell) silence() {
	c.abandonPages()
	if c.primary.given != nil {
		c.link.send(rsl.NewETWSCommand(nil), nil)
	}
}

func (c *cell) load(l rsl.Load, at time.Time) {
	// An agent that starts gets the latest indication, which is no news if the BTS has hung.
	if !c.CBCH || !c.up && time.Since(at) > slotTime {
		return
	}
	c.cbch, c.heardAt, c.silentAt = l.CBCH, at, at.Add(silentSlots*slotTime)
	for i := range c.channels {
		c.finish(&c.channels[i], at)
	}
	if l.Overflow {
		c.overflow(l)
	} else if c.channels[l.Channel].isSlotStart(l.Slots) {
		if !c.up {
			c.start(l.Channel, at)
		}
		c.clock.steer(l.Channel, at)
		c.slotStarted(l.Channel, at)
	}
}

func (c *cell) overflow(l rsl.Load) {
	if c.up && l.Slots > 0 && c.has(l.Channel) {
		c.silentAt = c.silentAt.Add(time.Duration(l.Slots) * slotTime)
		c.radio.host.Load(c.id, l.Channel, hal.Load{Overflow: true, Slots: l.Slots})
	}
}

// silent deals with a BTS that gives no load indications.
func (c *cell) silent(now time.Time) {
	if c.clocked() {
		reason := fmt.Errorf("the BTS has sent no CBCH LOAD INDICATION for %d slots", silentSlots)
		c.link.log.WithError(reason).Error("the cell has no slot clock; check that it has a CBCH, and that its smscb queue-target-length is at least its queue-hysteresis")
		c.fail(reason)
	} else if !c.up {
		c.start(cbs.Basic, now)
	}
}

func (c *cell) has(channel cbs.Channel) bool { return c.CBCH && (channel == cbs.Basic || c.Extended) }

// advance does what is due, and says when the next slot is. Whatever else waits for
// a time can wait for the next tick.
func (c *cell) advance(now time.Time) (due time.Time, ok bool) {
	if c.link == nil {
		return time.Time{}, false
	}
	if !c.silentAt.IsZero() && now.After(c.silentAt) {
		c.silentAt = time.Time{}
		c.silent(now)
	}
	c.advancePrimary(now)
	if !c.up || !c.CBCH {
		return time.Time{}, false
	}
	return c.advancePages(now), true
}
