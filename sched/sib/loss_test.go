package sib_test

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tocsin/tocsin/cbs"
)

func init() { _ = flag.Set("rapid.seed", "1") }

func onEitherVersion(t *testing.T, test func(*testing.T, *air)) {
	for name, vague := range map[string]bool{"version 1": true, "version 2": false} {
		t.Run(name, func(t *testing.T) {
			a := newAir(t, srsENB)
			a.vague, a.ahead = vague, 1
			test(t, a)
		})
	}
}

func TestAWarningThatCannotGetOutBlocksNoOther(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		small := a.add(cbs.SIB12, extreme, 1, 500, 0)
		primary := a.add(cbs.SIB10, quake, 1, 0, 0)
		a.run(100)
		large := a.add(cbs.SIB12, presidential, 2, 200, 3)
		a.loses = func(g grant) bool { return g.warning == large }
		a.run(1000)
		if !large.Stuck() {
			t.Error("it is not stuck after 10 s")
		}
		before := len(primary.completed)
		a.run(5000)
		if n := len(small.completed); n < 11 || small.Stuck() || large.Completed() > 0 {
			t.Errorf("in 61 s the small one went %d times, and the large one %d", n, large.Completed())
		}
		if n := len(primary.completed) - before; n < 40 || primary.Stuck() {
			t.Errorf("the primary notification was counted %d times in 50 s", n)
		}

		late := a.add(cbs.SIB12, extreme+1, 1, 0, 1)
		if a.run(120); !late.Finished() {
			t.Error("a new warning had to wait")
		}
		a.loses = func(grant) bool { return false }
		if a.run(2000); !large.Finished() || large.Stuck() {
			t.Errorf("with room for it, it went %d times", large.Completed())
		}
	})
}

func TestSegmentsGoOnRoundWhateverPagingIsLost(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		a.loses = everyEighth(func(g grant) bool { return g.paging })
		w := a.add(cbs.SIB12, presidential, 7, 0, 1)
		a.run(800)
		if got := w.sent[:15]; !slices.Equal(got, []int{0, 1, 2, 3, 4, 5, 6, 0, 1, 2, 3, 4, 5, 6, 0}) {
			t.Errorf("the segments went as %v", got)
		}
		// The same four occasions are lost in every cycle, and so a part of every plan.
		unpaged, _ := a.Unpaged()
		if a.shown(w) != 28 || a.vague && (w.Finished() || !w.Stuck()) || !a.vague && (!w.Finished() || unpaged != 4) {
			t.Errorf("%d handsets have it, it was counted %d times, and %d occasions are unpaged", a.shown(w), w.Completed(), unpaged)
		}
	})
}

func TestALostOccasionIsPagedInTheNextCycle(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		lost, paged := a.frame.Subframe(109), 0
		a.loses = func(g grant) bool {
			if g.paging {
				paged++
			}
			return g.at == lost
		}
		w := a.add(cbs.SIB12, presidential, 1, 0, 1)
		a.run(200)
		if paged != 32+8 || a.shown(w) != 32 || !slices.Equal(w.completed, []cbs.LTEFrame{1000 + 32 + 24}) {
			t.Errorf("%d occasions were paged, %d handsets have it, and it was counted at %v", paged, a.shown(w), w.completed)
		}
	})
}

func TestOnlyALostSegmentIsSentAgain(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		w := a.add(cbs.SIB12, presidential, 3, 0, 1)
		a.loses = func(g grant) bool { return g.warning == w && g.at.Frame()/8 == 1000/8+7 }
		a.run(200)
		if !slices.Equal(w.sent, []int{0, 1, 2, 0, 1, 2, 0, 2, 1}) || !w.Finished() {
			t.Errorf("the segments went as %v", w.sent)
		}
	})
}

func TestALossInOneSIBLeavesTheOthersAlone(t *testing.T) {
	counts := func(loses func(grant) bool) []cbs.LTEFrame {
		a := newAir(t, srsENB)
		a.loses = loses
		primary := a.add(cbs.SIB10, quake, 1, 0, 0)
		a.add(cbs.SIB12, presidential, 16, 0, 0)
		a.run(2000)
		return primary.completed
	}
	want := counts(func(grant) bool { return false })
	if got := counts(everyEighth(func(g grant) bool { return g.warning != nil && g.SIB == cbs.SIB12 })); !slices.Equal(got, want) {
		t.Errorf("SIB10 was counted at %v, want %v", got, want)
	}
}

