// Package haltest is the conformance suite of package hal. Every driver passes it.
//
// The suite plays the host, holds the driver to the contract at every call, and
// compares what the driver reports with what its far end put on air.
package haltest

import (
	"testing"
	"testing/synctest"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// Driver is a driver under test, and what it can do.
type Driver struct {
	// New makes the driver and its far end, and ends the far end with t.Cleanup.
	// The far end gives air each CBCH block, paging block and LTE message as a
	// GSMTAP datagram with the cell's ARFCN. A CBCH block's frame number tells its
	// channel. The driver need not send null blocks.
	New func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) Rig

	LTE            bool // serves LTE cells too
	FrameNumbers   bool // a Slot's Frame is the one on air
	PicksSubframes bool // an SI message may be anywhere in its window
	Cancels        bool // a Cancel straight after NextPage is never too late

	// Bubble runs each test inside testing/synctest, where no slot may be missed.
	// Otherwise the tests run side by side in real time, for about eight slots each.
	Bubble bool
}

// Rig is one driver with its far end.
type Rig struct {
	Radio hal.Radio

	// Fail makes every cell fail, and come back by itself. It is nil for a radio
	// that cannot fail.
	Fail func()
}

// Run runs the suite.
func Run(t *testing.T, d Driver) {
	for _, test := range []struct {
		name string
		run  func(*Harness)
	}{
		{"pages go out whole, in their slots, and are confirmed", testPages},
		{"a cancelled page is reported as it ended", testCancel},
		{"a primary notification stands until it is replaced or stopped", testPrimary},
		{"plans go out whole and are confirmed in order", testPlans},
		{"a fault is reported and the broadcasts come back", testFault},
		{"the radio is silent once Run has returned", testStop},
	} {
		t.Run(test.name, func(t *testing.T) {
			run := func(t *testing.T) {
				b := NewHarness(t, d)
				test.run(b)
				b.Stop()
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

func testPages(b *Harness) {
	b.Broadcast(true)
	b.Start()
	b.AwaitPages(3)
	b.ExpectNoLoss()
}

func testCancel(b *Harness) {
	b.cancelEvery = 2
	b.Broadcast(true)
	b.Start()
	b.AwaitPages(2)
	b.Await("the end of a cancelled page", func() bool {
		for _, p := range b.pages {
			if p.cancelled && p.sent && b.driver.Cancels {
				b.t.Errorf("%+v was cancelled in time, and yet sent", p.slot)
			}
			if p.cancelled && p.done {
				return true
			}
		}
		return false
	})
}

func testPrimary(b *Harness) {
	first, second := NewPrimary(1), NewPrimary(2)
	b.SetPrimary(0, first) // before Run
	b.Start()
	b.AwaitPrimary(0, first)
	b.SetPrimary(0, second)
	b.SetPrimary(noCBCH, first)
	b.AwaitPrimary(0, second)
	b.AwaitPrimary(noCBCH, first)

	b.SetPrimary(0, nil)
	b.AwaitSlots(2) // for the stop to arrive
	b.air.forgetPaging()
	b.AwaitSlots(2)
	b.Await("the other cell's notification to go on", func() bool { return b.air.hasPrimary(noCBCH, first) })
	if n := b.air.pagingBlocks(0) + b.air.pagingBlocks(1); n > 0 {
		b.t.Errorf("%d kinds of paging block in cells that have no notification", n)
	}
}

func testPlans(b *Harness) {
	if !b.driver.LTE {
		b.t.Skip("the driver is for GSM only")
	}
	b.Start()
	b.AwaitSlots(1)
	for range 2 {
		b.Broadcast(true)
		b.AwaitPlans(20)
		b.Broadcast(false)
		b.Await("SIB1 to list no warning", func() bool { return b.air.lists(0, cbs.SIList{}) && b.air.lists(1, cbs.SIList{}) })
		before := b.air.lteMessages()
		b.AwaitSlots(1)
		if n := b.air.lteMessages() - before; n > 0 {
			b.t.Errorf("%d paging and SI messages after the plans became empty", n)
		}
	}
	b.ExpectNoLoss()
}

func testFault(b *Harness) {
	if b.Rig.Fail == nil {
		b.t.Skip("the radio cannot fail")
	}
	p := NewPrimary(1)
	b.SetPrimary(0, p)
	b.Broadcast(true)
	b.Start()
	b.AwaitPages(1)
	b.AwaitPrimary(0, p)

	b.Rig.Fail()
	b.Await("every cell to go down", func() bool { return b.everyCell(func(c *cell) bool { return c.downs > 0 }) })
	b.AwaitUp()
	b.air.forgetPaging()
	b.AwaitPages(2)
	b.AwaitPlans(2)
	b.Await("the notification to come back", func() bool { return b.air.hasPrimary(0, p) })
	if b.Rig.Radio.Health().Resets == 0 {
		b.t.Error("Health counts no reset")
	}
	b.expectTicks()
}

func testStop(b *Harness) {
	p := NewPrimary(1)
	b.SetPrimary(0, p)
	b.Broadcast(true)
	b.Start()
	b.AwaitSlots(2)
	b.AwaitPrimary(0, p)
	b.Stop()

	// What is on its way may still arrive, so the air gets time to fall quiet.
	b.Await("the air to fall quiet", func() bool {
		heard := b.air.count()
		b.pause(b.slotTime)
		return heard == b.air.count()
	})
}
