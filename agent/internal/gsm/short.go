package gsm

import (
	"encoding/binary"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
)

// pageHeader is a page's serial number, identifier, DCS and page parameter
// (TS 23.041 9.4.1.2).
const pageHeader = 6

var _ baseband.Shortener = (*BSC)(nil)

// UsefulOctets implements baseband.Shortener (TS 23.041 8, 9.3.20). A page goes
// whole if its length is 0, which says nothing, or if its message has just gone.
func (b *BSC) UsefulOctets(slot hal.Slot, page *cbs.AirPage) int {
	o := page.Octets[:]
	if !b.shortPages || page.Schedule {
		return len(o)
	}
	b.Lock()
	defer b.Unlock()
	ref := cbs.Reference{Serial: cbs.SerialNumber(binary.BigEndian.Uint16(o)), ID: cbs.MessageID(binary.BigEndian.Uint16(o[2:]))}
	a, number := b.cells[slot.Cell].channels[slot.Channel].messages.Find(ref), int(o[5]>>4)
	if !a.Runs() || a.Reference != ref || number > a.Pages {
		return len(o)
	}
	// In CB Data each page's length follows it (TS 23.041 9.4.2.2.5).
	if length := a.Contents[number*(cbs.PageSize+1)]; length > 0 {
		return pageHeader + int(length)
	}
	return len(o)
}
