package haltest

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

type gsmHost struct {
	host
	config []hal.GSMCell
	doomed *page // to be cancelled when the driver asks again
}

func (h *gsmHost) NextPage(due hal.Slot, out *cbs.AirPage) (hal.Slot, bool) {
	h.cancelDoomed()
	defer h.enter()()
	c, config := h.cells[due.Cell], h.config[due.Cell]
	if !c.up || !config.CBCH || due.Channel == cbs.Extended && !config.Extended ||
		due.Frame >= cbs.Hyperframe || int(due.Frame%cbs.SlotFrames) != due.Channel.Offset() {
		h.t.Errorf("asked for %+v, which is no slot of a cell that is up", due)
		return due, false
	}
	c.lost = nil
	ch := &c.channels[due.Channel]
	if !ch.asked || due != ch.last {
		h.noteSlot(c, ch, due)
	} else if ch.owed == 0 {
		return due, false
	}
	if !h.broadcasting || len(ch.held) == hal.MaxAhead {
		return due, false
	}

	slot := due
	for slices.ContainsFunc(ch.held, func(p *page) bool { return p.slot == slot }) {
		if ch.owed == 0 {
			return due, false
		}
		slot.Frame = slot.Frame.Add(cbs.SlotFrames)
	}
	if slot != due {
		c.ahead++
	}
	p := &page{slot: slot, page: newPage(len(h.pages))}
	h.pages, ch.held = append(h.pages, p), append(ch.held, p)
	ch.owed = max(0, ch.owed-1)
	if ch.given++; h.cancelEvery > 0 && ch.given%h.cancelEvery == 0 {
		p.cancelled, h.doomed = true, p
	}
	*out = p.page
	return slot, true
}

func (h *gsmHost) cancelDoomed() {
	h.mu.Lock()
	p := h.doomed
	h.doomed = nil
	h.mu.Unlock()
	if p != nil {
		h.Rig.Radio.Cancel(p.slot)
	}
}

func (h *gsmHost) noteSlot(c *cell, ch *channel, due hal.Slot) {
	if ch.asked {
		frames := due.Frame.Sub(ch.last.Frame)
		if frames <= 0 {
			h.t.Errorf("asked for %+v after %+v", due, ch.last)
		}
		c.missed += frames/cbs.SlotFrames - 1
		ticked, passed := h.elapsed-ch.lastElapsed, cbs.GSMDuration(int64(frames))
		if h.driver.Bubble && (ticked-passed).Abs() > 2*hal.MaxTick {
			h.t.Errorf("the ticks add up to %v between slots %v apart", ticked, passed)
		}
	}
	ch.asked, ch.last, ch.lastElapsed = true, due, h.elapsed
	if due.Cell == 0 && due.Channel == cbs.Basic {
		if h.slots++; h.slots > 1 {
			h.slotTime = time.Since(h.slotAt)
		}
		h.slotAt = time.Now()
	}
}

// newPage returns the nth of a series of different pages, every fifth a Schedule Message.
func newPage(n int) (p cbs.AirPage) {
	p.Schedule = n%5 == 2
	for i := range p.Octets {
		p.Octets[i] = byte(n + 3*i)
	}
	binary.BigEndian.PutUint32(p.Octets[:], uint32(n))
	return p
}

func (h *gsmHost) PageDone(slot hal.Slot, sent bool) {
	defer h.enter()()
	c := h.cells[slot.Cell]
	ch := &c.channels[slot.Channel]
	i := slices.IndexFunc(ch.held, func(p *page) bool { return p.slot == slot })
	if i < 0 {
		h.t.Errorf("%+v was reported done, but the driver holds no page for it", slot)
		return
	}
	p := ch.held[i]
	ch.held = slices.Delete(ch.held, i, i+1)
	p.done, p.sent, p.interrupted = true, sent, h.stopping
	if sent {
		ch.sent++
	} else {
		c.unsent++
		c.lost = append(c.lost, p)
	}
}

func (h *gsmHost) Load(id hal.Cell, channel cbs.Channel, load hal.Load) {
	defer h.enter()()
	if !h.cells[id].up || load.Slots < 1 || load.Slots > 15 {
		h.t.Errorf("load %+v for cell %d, which is up: %v", load, id, h.cells[id].up)
	}
	if !load.Overflow {
		h.cells[id].channels[channel].owed = load.Slots
	}
}

func (h *gsmHost) PrimarySent(id hal.Cell, p *hal.Primary) {
	defer h.enter()()
	c := h.cells[id]
	if !c.up || p == nil || !slices.Contains(c.primaries, p) {
		h.t.Errorf("cell %d, which is up: %v, is said to have sent a notification that it was not given", id, c.up)
	}
	c.confirmed = p
}
