package ctch_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

// eachLayout runs a property on seeded channels, most with an irregular gap at
// the SFN's wrap.
func eachLayout(t *testing.T, property func(a *air, r *rand.Rand, schedulePeriod int)) {
	for seed := range vectors.Seeds(60) {
		r := rand.New(rand.NewPCG(seed, 0))
		layout, schedulePeriod := usual, 8
		if seed > 5 {
			layout = cbs.CTCH{Period: []int{1, 3, 7, 8, 10, 25, 100, 255, 256}[r.IntN(9)], Blocks: 1 + r.IntN(cbs.MaxFACHBlocks)}
			layout.Offset, schedulePeriod = r.IntN(layout.Period), []int{2, 3, 8, 17, 40, 128}[r.IntN(6)]
		}
		t.Run(fmt.Sprintf("%d %+v %d", seed, layout, schedulePeriod), func(t *testing.T) {
			property(newAir(t, layout, schedulePeriod), r, schedulePeriod)
		})
	}
}

func (a *air) occasionsFor(octets int) int {
	return ((octets+2+18)/19 + a.layout.Blocks - 1) / a.layout.Blocks
}

// fill offers messages until the channel is all but full, and holds each answer
// to the free bandwidth that the channel reported.
func (a *air) fill(r *rand.Rand, ids ...cbs.MessageID) (all []*heard) {
	for range 60 {
		pages := []int{1, 1, 2, 7, 15}[r.IntN(5)]
		occasions := a.occasionsFor(7 + 83*pages)
		period := 1 + r.IntN(1+occasions*a.layout.Period/6)
		m := a.message(ids[r.IntN(len(ids))], cbs.Normal, pages, period, []int{0, 0, 0, 3}[r.IntN(4)])
		free, need := a.Free(), occasions*a.layout.Blocks*152/period
		if need >= free && m.ID != news {
			continue // it would push the others aside
		}
		h := a.offer(m)
		if h == nil && need < free || h != nil && need > free {
			a.t.Fatalf("%d bit/s are free and %d needed, but admitted is %v", free, need, h != nil)
		}
		if h != nil {
			all = append(all, h)
		}
	}
	return all
}

func TestAdmittedMessagesKeepTheirPeriods(t *testing.T) {
	eachLayout(t, func(a *air, r *rand.Rand, schedulePeriod int) {
		all := a.fill(r, news)
		if len(all) == 0 || a.Overloaded() {
			a.t.Fatalf("%d messages were admitted; overloaded is %v", len(all), a.Overloaded())
		}
		a.run(max(3*cbs.UMTSCycle, 3000*a.layout.Period))

		// The longest message, the Schedule Messages around it, and the wrap's gap.
		longest := a.occasionsFor(1252)
		late := cbs.UMTSFrame(a.layout.Period * (longest + 3*a.occasionsFor(5+(schedulePeriod+longest)*25/8) + 2))
		for _, h := range all {
			period := cbs.UMTSFrame(100 * h.Period)
			for k, frame := range h.frames {
				if begins := h.added + cbs.UMTSFrame(k)*period; frame < begins-cbs.UMTSFrame(a.layout.Period) || frame > begins+period+late {
					a.t.Fatalf("broadcast %d of %v is in frame %d; its period is %d frames from %d", k, h.Reference, frame, period, begins)
				}
			}
			owed := int((a.frame - h.added - 2*late) / period)
			if h.Count > 0 {
				owed = min(owed, h.Count)
			}
			if n := len(h.frames); n < owed || h.Count > 0 && n > h.Count || n != int(h.Completed()) || h.Finished() != (h.Count > 0 && n == h.Count) {
				a.t.Fatalf("%v: heard %d times, counted %d, owed %d, asked %d", h.Reference, n, h.Completed(), owed, h.Count)
			}
		}
	})
}

func TestUrgentMessageOpensTheNextPeriod(t *testing.T) {
	eachLayout(t, func(a *air, r *rand.Rand, _ int) {
		a.fill(r, news)
		for range 8 {
			a.run(a.layout.Period * (1 + r.IntN(200)))
			id, category := []cbs.MessageID{news, warning, warning}, []cbs.Category{cbs.High, cbs.Normal, cbs.Background}
			kind := r.IntN(3)
			h := a.write(id[kind], category[kind], 1+r.IntN(15), 4096, 1)
			// A Schedule Message that has begun is already decided.
			for a.joiner.Joining() {
				a.run(1)
			}
			for periods := a.periods; a.periods == periods && len(h.frames) == 0; {
				a.run(1)
			}
			for next := len(a.order); len(h.frames) == 0; a.run(1) {
				if len(a.order) > next || a.promised[a.occasion].ID != h.ID {
					a.t.Fatalf("frame %d does not belong to the urgent message", a.frame)
				}
			}
			a.remove(h)
		}
	})
}

func TestOnlyWhatAiredWholeIsCounted(t *testing.T) {
	eachLayout(t, func(a *air, r *rand.Rand, _ int) {
		all := a.fill(r, news, monthlyTest, warning)
		faulty, outage := true, 0
		a.fate = func() fate {
			switch outage--; {
			case !faulty:
				return sent
			case outage > 0:
				return unasked
			case r.IntN(200) == 0:
				outage = r.IntN(300)
			}
			return max(sent, fate(r.IntN(60)-57))
		}
		for range 10 {
			a.lag = r.IntN(18)
			a.run(200 * a.layout.Period)
			if h := all[r.IntN(len(all))]; r.IntN(3) == 0 {
				a.remove(h)
			}
			if r.IntN(4) == 0 {
				a.lag, outage = 0, 2
				a.run(2 * a.layout.Period)
				a.Restart()
				a.frame = cbs.UMTSFrame(r.IntN(cbs.UMTSCycle))
				clear(a.promised)
			}
		}
		faulty, a.lag = false, 0
		a.run(6000 * a.layout.Period)
		for _, h := range all {
			n := len(h.frames)
			if n != int(h.Completed()) || h.Count > 0 && (n > h.Count || !h.removed && !h.Finished()) || h.removed && h.InFlight() {
				a.t.Fatalf("%v: heard %d times, counted %d, asked %d", h.Reference, n, h.Completed(), h.Count)
			}
		}
		if a.Missed() == 0 {
			a.t.Error("nothing counts as missed")
		}
	})
}
