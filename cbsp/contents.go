package cbsp

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// CBS is the part of a [WriteReplace] that goes on a cell broadcast channel.
type CBS struct {
	Channel    cbs.Channel
	Category   cbs.Category
	Period     int    // in slots of 1.883 s, from 1 to MaxRepetitionPeriod
	Broadcasts uint16 // 0 is until killed
	DCS        cbs.DCS
	Pages      []cbs.Page // 1 to cbs.MaxPages
}

func (c *CBS) encode(e *encoder) {
	e.channel(&c.Channel)
	e.inRange(ieCategory, int(c.Category), 0, len(categories)-1)
	e.number(ieCategory, slices.Index(categories, c.Category))
	period := e.inRange(ieRepetitionPeriod, c.Period, 1, MaxRepetitionPeriod)
	if e.dialect == Standard {
		period = period>>4<<8 | period&0xf
	}
	e.number(ieRepetitionPeriod, period)
	put(e, ieBroadcastsRequested, c.Broadcasts)
	e.number(ieNumberOfPages, e.inRange(ieNumberOfPages, len(c.Pages), 1, cbs.MaxPages))
	put(e, ieDCS, c.DCS)
	for i, page := range c.Pages {
		if page.Length > cbs.PageSize {
			e.fail("page %d claims %d useful octets of %d", i+1, page.Length, cbs.PageSize)
		}
		e.raw(ieMessageContent, page.Length)
		e.octets = append(e.octets, page.Content[:]...)
	}
}

func (c *CBS) decode(d *decoder) {
	c.Channel = d.channel()
	if code := getOptional[uint8](d, ieCategory); code != nil {
		if int(*code) < len(categories) {
			c.Category = categories[*code]
		} else {
			d.invalid(ieCategory, "is %d, and only 0 to 2 are defined", *code)
		}
	}
	c.Period = d.repetitionPeriod()
	c.Broadcasts = get[uint16](d, ieBroadcastsRequested)
	c.DCS = get[cbs.DCS](d, ieDCS)

	count := int(d.nibble(ieNumberOfPages))
	if d.value(ieMessageContent, mandatory); count != len(d.pages) {
		d.invalid(ieNumberOfPages, "is %d, and %d pages came", count, len(d.pages))
		return
	}
	c.Pages = make([]cbs.Page, count)
	for i, value := range d.pages {
		if value[0] > cbs.PageSize {
			d.invalid(ieMessageContent, "of page %d claims %d useful octets of %d", i+1, value[0], cbs.PageSize)
		}
		c.Pages[i] = cbs.Page{Length: value[0], Content: [cbs.PageSize]byte(value[1:])}
	}
}

func (d *decoder) repetitionPeriod() int {
	period := int(get[uint16](d, ieRepetitionPeriod))
	switch {
	case d.dialect == Osmocom:
	case period&spareNibble == 0:
		period = period>>8<<4 | period&0xf
	default:
		d.tolerate("%v is a plain number; if the CBC is built on libosmocore, choose the osmocom dialect", ieRepetitionPeriod)
	}
	if period < 1 || period > MaxRepetitionPeriod {
		d.invalid(ieRepetitionPeriod, "is %d, outside 1 to %d", period, MaxRepetitionPeriod)
	}
	return period
}

// Emergency is the part of a [WriteReplace] that makes an ETWS primary
// notification.
type Emergency struct {
	Type     cbs.WarningType
	Security *cbs.SecurityInfo
	// Period is how long it is sent; 0 is until killed. Encoding rounds it up to
	// the next period that has a code (TS 48.049 8.2.25).
	Period time.Duration
}

// etwsAvailable is the one Emergency Indicator that is defined (TS 48.049 8.2.17).
const etwsAvailable = 1

func (m *Emergency) encode(e *encoder) {
	e.raw(ieEmergency, etwsAvailable)
	put(e, ieWarningType, m.Type)
	if m.Security != nil {
		e.raw(ieSecurityInfo, m.Security[:]...)
	} else if e.dialect == Osmocom {
		e.raw(ieSecurityInfo, new(cbs.SecurityInfo)[:]...)
	}
	e.period(ieWarningPeriod, m.Period, maxWarningPeriod)
}

func (m *Emergency) decode(d *decoder) {
	if v := d.nibble(ieEmergency); v != etwsAvailable {
		d.invalid(ieEmergency, "is %d, and only %d is defined", v, etwsAvailable)
	}
	m.Type = get[cbs.WarningType](d, ieWarningType)
	if value := d.value(ieSecurityInfo, optional); value != nil {
		m.Security = new(cbs.SecurityInfo(value))
	}
	code := get[uint8](d, ieWarningPeriod)
	period, defined := periodOf(code)
	m.Period = period
	switch {
	case defined:
	case d.dialect == Osmocom: // such as osmocomHour
		d.tolerate("%v has the undefined code %d, which is read as %v", ieWarningPeriod, code, period)
	default:
		d.invalid(ieWarningPeriod, "has the undefined code %d", code)
	}
}
