package haltest

import (
	"slices"
	"testing"
	"testing/synctest"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// UMTSDriver is a hal.UMTSRadio under test.
type UMTSDriver struct {
	// New makes the driver, with UMTS cells only, and its far end. That gives air
	// each FACH block and RRC message as a GSMTAP datagram with the cell's ARFCN.
	New func(t *testing.T, cells []hal.UMTSCell, air hal.Tap) Rig

	Bubble bool // as a Driver's
}

// UMTSCells returns the cells that RunUMTS gives its driver. Each has its position,
// from 1, as its ARFCN. The second has an irregular gap at the SFN's wrap, and the
// third has longer gaps than MaxTick.
func UMTSCells() []hal.UMTSCell {
	return []hal.UMTSCell{
		{ARFCN: 1, CTCH: cbs.CTCH{Period: 8, Blocks: 3}},
		{ARFCN: 2, CTCH: cbs.CTCH{Period: 5, Offset: 3, Blocks: cbs.MaxFACHBlocks}},
		{ARFCN: 3, CTCH: cbs.CTCH{Period: 50, Offset: 49, Blocks: 1}},
	}
}

// RunUMTS runs the suite's UMTS part.
func RunUMTS(t *testing.T, d UMTSDriver) {
	for _, test := range []struct {
		name string
		run  func(*umtsHarness)
	}{
		{"blocks go out in their occasions, and are confirmed in order", testBlocks},
		{"a notification is paged in every frame until it is replaced or stopped", testETWS},
		{"a fault is reported and the broadcasts come back", testUMTSFault},
	} {
		t.Run(test.name, func(t *testing.T) {
			run := func(t *testing.T) {
				h := newUMTSHarness(t, d)
				test.run(h)
				h.stop()
				h.compare()
			}
			if d.Bubble {
				synctest.Test(t, run)
			} else {
				t.Parallel()
				run(t)
			}
		})
	}
}

func testBlocks(h *umtsHarness) {
	h.start()
	if h.bubble {
		h.awaitOccasions(cbs.UMTSCycle / 50)
	}
	h.awaitOccasions(3)
	h.await("the counts", func() bool {
		if h.bubble && (h.faults > 0 || h.longestTick > hal.MaxTick || h.longestTick == 0) {
			h.t.Errorf("%d occasions were missed or not sent, and the longest tick is %v", h.faults, h.longestTick)
		}
		return true
	})
}

func testETWS(h *umtsHarness) {
	first, second := newETWS(1), newETWS(2)
	h.radio.SetETWS(0, first) // before Run
	h.start()
	h.awaitETWS(0, first)
	h.radio.SetETWS(0, second)
	h.radio.SetETWS(2, first)
	h.awaitETWS(0, second)
	h.awaitETWS(2, first)

	h.radio.SetETWS(0, nil)
	h.awaitOccasions(2) // for the stop to arrive
	h.forgetETWS()
	h.awaitETWS(2, first)
	h.await("the count", func() bool {
		if n := len(h.cells[0].notified) + len(h.cells[1].notified); n > 0 {
			h.t.Errorf("%d kinds of RRC message in cells that have no notification", n)
		}
		return true
	})
}

func testUMTSFault(h *umtsHarness) {
	if h.fail == nil {
		h.t.Skip("the radio cannot fail")
	}
	e := newETWS(1)
	h.radio.SetETWS(1, e)
	h.start()
	h.awaitOccasions(1)
	h.awaitETWS(1, e)
	h.fail()
	h.await("every cell to go down and come up", func() bool {
		return !slices.ContainsFunc(h.cells, func(c *umtsCell) bool { return c.downs == 0 || !c.up })
	})
	h.forgetETWS()
	h.awaitOccasions(2)
	h.awaitETWS(1, e)
}

// newETWS returns the nth of a series of notifications that differ in every form.
func newETWS(n byte) *hal.ETWS {
	return &hal.ETWS{
		Reference: cbs.Reference{ID: 4352, Serial: cbs.SerialNumber(n)}, Type: cbs.Tsunami | cbs.Popup,
		Paging: [8]byte{0x16, 1, 2, 3, 4, 5, 6, n}, Change: [8]byte{0x60, 6, 5, 4, 3, 2, 1, n},
	}
}
