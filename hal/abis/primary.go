package abis

import (
	"maps"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

var (
	// A BTS acknowledges no ETWS command. By this time it would have refused one,
	// and has had a paging block for it.
	primarySettles = cbs.GSMDuration(cbs.Multiframe)
	primaryRetry   = 2 * slotTime
)

// primary is a cell's ETWS primary notification.
type primary struct {
	wanted, given *hal.Primary
	cleared       bool // the BTS holds nothing from before this link
	givenAt       time.Time
	refused       bool
	reported      bool
}

func (c *cell) advancePrimary(now time.Time) {
	if !c.link.speaking {
		return
	}
	p := &c.primary
	// A BTS has no timer for a notification, so it may still send one that ended while
	// the link was down. And it gives every notification the same PNI, so only a stop
	// makes it begin the next with the first segment.
	if !p.cleared || p.given != nil && p.given != p.wanted {
		c.link.send(rsl.NewETWSCommand(nil), nil)
		*p = primary{wanted: p.wanted, cleared: true}
	}
	if p.wanted == nil || !c.up {
		return
	}
	settled := p.givenAt.Add(primarySettles)
	switch {
	case p.given == nil:
		c.startPrimary(now)
		c.warnCalls(p.wanted)
	case p.refused:
		if now.Sub(p.givenAt) >= primaryRetry {
			c.startPrimary(now)
		}
	case !p.reported && now.After(settled) && (!c.clocked() || c.heardAt.After(settled)):
		p.reported = true
		c.radio.echo.Primary(c.id, c.clock.turnAt(now).frame(), p.given)
		c.radio.host.PrimarySent(c.id, p.given)
	}
}

func (c *cell) startPrimary(now time.Time) {
	p, given := &c.primary, c.primary.wanted
	p.given, p.givenAt, p.refused = given, now, false
	c.link.send(rsl.NewETWSCommand(given.Notification[:]), func() { p.refused = p.refused || p.given == given })
}

// warnCalls reaches the handsets that are not reading their paging channel
// (TS 23.041 9.1.3.2), on every TRX of the cell.
func (c *cell) warnCalls(p *hal.Primary) {
	for _, l := range c.radio.links {
		if l.cell() == c && l.speaking {
			for _, channel := range slices.Sorted(maps.Keys(l.calls)) {
				l.send(rsl.NewDataRequest(channel, p.Dedicated[:]), nil)
			}
		}
	}
}
