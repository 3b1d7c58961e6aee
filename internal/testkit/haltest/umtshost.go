package haltest

import (
	"context"
	"encoding/binary"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// umtsHarness is the host and the listener of a UMTS driver.
type umtsHarness struct {
	t      *testing.T
	radio  hal.UMTSRadio
	fail   func()
	bubble bool
	stop   func()

	mu                sync.Mutex
	cells             []*umtsCell
	given             []*occasion
	heard             map[cbs.FACHBlock][]blockHeard
	blocks            int // heard so far
	faults            int // occasions missed or not sent
	longestTick       time.Duration
	stopping, stopped bool
}

type umtsCell struct {
	hal.UMTSCell
	up, asked   bool
	downs, sent int
	last        cbs.UMTSFrame
	held, lost  []*occasion // lost since the last NextBlocks
	confirmed   *hal.ETWS
	dedicated   string // the latest message for handsets in a call
	notified    map[notice]run
}

type occasion struct {
	cell                    hal.Cell
	frame                   cbs.UMTSFrame
	blocks                  []cbs.FACHBlock
	done, sent, interrupted bool
}

type blockHeard struct {
	cell  hal.Cell
	frame uint32
	order int
}

// A notice is an RRC message, and a run the consecutive frames that last had it.
type (
	notice struct {
		channel gsmtap.Channel
		octets  string
	}
	run struct{ last, length uint32 }
)

func newUMTSHarness(t *testing.T, d UMTSDriver) *umtsHarness {
	h := &umtsHarness{t: t, bubble: d.Bubble, heard: map[cbs.FACHBlock][]blockHeard{}}
	for _, c := range UMTSCells() {
		h.cells = append(h.cells, &umtsCell{UMTSCell: c, notified: map[notice]run{}})
	}
	rig := d.New(t, UMTSCells(), h.hear)
	radio, ok := rig.Radio.(hal.UMTSRadio)
	if !ok {
		t.Fatalf("%T is no hal.UMTSRadio", rig.Radio)
	}
	h.radio, h.fail = radio, rig.Fail
	radio.SetUMTSHost(h)
	return h
}

func (h *umtsHarness) start() {
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- h.radio.Run(ctx, nil, nil) }()
	h.stop = sync.OnceFunc(func() {
		h.mu.Lock()
		h.stopping = true
		h.mu.Unlock()
		cancel()
		if err := <-ended; err != nil {
			h.t.Errorf("Run: %v", err)
		}
		h.mu.Lock()
		h.stopped = true
		h.mu.Unlock()
	})
	h.t.Cleanup(h.stop)
}

func (h *umtsHarness) await(what string, done func() bool) {
	h.t.Helper()
	holds := func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		return done()
	}
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// awaitOccasions waits until n more occasions have been sent in every cell.
func (h *umtsHarness) awaitOccasions(n int) {
	h.t.Helper()
	want := map[*umtsCell]int{}
	h.await("occasions to be sent in every cell", func() bool {
		all := true
		for _, c := range h.cells {
			if want[c] == 0 {
				want[c] = c.sent + n
			}
			all = all && c.sent >= want[c]
		}
		return all
	})
}

func (h *umtsHarness) forgetETWS() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.cells {
		clear(c.notified)
	}
}

// awaitETWS waits until e has been reported sent, has been paged in all the frames
// of the shortest idle cycle, and has reached handsets in CELL_FACH and in a call.
func (h *umtsHarness) awaitETWS(id hal.Cell, e *hal.ETWS) {
	h.t.Helper()
	c := h.cells[id]
	h.await("a primary notification", func() bool {
		return c.confirmed == e && c.dedicated == string(utra.EncodeDedicated(e.Reference, e.Type)) &&
			c.notified[notice{gsmtap.UMTSPCCH, string(e.Paging[:])}].length >= 64 &&
			c.notified[notice{gsmtap.BCCHOnFACH, string(e.Change[:])}].length > 0
	})
}

// enter starts each host method, and returns what ends it.
func (h *umtsHarness) enter() (leave func()) {
	// A host may call the radio. One that holds a lock now deadlocks.
	h.radio.Health()
	h.mu.Lock()
	if h.stopped {
		h.t.Error("the host was called after Run returned")
	}
	return h.mu.Unlock
}

func (h *umtsHarness) CellUp(id hal.Cell) {
	defer h.enter()()
	c := h.cells[id]
	if c.up {
		h.t.Errorf("cell %d came up twice", id)
	}
	c.up, c.asked = true, false
}