func TestALossInStepWithTheRoundIsGotPast(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		a.loses = everyEighth(func(g grant) bool { return g.warning != nil })
		w := a.add(cbs.SIB12, presidential, 16, 0, 1)
		if a.run(400); !w.Finished() {
			t.Errorf("the segments went as %v", w.sent)
		}
	})
}

func TestNothingIsCountedIfNobodyIsPaged(t *testing.T) {
	onEitherVersion(t, func(t *testing.T, a *air) {
		a.loses = func(g grant) bool { return g.paging }
		w := a.add(cbs.SIB12, presidential, 1, 0, 1)
		if a.run(3000); w.Completed() > 0 || !w.Stuck() {
			t.Errorf("it was counted %d times", w.Completed())
		}
	})
}

func TestADeadOccasionRecovers(t *testing.T) {
	a := newAir(t, srsENB)
	a.loses = everyEighth(func(g grant) bool { return g.paging })
	w := a.add(cbs.SIB12, presidential, 1, 100, 0)
	a.run(1000)
	a.loses = func(grant) bool { return false }
	a.run(200)
	if unpaged, _ := a.Unpaged(); unpaged > 0 || a.shown(w) != 32 {
		t.Errorf("%d occasions are unpaged, and %d handsets have it", unpaged, a.shown(w))
	}
}

func anyTiming(t *rapid.T) cbs.LTETiming {
	timing := cbs.LTETiming{
		OwnMessages: rapid.IntRange(1, 4).Draw(t, "own"),
		Window:      rapid.SampledFrom([]int{2, 5, 10, 15, 20, 40}).Draw(t, "window"),
		PagingCycle: 32 << rapid.IntRange(0, 1).Draw(t, "cycle"),
		TDD:         rapid.Bool().Draw(t, "tdd"), TDDConfig: rapid.IntRange(0, 6).Draw(t, "config"),
	}
	timing.NB = 4 * timing.PagingCycle >> rapid.IntRange(1, 7).Draw(t, "nB")
	for i := range timing.OwnMessages {
		timing.OwnPeriods[i] = 8 << rapid.IntRange(0, 3).Draw(t, "own period")
	}
	if timing.Period = timing.BestPeriod(); timing.Places() == 0 {
		t.Skip("no room")
	}
	return timing
}

// The air itself checks each count and window.
func TestEveryWarningGetsThroughAnyCellThatLosesOneGrantInEight(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := newAir(t, anyTiming(t))
		a.ahead, a.vague = rapid.IntRange(0, 6).Draw(t, "ahead"), a.timing.NB <= a.timing.PagingCycle/4 && rapid.Bool().Draw(t, "vague")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		a.loses = func(grant) bool { return random.IntN(8) == 0 }
		for range rapid.IntRange(1, 6).Draw(t, "warnings") {
			s, segments := cbs.SIB(rapid.IntRange(10, 12).Draw(t, "SIB")), 1
			if s != cbs.SIB10 {
				segments = rapid.IntRange(1, 64).Draw(t, "segments")
			}
			id := rapid.SampledFrom([]cbs.MessageID{quake, etwsTest, presidential, monthlyTest, 50}).Draw(t, "id")
			a.add(s, id, segments, cbs.LTEFrame(rapid.IntRange(0, 1000).Draw(t, "period")), rapid.IntRange(1, 3).Draw(t, "count"))
			a.run(cbs.LTEFrame(rapid.IntRange(0, 100).Draw(t, "pause")))
		}
		for _, w := range a.warnings {
			for start := a.frame; !w.Finished(); a.run(cbs.SIB1Period) {
				if a.frame > start+200_000 {
					t.Fatalf("%v went %d times of %d", w.Reference, w.Completed(), w.Count)
				}
			}
		}
		a.run(1000)
		for _, w := range a.warnings {
			if int(w.Completed()) != w.Count || w.InFlight() {
				t.Fatalf("%v went %d times of %d", w.Reference, w.Completed(), w.Count)
			}
		}
	})
}
