package sib_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tocsin/tocsin/cbs"
)

func TestLossHardlyLengthensAFiniteWarning(t *testing.T) {
	for _, c := range []struct {
		sib             cbs.SIB
		cycle, segments int
		period          cbs.LTEFrame
	}{
		{cbs.SIB10, 32, 1, 0}, {cbs.SIB10, 128, 1, 0}, {cbs.SIB12, 32, 1, 100}, {cbs.SIB12, 32, 7, 200},
		{cbs.SIB12, 128, 1, 100}, {cbs.SIB12, 128, 1, 200}, {cbs.SIB11, 128, 7, 300}, {cbs.SIB12, 256, 1, 500},
	} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			life := func(loses func(grant) bool) cbs.LTEFrame {
				timing := srsENB
				timing.PagingCycle, timing.NB = c.cycle, c.cycle
				a := newAir(t, timing)
				a.ahead, a.loses = 1, loses
				w, start := a.add(c.sib, quake, c.segments, c.period, 40), a.frame
				for !w.Finished() {
					a.run(cbs.SIB1Period)
				}
				return a.frame - start
			}
			random := rand.New(rand.NewPCG(1, 13))
			asked, got := life(func(grant) bool { return false }), life(func(grant) bool { return random.IntN(8) == 0 })
			if t.Logf("%d frames, against %d without loss", got, asked); got < asked-2*cbs.SIB1Period || got > asked*5/4 {
				t.Error("which is too far off")
			}
		})
	}
}

// A paging storm can leave the PDCCH no room for some seconds.
func TestAWarningOutlastsAnOutageOfPaging(t *testing.T) {
	for _, before := range []cbs.LTEFrame{0, 8, 16} {
		a := newAir(t, srsENB)
		w := a.add(cbs.SIB12, presidential, 1, 0, 1)
		a.run(before)
		a.loses = func(g grant) bool { return g.paging }
		a.run(1000)
		random := rand.New(rand.NewPCG(1, 13))
		a.loses = func(grant) bool { return random.IntN(8) == 0 }
		if a.run(1000); !w.Finished() || a.shown(w) != 32 {
			t.Errorf("with an outage after %d frames, it was counted %d times and %d handsets have it", before, w.Completed(), a.shown(w))
		}
	}
}

func TestABroadcastAfterARestartWaitsForEveryOccasion(t *testing.T) {
	a := newAir(t, srsENB)
	w := a.add(cbs.SIB10, quake, 1, 0, 0)
	for w.Completed() == 0 {
		a.run(cbs.SIB1Period)
	}
	a.Restart()
	a.loses = func(g grant) bool { return g.paging }
	if a.run(200); w.Completed() != 1 {
		t.Errorf("it was counted %d times", w.Completed())
	}
}
