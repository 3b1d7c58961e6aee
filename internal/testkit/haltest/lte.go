package haltest

import (
	"encoding/binary"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

type lteHost struct {
	host
	config []hal.LTECell
}

func (h *lteHost) NextPlan(id hal.Cell, frame cbs.LTEFrame) hal.Plan {
	defer h.enter()()
	c := h.cells[id]
	if !c.up || frame%cbs.SIB1Period != 0 || c.asked && frame <= c.lastPeriod || len(c.held) >= hal.MaxAhead {
		h.t.Errorf("cell %d (up: %v) asked for frame %d after %d, with %d plans held", id, c.up, frame, c.lastPeriod, len(c.held))
	}
	if c.asked {
		c.missed += int(frame-c.lastPeriod)/cbs.SIB1Period - 1
	}
	c.asked, c.lastPeriod = true, frame
	if !h.broadcasting {
		return hal.Plan{}
	}
	p := &plan{Plan: newPlan(len(h.plans), frame, h.config[id].Timing), cell: id, frame: frame}
	h.plans, c.held = append(h.plans, p), append(c.held, p)
	return p.Plan
}

// newPlan returns the nth of a series of plans whose SI messages all differ, and
// come in every size.
func newPlan(n int, frame cbs.LTEFrame, timing cbs.LTETiming) hal.Plan {
	lists := [...]cbs.SIList{{cbs.SIB12}, {cbs.SIB10, cbs.SIB11, cbs.SIB12}, {cbs.NoSIB, cbs.SIB11}}
	p := hal.Plan{List: lists[n/7%len(lists)], Paging: cbs.Indications(n / 5 % 4)}
	for place, sib := range p.List {
		at, ok := timing.SISubframe(place)
		if sib == cbs.NoSIB || !ok {
			continue
		}
		// The first octet, 0, tells an SI message from SIB1.
		octets := binary.BigEndian.AppendUint32([]byte{0, byte(place)}, uint32(n))
		for size := hal.MaxSIMessage - n%4*(n%90); len(octets) < size; {
			octets = append(octets, byte(len(octets)))
		}
		p.SI[place] = hal.SIMessage{At: frame.Subframe(0) + at, Octets: octets}
	}
	return p
}

func (h *lteHost) PlanDone(id hal.Cell, frame cbs.LTEFrame, sent bool) {
	defer h.enter()()
	c := h.cells[id]
	if len(c.held) == 0 || c.held[0].frame != frame {
		h.t.Errorf("frame %d of cell %d was reported done, but is not the oldest plan held", frame, id)
		return
	}
	c.held[0].done, c.held[0].sent = true, sent
	c.held = c.held[1:]
	if sent {
		c.plansSent++
	} else {
		c.unsent++
	}
}
