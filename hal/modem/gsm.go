package modem

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

type gsmCell struct {
	cell
	config hal.GSMCell
	frame  cbs.GSMFrame // of the last tick

	pages   []modemwire.Page // with the modem
	offered modemwire.Page

	primary     *hal.Primary // with the modem
	tag         uint8
	unconfirmed bool
}

func newGSMCell(s *session, id hal.Cell) *gsmCell {
	c := &gsmCell{config: s.radio.config.GSM[id]}
	c.cell = cell{
		session: s, traffic: c, id: id, name: fmt.Sprintf("gsm.cells[%d]", id),
		opening: &modemwire.GSMCell{Cell: id, GSMCell: c.config}, host: s.gsm, clock: s.gsmClock,
	}
	return c
}

func (c *gsmCell) has(channel cbs.Channel) bool {
	return c.config.CBCH && (channel == cbs.Basic || c.config.Extended)
}

func (c *gsmCell) tick(frame cbs.GSMFrame) (ok bool) {
	if !c.advance(cbs.GSMDuration(int64(frame.Sub(c.frame)))) {
		return false
	}
	c.frame = frame
	for _, channel := range [...]cbs.Channel{cbs.Basic, cbs.Extended} {
		if c.has(channel) && int(frame%cbs.SlotFrames) == channel.Offset() {
			c.ask(hal.Slot{Cell: c.id, Channel: channel, Frame: frame})
		}
	}
	return true
}

func (c *gsmCell) ask(due hal.Slot) {
	// A Cancel made before now is not for the pages to come.
	c.passRequests()
	for {
		c.offered.AirPage = cbs.AirPage{}
		slot, ok := c.gsm.NextPage(due, &c.offered.AirPage)
		if !ok {
			return
		}
		if ahead := slot.Frame.Sub(due.Frame); ahead < 0 || ahead%cbs.SlotFrames != 0 || c.find(slot) >= 0 {
			c.gsm.PageDone(slot, false)
			continue
		}
		c.offered.Slot = slot
		c.pages = append(c.pages, c.offered)
		c.Queue(&c.offered)
	}
}

func (c *gsmCell) find(slot hal.Slot) int {
	return slices.IndexFunc(c.pages, func(p modemwire.Page) bool { return p.Slot == slot })
}

func (c *gsmCell) pageDone(m *modemwire.PageDone) (ok bool) {
	i, sent := c.find(m.Slot), m.Result == modemwire.Sent
	if i < 0 {
		return false
	}
	if sent {
		c.radio.echo.Page(m.Slot, &c.pages[i].AirPage, baseband.BlocksPerPage)
	}
	c.pages = slices.Delete(c.pages, i, i+1)
	c.noteResult(m.Result)
	c.gsm.PageDone(m.Slot, sent)
	return true
}

func (c *gsmCell) load(m *modemwire.Load) (ok bool) {
	if ok = c.has(m.Channel); ok {
		c.gsm.Load(c.id, m.Channel, m.Load)
	}
	return ok
}

func (c *gsmCell) setPrimary(p *hal.Primary) {
	if p == c.primary {
		return
	}
	c.tag++
	if c.primary, c.unconfirmed = p, p != nil; p == nil {
		c.Queue(&modemwire.PrimaryStop{Cell: c.id})
	} else {
		c.Queue(&modemwire.Primary{Cell: c.id, Tag: c.tag, Primary: *p})
	}
}

// primarySent ignores the tag of a notification that has been replaced since.
func (c *gsmCell) primarySent(tag uint8) (ok bool) {
	c.settled = c.age
	if c.unconfirmed && tag == c.tag {
		c.unconfirmed = false
		c.radio.echo.Primary(c.id, c.frame, c.primary)
		c.gsm.PrimarySent(c.id, c.primary)
	}
	return true
}

func (c *gsmCell) overdue() bool {
	return c.unconfirmed || slices.ContainsFunc(c.pages, func(p modemwire.Page) bool {
		return c.frame.Sub(p.Slot.Frame) >= cbs.SlotFrames
	})
}

func (c *gsmCell) onAir() bool { return c.primary != nil || len(c.pages) > 0 }

func (c *gsmCell) abandon() {
	for _, p := range c.pages {
		c.gsm.PageDone(p.Slot, false)
	}
	c.pages, c.primary, c.unconfirmed = nil, nil, false
}
