package modem

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

func TestUMTSConformance(t *testing.T) {
	for name, w := range map[string]wiring{
		"across the wrap of 32 bits": {emulator: emulator.Options{FirstUMTS: 1<<32 - 100}},
		"with the longest lead":      {emulator: emulator.Options{Lead: time.Second}},
	} {
		t.Run(name, func(t *testing.T) {
			haltest.RunUMTS(t, haltest.UMTSDriver{
				Bubble: true,
				New: func(t *testing.T, cells []hal.UMTSCell, air hal.Tap) haltest.Rig {
					w.config.UMTS = cells
					r, x := newWire(t, w, air)
					return haltest.Rig{Radio: r, Fail: x.modem.Reboot}
				},
			})
		})
	}
}

// busyCTCH is a host that fills every occasion, and notes what it is told.
type busyCTCH struct {
	mu   sync.Mutex
	told toldOfCTCH
}

type toldOfCTCH struct {
	sent, unsent int
	reasons      string
}

func (h *busyCTCH) take() (told toldOfCTCH) {
	h.mu.Lock()
	defer h.mu.Unlock()
	told, h.told = h.told, told
	return told
}

func (*busyCTCH) CellUp(hal.Cell)                                         {}
func (*busyCTCH) Tick(time.Duration)                                      {}
func (*busyCTCH) ETWSSent(hal.Cell, *hal.ETWS)                            {}
func (*busyCTCH) NextBlocks(hal.Cell, cbs.UMTSFrame, []cbs.FACHBlock) int { return 1 }
func (h *busyCTCH) CellStaysDown(cell hal.Cell, reason error)             { h.CellDown(cell, reason) }

func (h *busyCTCH) CellDown(_ hal.Cell, reason error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.told.reasons += reason.Error() + "\n"
}

func (h *busyCTCH) BlocksDone(_ hal.Cell, _ cbs.UMTSFrame, sent bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if sent {
		h.told.sent++
	} else {
		h.told.unsent++
	}
}

// runBusyCTCH runs one cell for a second, and returns what the host was told in it.
func runBusyCTCH(t *testing.T, w wiring) (*busyCTCH, *wire, toldOfCTCH) {
	w.config.UMTS = haltest.UMTSCells()[:1]
	r, x := newWire(t, w, func([]byte) {})
	h := new(busyCTCH)
	r.SetUMTSHost(h)
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { _ = r.Run(ctx, nil, nil) })
	t.Cleanup(func() { stop(); running.Wait() })
	time.Sleep(time.Second)
	return h, x, h.take()
}

func TestABadUMTSModemIsNoticed(t *testing.T) {
	for want, f := range map[string]faults{
		"the frame clock of umts.cells[0]":    dropping(&modemwire.UMTSTick{}),
		"what it was given for umts.cells[0]": dropping(&modemwire.BlocksDone{}),
		"message 0xb2 is out of turn":         saying(&modemwire.BlocksDone{Frame: 800_000}),
		"message 0xb1 is out of turn":         saying(&modemwire.UMTSTick{Cell: 1}),
	} {
		synctest.Test(t, func(t *testing.T) {
			h, x, _ := runBusyCTCH(t, wiring{})
			x.inject(f)
			time.Sleep(3 * time.Second)
			if told := h.take(); !strings.Contains(told.reasons, want) {
				t.Errorf("got %+v, want %q", told, want)
			}
		})
	}
}

func TestAModemWithoutUMTSKeepsItsCellsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, _, told := runBusyCTCH(t, wiring{emulator: emulator.Options{Welcome: &modemwire.Welcome{Version: 1, GSMCells: 1}}})
		if told.sent > 0 || !strings.Contains(told.reasons, "umts.cells[0]: the modem has 0 UMTS cells") {
			t.Errorf("got %+v", told)
		}
	})
}

func TestLateBlocksAreNotCountedAndCostNoReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, x, _ := runBusyCTCH(t, wiring{})
		x.stall.Store(int64(3 * time.Second))
		time.Sleep(4 * time.Second)
		if told := h.take(); told.unsent == 0 || told.sent > 14 || told.reasons != "" {
			t.Errorf("with the host held up for 3 s of 4: %+v", told)
		}
		time.Sleep(time.Second)
		if told := h.take(); told.unsent > 0 || told.sent < 12 {
			t.Errorf("afterwards: %+v", told)
		}
	})
}
