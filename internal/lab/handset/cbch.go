package handset

import (
	"encoding/binary"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// A CBCH block is a type octet and a quarter of a page (TS 44.012 3.3.1).
const (
	blockSize     = 23
	blockPayload  = blockSize - 1
	blocksPerPage = 4
	pageHeader    = 6

	discriminatorMask = 0x60
	cellBroadcast     = 0x20
	lastBlock         = 0x10
	sequenceMask      = 0x0f
	scheduleSequence  = 0x08
)

// Slot is what a handset read in one slot of a CBCH: a Page or a Schedule.
type Slot struct {
	Cell     Cell
	Channel  cbs.Channel
	Frame    cbs.GSMFrame // starts the first of the slot's four multiframes
	Page     *Page
	Schedule *Schedule
}

// Page is a CBS page with its header (TS 23.041 9.4.1.2).
type Page struct {
	cbs.Reference
	DCS           cbs.DCS
	Number, Total int
	cbs.Page
}

func parsePage(octets []byte) (*Page, error) {
	p := &Page{
		Reference: parseReference(octets),
		DCS:       cbs.DCS(octets[4]),
		Number:    int(octets[5] >> 4),
		Total:     int(octets[5] & 0xf),
	}
	if p.Number == 0 || p.Total == 0 { // TS 23.041 9.4.1.2.4
		p.Number, p.Total = 1, 1
	}
	if p.Number > p.Total {
		return nil, fmt.Errorf("message %v has a page %d of %d", p.Reference, p.Number, p.Total)
	}
	p.Length = uint8(copy(p.Content[:], octets[pageHeader:]))
	return p, nil
}

func parseReference(octets []byte) cbs.Reference {
	return cbs.Reference{
		Serial: cbs.SerialNumber(binary.BigEndian.Uint16(octets)),
		ID:     cbs.MessageID(binary.BigEndian.Uint16(octets[2:])),
	}
}

// cbch receives one channel of one cell.
type cbch struct {
	started  bool
	slot     cbs.GSMFrame
	asleep   bool
	schedule bool   // the slot's first block began a Schedule Message
	octets   []byte // of the slot's blocks so far

	drx     drx
	partial recent[messageKey, partialMessage]
}

type messageKey struct {
	cbs.Reference
	dcs   cbs.DCS
	total int
}

type partialMessage map[int]cbs.Page

func (h *Handset) receiveCBCH(cell Cell, frame cbs.GSMFrame, block []byte) error {
	if len(block) != blockSize {
		return fmt.Errorf("a CBCH block has %d octets; want %d", len(block), blockSize)
	}
	// TS 45.002 6.5.4: the multiframe says which channel and which block.
	tb := int(frame) / 51 % 8
	slot := Slot{Cell: cell, Channel: cbs.Channel(tb / blocksPerPage), Frame: frame - frame%(blocksPerPage*51)}
	state := h.gsm.at(cell.ARFCN, maxCells)
	if h.options.Proposal && !state.proposal.readsCBCH(frame) {
		return nil
	}
	c := &state.channels[slot.Channel]
	if !c.started || slot.Frame != c.slot {
		h.beginSlot(c, slot.Frame)
	}
	if c.asleep {
		return nil
	}
	octets := c.addBlock(tb%blocksPerPage, block)
	if octets == nil {
		return nil
	}
	c.asleep = true // TS 23.041 8: the rest of the slot holds nothing
	h.counts.BlocksSlept += blocksPerPage - len(octets)/blockPayload
	if c.schedule {
		return h.readSchedule(c, slot, octets)
	}
	return h.readPage(c, slot, octets)
}

func (h *Handset) beginSlot(c *cbch, slot cbs.GSMFrame) {
	if len(c.octets) > 0 {
		h.counts.BrokenPages++
	}
	h.counts.SlotsSlept += c.drx.advance(slot.Sub(c.slot)/(8*51), h.wants)
	c.started, c.slot, c.octets, c.asleep = true, slot, nil, c.drx.asleep
	if !c.asleep {
		h.counts.SlotsRead++
	}
}

// addBlock returns the slot's octets once the last useful block is in.
func (c *cbch) addBlock(place int, block []byte) []byte {
	sequence := int(block[0] & sequenceMask)
	if place == 0 {
		if c.schedule = sequence == scheduleSequence; c.schedule {
			sequence = 0
		}
	}
	if block[0]&discriminatorMask != cellBroadcast || sequence != place || len(c.octets) != place*blockPayload {
		return nil // a null block, or one that follows a gap
	}
	c.octets = append(c.octets, block[1:]...)
	if block[0]&lastBlock == 0 && place < blocksPerPage-1 {
		return nil
	}
	octets := c.octets
	c.octets = nil
	return octets
}

func (h *Handset) readSchedule(c *cbch, slot Slot, octets []byte) error {
	schedule, err := ParseSchedule(octets)
	if err != nil {
		return err
	}
	h.counts.Schedules++
	if h.options.DRX && !h.options.Proposal {
		c.drx.follow(schedule)
	}
	slot.Schedule = &schedule
	h.report(slot)
	return nil
}

func (h *Handset) readPage(c *cbch, slot Slot, octets []byte) error {
	p, err := parsePage(octets)
	if err != nil {
		return err
	}
	c.drx.heard(p.ID)
	slot.Page = p
	h.report(slot)
	bearer := BasicCBCH
	if slot.Channel == cbs.Extended {
		bearer = ExtendedCBCH
	}
	h.addPage(&c.partial, p, bearer)
	return nil
}

// addPage delivers a message once all its pages are in.
func (h *Handset) addPage(partial *recent[messageKey, partialMessage], p *Page, bearer Bearer) {
	key := messageKey{p.Reference, p.DCS, p.Total}
	pages := partial.at(key, maxPartial)
	if *pages == nil {
		*pages = partialMessage{}
	}
	if (*pages)[p.Number] = p.Page; len(*pages) < p.Total {
		return
	}
	partial.forget(key)
	alert := Alert{Reference: p.Reference, Bearer: bearer, DCS: p.DCS}
	for n := range p.Total {
		alert.Pages = append(alert.Pages, (*pages)[n+1])
	}
	h.deliver(alert)
}

func (h *Handset) report(slot Slot) {
	if h.options.OnSlot != nil {
		h.options.OnSlot(slot)
	}
}
