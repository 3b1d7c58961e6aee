package handset

import (
	"errors"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// trafficChannel is what a handset knows of a cell's Common Traffic Channel. Until SIB5
// has told it the occasions, it reads every block and can follow no schedule.
type trafficChannel struct {
	layout cbs.CTCH
	joiner utra.Joiner

	frame  uint32 // of the latest block
	blocks int    // in that frame
	began  uint32 // the frame in which the message in hand did

	// The schedule period, from its first occasion. The handset is up to date if
	// it has followed the period before too, and so has the old messages.
	plan     []utra.Description
	from     int64
	upToDate bool
}

// occasion numbers a frame's occasion, if it is one (TS 25.331 8.5.16).
func (c *trafficChannel) occasion(frame uint32) (n int64, ok bool) {
	const sfns = 4096
	period, offset, sfn := int64(c.layout.Period), int64(c.layout.Offset), int64(frame%sfns)
	if period == 0 {
		return 0, true
	}
	perCycle := (sfns-1-offset)/period + 1
	return int64(frame/sfns)*perCycle + sfn/period, sfn%period == offset
}

func (c *trafficChannel) described(occasion int64) (d utra.Description, ok bool) {
	if i := occasion - c.from; i >= 0 && i < int64(len(c.plan)) {
		return c.plan[i], true
	}
	return d, false
}

func (h *Handset) receiveSIB5(c *trafficChannel, octets []byte) error {
	layout, err := utra.DecodeSIB5(octets)
	if err == nil && layout != c.layout {
		c.layout, c.plan = layout, nil
	}
	return unlessOther(err)
}

func unlessOther(err error) error {
	if errors.Is(err, utra.ErrOther) {
		return nil
	}
	return err
}

func (h *Handset) receiveFACH(cell Cell, frame uint32, block []byte) error {
	if !utra.IsCTCH(block) {
		return nil
	}
	c := h.umts.at(cell.ARFCN, maxCells)
	if frame < c.frame { // the radio has started again
		*c = trafficChannel{layout: c.layout}
	}
	if frame != c.frame {
		c.frame, c.blocks = frame, 0
	}
	c.blocks++
	occasion, ok := c.occasion(frame)
	d, described := c.described(occasion)
	if !ok || c.layout.Blocks > 0 && c.blocks > c.layout.Blocks || described && d.Use == utra.NoMessage {
		h.counts.Unannounced++
		return nil
	}
	if described && h.sleepsThrough(c, d) {
		c.joiner = utra.Joiner{}
		return nil
	}

	if utra.Starts(block) || !c.joiner.Joining() {
		c.began = frame
	}
	messages, err := c.joiner.Add(block)
	for _, octets := range messages {
		err = errors.Join(err, unlessOther(h.receiveBMC(cell, c, occasion, octets)))
		c.began = frame
	}
	return err
}

// sleepsThrough sleeps as much as a schedule allows, so that a wrong one loses a
// message. It cannot tell what a repeat repeats, so it reads those.
func (h *Handset) sleepsThrough(c *trafficChannel, d utra.Description) bool {
	if !h.options.DRX {
		return false
	}
	switch d.Use {
	case utra.NewMessage, utra.OldMessage:
		return !h.wants(d.ID) || c.upToDate && !d.New
	case utra.ReadingOptional, utra.ANSI41, utra.NoMessage:
		return true
	default:
		return false
	}
}

func (h *Handset) receiveBMC(cell Cell, c *trafficChannel, ended int64, octets []byte) error {
	m, err := utra.DecodeBMC(octets)
	if err != nil {
		return err
	}
	began, _ := c.occasion(c.began)
	if m.Schedule != nil {
		if h.options.OnCTCHSchedule != nil {
			h.options.OnCTCHSchedule(cell, c.frame, m.Schedule)
		}
		h.follow(c, began, m.Schedule)
		return nil
	}
	for occasion := max(began, c.from); occasion <= ended && occasion < c.from+int64(len(c.plan)); occasion++ {
		d, _ := c.described(occasion)
		if named := d.Use == utra.NewMessage || d.Use == utra.OldMessage; named && d.ID != m.CBS.ID || d.Use == utra.NextSchedule {
			h.counts.Unannounced++
			return nil
		}
	}
	h.deliver(Alert{Reference: m.CBS.Reference, Bearer: CTCH, DCS: m.CBS.DCS, Contents: m.CBS.Data})
	return nil
}

func (h *Handset) follow(c *trafficChannel, began int64, s *utra.Schedule) {
	h.counts.Schedules++
	if c.layout.Period == 0 {
		return
	}
	d, _ := c.described(began)
	c.plan, c.from, c.upToDate = s.Sets, began+int64(s.Offset), d.Use == utra.NextSchedule
	for _, d := range c.plan {
		if h.sleepsThrough(c, d) {
			h.counts.SlotsSlept++
		} else {
			h.counts.SlotsRead++
		}
	}
}
