package haltest

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// host is what the hosts of both technologies share.
type host struct {
	*Harness
	cells []*cell

	elapsed, longestTick time.Duration
}

type cell struct {
	up                           bool
	downs, unsent, missed, ahead int

	channels  [2]channel
	lost      []*page        // reported as not sent since the last NextPage
	primaries []*hal.Primary // all that were ever set
	confirmed *hal.Primary

	held       []*plan
	plansSent  int
	lastPeriod cbs.LTEFrame
	asked      bool // for a period, since the cell came up
}

type channel struct {
	held        []*page
	given, sent int
	owed        int // pages that an underflow asked for
	last        hal.Slot
	lastElapsed time.Duration
	asked       bool
}

type page struct {
	slot                  hal.Slot
	page                  cbs.AirPage
	done, sent, cancelled bool

	// interrupted says that the cell failed or Run ended about when the page was
	// due. The driver cannot always know then whether it went out.
	interrupted bool
}

type plan struct {
	hal.Plan
	cell       hal.Cell
	frame      cbs.LTEFrame
	done, sent bool
}

func newHost(b *Harness, cells int) host {
	h := host{Harness: b}
	for range cells {
		h.cells = append(h.cells, &cell{})
	}
	return h
}

// enter starts each host method, and returns what ends it.
func (h *host) enter() (leave func()) {
	// A host may call the radio. One that holds a lock now deadlocks.
	h.Rig.Radio.Health()
	h.Rig.Radio.Cancel(hal.Slot{Frame: 1}) // no slot starts there
	h.mu.Lock()
	if h.stopped {
		h.t.Error("the host was called after Run returned")
	}
	return h.mu.Unlock
}

func (h *host) CellUp(id hal.Cell) {
	defer h.enter()()
	c := h.cells[id]
	if c.up {
		h.t.Errorf("cell %d came up twice", id)
	}
	c.up, c.asked, c.channels[cbs.Basic].asked, c.channels[cbs.Extended].asked = true, false, false, false
}

func (h *host) CellDown(id hal.Cell, reason error) {
	defer h.enter()()
	c := h.cells[id]
	if held := len(c.held) + len(c.channels[cbs.Basic].held) + len(c.channels[cbs.Extended].held); !c.up || reason == nil || held > 0 {
		h.t.Errorf("cell %d went down: was up %v, reason %v, with %d pages or plans not reported", id, c.up, reason, held)
	}
	c.up = false
	c.downs++
	for _, p := range c.lost {
		p.interrupted = true
	}
}

func (h *host) Tick(elapsed time.Duration) {
	defer h.enter()()
	if elapsed < 0 {
		h.t.Errorf("a tick of %v", elapsed)
	}
	h.elapsed += elapsed
	h.longestTick = max(h.longestTick, elapsed)
}
