package cbch_test

import (
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/cbch"
)

// slots returns a function that runs one slot of a channel with so many messages,
// whose periods count down from the given one.
func slots(messages, period int, drx cbch.DRX) func() {
	c := new(cbch.Channel)
	if err := c.SetDRX(drx); err != nil {
		panic(err)
	}
	for i := range messages {
		c.Add(&cbch.Message{Pages: make([]cbs.Page, cbs.MaxPages), Period: period - i%3*2}, 0)
	}
	var due cbs.GSMFrame
	var page cbs.AirPage
	return func() {
		for frame, ok := c.Next(due, &page); ok; frame, ok = c.Next(due, &page) {
			c.Done(frame, true)
		}
		due = due.Add(cbs.SlotFrames)
	}
}

func TestASlotAllocatesNothing(t *testing.T) {
	for _, drx := range []cbch.DRX{{}, {Period: 40, Reserved: 3}} {
		slot := slots(100, 4095, drx)
		many := func() {
			for range 5000 {
				slot()
			}
		}
		if n := testing.AllocsPerRun(1, many); n != 0 {
			t.Errorf("DRX %+v: %v allocations in 5000 slots", drx, n)
		}
	}
}

func BenchmarkSlot(b *testing.B) {
	for _, set := range [][2]int{{2, 34}, {2, 4095}, {10, 4095}, {100, 4095}} {
		b.Run(fmt.Sprintf("messages=%d/period=%d", set[0], set[1]), func(b *testing.B) {
			slot := slots(set[0], set[1], cbch.DRX{})
			b.ReportAllocs()
			for b.Loop() {
				slot()
			}
		})
	}
}
