package sib_test

import (
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
)

func TestAnETWSTextWaitsForItsPrimary(t *testing.T) {
	for name, before := range map[string]func(*air){
		"on an idle cell": func(*air) {},
		"in place of a text that is on air": func(a *air) {
			old := a.add(cbs.SIB11, tsunami, 6, 100, 0)
			a.run(40)
			a.Remove(old.Broadcast)
		},
		"when an occasion is lost": func(a *air) {
			lost := a.frame.Subframe(309)
			a.loses = func(g grant) bool { return g.at == lost }
		},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAir(t, srsENB)
			before(a)
			text, primary := a.add(cbs.SIB11, quake, 1, 0, 1), a.add(cbs.SIB10, quake, 1, 0, 0)
			a.run(160)
			for _, phone := range a.phones {
				if at := slices.Index(phone.shown, primary); at < 0 || slices.Index(phone.shown, text) < at {
					t.Fatal("a handset has not had the primary notification and then the text")
				}
			}
		})
	}
}

func TestATextDoesNotWaitLongForAPrimaryThatCannotGetOut(t *testing.T) {
	a := newAir(t, srsENB)
	text, primary := a.add(cbs.SIB11, quake, 1, 0, 1), a.add(cbs.SIB10, quake, 1, 0, 0)
	a.loses = func(g grant) bool { return g.warning == primary }
	if a.run(200); !text.Finished() {
		t.Error("the text has not gone in 2 s")
	}
}

func TestUpdatesGoInTheirOrder(t *testing.T) {
	a := newAir(t, srsENB)
	var updates []*warning
	for update := range cbs.SerialNumber(3) {
		updates = append(updates, a.addSerial(cbs.SIB12, cbs.Reference{ID: presidential, Serial: 0x3000 + update}, 1, 0, 1))
	}
	other := a.addSerial(cbs.SIB12, cbs.Reference{ID: presidential, Serial: 0x3010}, 1, 0, 1)
	a.run(400)
	for _, phone := range a.phones {
		if !slices.Equal(phone.shown, append([]*warning{other}, updates...)) {
			t.Fatal("a handset has not had the newest warning, and then the updates in their order")
		}
	}
}

func TestARealWarningIsNeverBehindATest(t *testing.T) {
	a := newAir(t, srsENB)
	a.add(cbs.SIB12, monthlyTest, 64, 100, 0)
	a.run(16)
	alert := a.add(cbs.SIB12, presidential, 1, 0, 1)
	a.add(cbs.SIB12, monthlyTest+1, 1, 100, 0)
	if a.run(48); !alert.Finished() {
		t.Error("it has not gone in the time of one broadcast")
	}
}

func TestLowerRanksSlowDown(t *testing.T) {
	for name, c := range map[string]struct {
		period, jitter cbs.LTEFrame
		segments       int // of a test
	}{
		"in the gaps":            {period: 200, jitter: 0, segments: 1},
		"when no gap is so long": {period: 96, jitter: 96, segments: 5},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAir(t, srsENB)
			alert := a.add(cbs.SIB12, presidential, 1, c.period, 0)
			for i := range cbs.SerialNumber(20) {
				a.addSerial(cbs.SIB12, cbs.Reference{ID: monthlyTest, Serial: i << 4}, c.segments, 100, 0)
			}
			a.run(100 * c.period)
			for i, at := range alert.completed {
				if late := at - alert.completed[0] - cbs.LTEFrame(i)*c.period; late < 0 || late > c.jitter {
					t.Fatalf("broadcast %d is %d frames late", i, late)
				}
			}
			if alert.Completed() < 99 || slices.ContainsFunc(a.warnings, func(w *warning) bool { return w.Completed() < 2 }) {
				t.Errorf("the alert went %d times, and the first test %d", alert.Completed(), a.warnings[1].Completed())
			}
		})
	}
}

func TestATestThatNoGapCanHoldIsAnOverload(t *testing.T) {
	a := newAir(t, srsENB)
	alert, test := a.add(cbs.SIB12, presidential, 1, 96, 0), a.add(cbs.SIB12, monthlyTest, 40, 0, 1)
	if a.run(960); alert.Completed() != 10 || test.Completed() > 0 || a.Load(cbs.SIB12) <= 1 {
		t.Errorf("they went %d and %d times, at a load of %v", alert.Completed(), test.Completed(), a.Load(cbs.SIB12))
	}
}

func TestSubframesWithLittleRoomAreAvoided(t *testing.T) {
	for _, window := range []int{5, 10, 15, 20, 40} {
		for _, nB := range []int{32, 128} {
			timing := cbs.LTETiming{OwnMessages: 1, Window: window, PagingCycle: 32, NB: nB}
			timing.Period = timing.BestPeriod()
			a := newAir(t, timing)
			a.loses = func(g grant) bool {
				if n := g.at.Number(); g.warning != nil && (n%5 == 0 || timing.IsPagingOccasion(g.at)) {
					t.Errorf("%+v: SIB%d is in subframe %d", timing, g.SIB, n)
				}
				return false
			}
			for s := cbs.SIB10; s <= cbs.SIB12; s++ {
				defer func(w *warning) {
					if len(w.sent) == 0 {
						t.Errorf("%+v: no SIB%d", timing, s)
					}
				}(a.add(s, cbs.MessageID(s), 1, 0, 1))
			}
			a.run(32)
		}
	}
}

func TestSIBsTakeTurnsWhereTheCellsOwnWindowsLeaveTooFew(t *testing.T) {
	for places, timing := range map[int]cbs.LTETiming{
		2: {OwnMessages: 2, OwnPeriods: [32]uint16{8, 16}, Window: 20, PagingCycle: 32, NB: 32},
		1: {OwnMessages: 2, OwnPeriods: [32]uint16{8, 16}, Window: 40, PagingCycle: 32, NB: 32},
	} {
		if timing.Period = timing.BestPeriod(); timing.Places() != places {
			t.Fatalf("%d places, want %d", timing.Places(), places)
		}
		a := newAir(t, timing)
		a.add(cbs.SIB12, presidential, 7, 200, 0)
		a.add(cbs.SIB11, tsunami, 7, 200, 0)
		a.run(16)
		primary := a.add(cbs.SIB10, quake, 1, 0, 0)
		if a.run(64); primary.Completed() == 0 {
			t.Errorf("with %d places, the primary notification had to wait", places)
		}
		a.run(3000)
		for _, w := range a.warnings {
			if w.Completed() < 4 {
				t.Errorf("with %d places, SIB%d went %d times in 30 s", places, w.SIB, w.Completed())
			}
		}
	}
}