func (h *umtsHarness) CellDown(id hal.Cell, reason error) {
	defer h.enter()()
	c := h.cells[id]
	if !c.up || reason == nil || len(c.held) > 0 {
		h.t.Errorf("cell %d went down: was up %v, reason %v, with %d occasions not reported", id, c.up, reason, len(c.held))
	}
	c.up, c.downs = false, c.downs+1
	for _, o := range c.lost {
		o.interrupted = true
	}
}

func (h *umtsHarness) Tick(elapsed time.Duration) {
	defer h.enter()()
	if elapsed < 0 {
		h.t.Errorf("a tick of %v", elapsed)
	}
	h.longestTick = max(h.longestTick, elapsed)
}

// NextBlocks gives every number of blocks in turn, from none, and no two alike.
func (h *umtsHarness) NextBlocks(id hal.Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) int {
	defer h.enter()()
	c := h.cells[id]
	if !c.up || frame.SFN()%c.CTCH.Period != c.CTCH.Offset || c.asked && frame <= c.last || len(c.held) >= hal.MaxAhead {
		h.t.Errorf("cell %d (up: %v) asked for frame %d after %d, with %d occasions held", id, c.up, frame, c.last, len(c.held))
	}
	if c.asked {
		h.faults += int(c.CTCH.Occasion(frame)-c.CTCH.Occasion(c.last)) - 1
	}
	c.asked, c.last, c.lost = true, frame, nil
	blocks = blocks[:c.CTCH.Occasion(frame)%int64(c.CTCH.Blocks+1)]
	for i := range blocks {
		blocks[i] = cbs.FACHBlock{0x80, byte(i), 20: 0xff}
		binary.BigEndian.PutUint32(blocks[i][2:], uint32(len(h.given)))
	}
	if len(blocks) > 0 {
		o := &occasion{cell: id, frame: frame, blocks: slices.Clone(blocks)}
		h.given, c.held = append(h.given, o), append(c.held, o)
	}
	return len(blocks)
}

func (h *umtsHarness) BlocksDone(id hal.Cell, frame cbs.UMTSFrame, sent bool) {
	defer h.enter()()
	c := h.cells[id]
	if len(c.held) == 0 || c.held[0].frame != frame {
		h.t.Errorf("frame %d of cell %d was reported done, but is not the oldest held", frame, id)
		return
	}
	o := c.held[0]
	c.held, o.done, o.sent, o.interrupted = c.held[1:], true, sent, h.stopping
	if sent {
		c.sent++
	} else {
		c.lost, h.faults = append(c.lost, o), h.faults+1
	}
}

func (h *umtsHarness) ETWSSent(id hal.Cell, e *hal.ETWS) {
	defer h.enter()()
	h.cells[id].confirmed = e
}

func (h *umtsHarness) hear(datagram []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	header, payload, err := gsmtap.Parse(datagram)
	if err != nil {
		h.t.Error(err)
		return
	}
	id := hal.Cell(header.ARFCN - 1)
	switch c := h.cells[id]; header.Channel {
	case gsmtap.FACH:
		block := cbs.FACHBlock(payload)
		h.heard[block] = append(h.heard[block], blockHeard{id, header.Frame, h.blocks})
		h.blocks++
	case gsmtap.DCCH:
		c.dedicated = string(payload)
	case gsmtap.UMTSPCCH, gsmtap.BCCHOnFACH:
		n := notice{header.Channel, string(payload)}
		r := c.notified[n]
		if header.Frame != r.last+1 {
			r.length = 0
		}
		c.notified[n] = run{header.Frame, r.length + 1}
	}
}

// compare holds the driver's reports to the air.
func (h *umtsHarness) compare() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, o := range h.given {
		whole, previous := true, -1
		for _, block := range o.blocks {
			heard := h.heard[block]
			delete(h.heard, block)
			if whole = whole && len(heard) > 0; len(heard) == 0 {
				continue
			}
			if len(heard) > 1 || heard[0].cell != o.cell || heard[0].frame != uint32(o.frame) || heard[0].order < previous {
				h.t.Errorf("a block for frame %d of cell %d was heard at %+v", o.frame, o.cell, heard)
			}
			previous = heard[0].order
		}
		if !o.done || o.sent && !whole || !o.sent && whole && !o.interrupted {
			h.t.Errorf("frame %d of cell %d: done is %v, sent %v and heard %v", o.frame, o.cell, o.done, o.sent, whole)
		}
	}
	for block, heard := range h.heard {
		h.t.Errorf("%+v had a block that nobody gave: %x", heard, block)
	}
}
