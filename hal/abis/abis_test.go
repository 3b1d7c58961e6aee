package abis

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

var osmoDefaults = quirks{target: 2, hysteresis: 2}

// site is a driver with a fake BTS for each cell.
type site struct {
	mode     Mode
	quirks   quirks
	trustTap bool // the suite hears the driver's tap in place of the air
	btss     []*bts
}

func (s *site) driver() haltest.Driver {
	return haltest.Driver{Bubble: true, New: func(t *testing.T, gsm []hal.GSMCell, _ []hal.LTECell, air hal.Tap) haltest.Rig {
		n := newNetwork(t)
		config := Config{Mode: s.mode}
		if s.trustTap {
			config.Tap, air = air, func([]byte) {}
		}
		s.btss = nil
		for i, cell := range gsm {
			config.Cells = append(config.Cells, Cell{cell, &UnitID{7, uint16(i)}})
			b := &bts{GSMCell: cell, unit: fmt.Sprintf("7/%d/0", i), air: air, quirks: s.quirks}
			s.btss = append(s.btss, b)
			n.parts.Go(func() { b.run(n, time.Duration(i)*311*time.Millisecond) })
		}
		return haltest.Rig{Radio: n.radio(config), Fail: func() {
			for _, b := range s.btss {
				b.crash()
			}
		}}
	}}
}

func TestConformance(t *testing.T) {
	for name, s := range map[string]*site{
		"commands":                 {quirks: osmoDefaults},
		"a BTS that answers pages": {quirks: quirks{target: 4, hysteresis: 1}},
		"requests":                 {mode: Request, quirks: osmoDefaults},
	} {
		t.Run(name, func(t *testing.T) { haltest.Run(t, s.driver()) })
	}
}

// broadcasting runs a test on a site whose host fills every slot. At the end, every
// report of the driver's is checked against the air.
func broadcasting(t *testing.T, s *site, test func(*testing.T, *haltest.Harness)) {
	synctest.Test(t, func(t *testing.T) {
		b := haltest.NewHarness(t, s.driver())
		b.Broadcast(true)
		b.Start()
		b.AwaitPages(2)
		test(t, b)
		b.Stop()
	})
}

func TestTapHasWhatWasReportedSent(t *testing.T) {
	broadcasting(t, &site{quirks: osmoDefaults, trustTap: true}, func(_ *testing.T, b *haltest.Harness) {
		p := haltest.NewPrimary(1)
		b.SetPrimary(1, p)
		b.AwaitPrimary(1, p)
	})
}

func TestClockFollowsADriftingBTS(t *testing.T) {
	for _, drift := range []time.Duration{-time.Millisecond, time.Millisecond} {
		broadcasting(t, &site{quirks: quirks{target: 2, hysteresis: 2, drift: drift}}, func(_ *testing.T, b *haltest.Harness) {
			for range 10 { // in which it drifts by more than a slot
				b.AwaitPages(30)
			}
			b.ExpectNoLoss()
		})
	}
}

func TestRequestModeNeedsNoIndications(t *testing.T) {
	broadcasting(t, &site{mode: Request, quirks: quirks{mute: true}}, func(_ *testing.T, b *haltest.Harness) {
		b.AwaitPages(20)
		b.ExpectNoLoss()
		b.Broadcast(false)
		b.AwaitSlots(2)
	})
}

func TestRefusedPageIsNotSentAndTheBSCIsNotTold(t *testing.T) {
	for _, mode := range []Mode{Command, Request} {
		s := &site{mode: mode, quirks: osmoDefaults}
		broadcasting(t, s, func(t *testing.T, b *haltest.Harness) {
			second := s.btss[1]
			second.change(func() { second.refuses = func(rsl.Message) bool { return true } })
			b.AwaitSlots(3)
			second.change(func() { second.refuses = nil })
			b.AwaitPages(2)
			if counts := b.Counts(); counts.Unsent != 3 || counts.Missed+counts.Downs > 0 || b.Rig.Radio.Health().Rejections < 3 {
				t.Errorf("%+v, %+v", counts, b.Rig.Radio.Health())
			}
			if heard := second.link.bsc.take(); len(heard) != 1 {
				t.Errorf("the BSC heard %x, want only the identity", heard)
			}
		})
	}
}

func TestFrozenBTSIsAFailedCellUntilItThaws(t *testing.T) {
	s := &site{quirks: osmoDefaults}
	broadcasting(t, s, func(t *testing.T, b *haltest.Harness) {
		second := s.btss[1]
		second.change(func() { second.frozen = true })
		time.Sleep((silentSlots + 1) * slotTime)
		if counts := b.Counts(); counts.Downs != 1 || counts.Unsent == 0 || second.link.bts.isGone() {
			t.Errorf("want one cell down, its page unsent and its link kept; got %+v", counts)
		}
		second.change(func() { second.frozen = false })
		b.AwaitUp()
		b.AwaitPages(3)
	})
}
