package cbch_test

import (
	"math/big"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/sched/cbch"
)

// fits is the rule of admission, worked out afresh from what runs.
func (a *air) fits(m *cbch.Message) bool {
	rivals := map[cbs.Category][]cbs.Category{
		cbs.High:       {cbs.High},
		cbs.Normal:     {cbs.High, cbs.Normal},
		cbs.Background: {cbs.High, cbs.Normal, cbs.Background},
	}[m.Category]
	sum := big.NewRat(int64(len(m.Pages)), int64(m.Period))
	for _, other := range a.running() {
		if slices.Contains(rivals, other.Category) {
			sum.Add(sum, big.NewRat(int64(len(other.Pages)), int64(other.Period)))
		}
	}
	if drx := a.DRX(); drx.Period > 0 {
		taken := 1 + drx.Reserved
		if m.Category == cbs.High {
			taken = 1
		}
		sum.Add(sum, big.NewRat(int64(taken), int64(drx.Period+1)))
	}
	return sum.Cmp(big.NewRat(1, 1)) <= 0
}

// offer writes m if the channel admits it, which it must do exactly if m fits.
func (a *air) offer(m *cbch.Message) *message {
	err := a.Admit(m)
	a.must((err == nil) == a.fits(m), "%d pages every %d slots, %v: admission gave %v", len(m.Pages), m.Period, m.Category, err)
	if err != nil {
		return nil
	}
	return a.add(m)
}

func (a *air) random(category cbs.Category, count int) *cbch.Message {
	period := 1 + a.luck.IntN(40)
	return a.next(category, 1+a.luck.IntN(1+a.luck.IntN(min(cbs.MaxPages, period))), period, count)
}

func (a *air) randomDRX() {
	period := 1 + a.luck.IntN(40)
	drx := cbch.DRX{Period: period, Reserved: a.luck.IntN(1 + period/4)}
	a.must(a.SetDRX(drx) == nil, "an empty channel refused %+v", drx)
}

// checkPeriods checks that broadcast k lies in the kth period from start.
func (a *air) checkPeriods(m *message, start int) {
	for page, slots := range m.pages {
		a.must(len(slots) >= (a.slot-start)/m.Period, "page %d of %v aired %d times in %d slots, at period %d", page, m.Reference, len(slots), a.slot-start, m.Period)
		for k, slot := range slots {
			a.must((slot-start)/m.Period == k, "broadcast %d of %v, period %d from slot %d, is in slot %d", k, m.Reference, m.Period, start, slot)
		}
	}
}

func TestEveryBroadcastFallsInItsPeriod(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(2000) {
		a := newAir(t, seed)
		if seed%2 == 1 {
			a.randomDRX()
		}
		for range 30 {
			a.offer(a.random(cbs.Normal, 0))
		}
		a.run(130)
		for _, m := range a.all {
			a.checkPeriods(m, m.written)
		}
	}
}

func TestAWriteMovesNoOtherMessagesPeriods(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(1000) {
		a := newAir(t, seed)
		for range 30 {
			a.offer(a.random(cbs.Normal, 0))
			a.run(a.luck.IntN(5))
		}
		a.run(100)
		for _, m := range a.all {
			a.checkPeriods(m, m.written)
		}
	}
}

func TestPeriodsThatDivideOneAnotherHaveExactGaps(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(500) {
		a := newAir(t, seed)
		chain := []int{1 + a.luck.IntN(3)}
		for range 3 {
			chain = append(chain, chain[len(chain)-1]*(2+a.luck.IntN(2)))
		}
		for range 30 {
			category := []cbs.Category{cbs.Normal, cbs.Normal, cbs.High}[a.luck.IntN(3)]
			if m := a.next(cbs.Normal, 1+a.luck.IntN(3), chain[a.luck.IntN(len(chain))], 0); a.fits(m) {
				m.Category = category
				a.offer(m)
			}
			if running := a.running(); len(running) > 0 && a.luck.IntN(6) == 0 {
				a.kill(running[a.luck.IntN(len(running))])
			}
			a.run(a.luck.IntN(4))
		}
		longest := slices.Max(chain)
		steady := a.slot + 2*longest
		a.run(5 * longest)
		for _, m := range a.running() {
			gaps := m.gaps(steady)
			a.must(len(gaps) > 0 && slices.Min(gaps) == m.Period && slices.Max(gaps) == m.Period, "period %d has the gaps %v", m.Period, gaps)
		}
	}
}

// churn writes and kills messages of every category at random times.
func (a *air) churn(slots int, each func(sent, urgent *message)) {
	for range slots {
		var urgent *message
		if a.luck.IntN(4) == 0 {
			category := []cbs.Category{cbs.Normal, cbs.Normal, cbs.Normal, cbs.High, cbs.Background}[a.luck.IntN(5)]
			if m := a.offer(a.random(category, a.luck.IntN(4))); m != nil && category == cbs.High {
				urgent = m
			}
		} else if running := a.running(); len(running) > 0 && a.luck.IntN(12) == 0 {
			a.kill(running[a.luck.IntN(len(running))])
		}
		each(a.step(), urgent)
	}
}

// drain kills what would run for ever, and runs the rest to its end.
func (a *air) drain() {
	for _, m := range a.running() {
		if m.Count == 0 {
			a.kill(m)
		}
	}
	for limit := a.slot + 1000; len(a.running()) > 0; a.step() {
		a.must(a.slot < limit, "%d messages never finish", len(a.running()))
	}
	a.run(50)
}

// checkCounts allows a high-priority message a second broadcast for DRX handsets.
func (a *air) checkCounts() {
	for _, m := range a.all {
		a.must(int(m.Completed()) == m.aired(), "%v counts %d broadcasts, and %d aired", m.Reference, m.Completed(), m.aired())
		if m.killed == 0 {
			echo := m.Category == cbs.High && m.Count == 1 && a.DRX().Period > 0 && m.aired() == 2
			for _, slots := range m.pages {
				a.must(len(slots) == m.Count || echo && len(slots) == 2, "a page of %v aired %d times, not %d", m.Reference, len(slots), m.Count)
			}
		}
	}
}

func TestWritesAndKillsAtRandomTimes(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(1000) {
		a := newAir(t, seed)
		a.churn(120, func(sent, urgent *message) {
			a.must(urgent == nil || sent == urgent, "an urgent message did not get the next slot")
		})

		// Once the set is steady, what fits keeps its rate, and the rest slows evenly.
		for _, m := range a.running() {
			if m.Count > 0 {
				a.kill(m)
			}
		}
		a.run(80)
		const window = 240
		before := map[*message]int{}
		for _, m := range a.running() {
			before[m] = m.aired()
		}
		a.run(window)
		slowest, fastest := window, 0 // in slots of normal messages' own time
		for m, before := range before {
			n := m.aired() - before
			if m.Category == cbs.High || m.Category == cbs.Normal && !a.Overloaded() {
				a.must(n >= window/m.Period-1 && n <= window/m.Period+2, "%v, %v, period %d, aired %d times in %d slots", m.Reference, m.Category, m.Period, n, window)
			} else if m.Category == cbs.Normal {
				slowest, fastest = min(slowest, (n+2)*m.Period), max(fastest, (n-2)*m.Period)
			}
		}
		a.must(fastest <= slowest, "normal messages slow down unevenly: to %d and to %d slots in %d", slowest, fastest, window)
		a.drain()
		a.checkCounts()
	}
}

func TestDRXSendsWhatItAnnouncesAndASleeperMissesNothing(t *testing.T) {
	t.Parallel()
	slept := 0
	for seed := range vectors.Seeds(1000) {
		a := newAir(t, seed)
		a.randomDRX()
		a.sleeper = handset.New(handset.Options{DRX: true})
		a.churn(150, func(sent, urgent *message) {
			a.must(urgent == nil || sent == urgent, "an urgent message did not get the next slot")
			a.checkPlan(sent)
		})
		a.drain()
		a.checkCounts()
		for _, m := range a.all {
			a.must(m.shown || m.killed > 0, "the sleeping handset missed %v, %v, count %d", m.Reference, m.Category, m.Count)
		}
		slept += a.sleeper.Counts().SlotsSlept
	}
	if slept == 0 {
		t.Error("the handset never slept")
	}
}

// checkPlan compares the slot just gone with what was announced for it.
func (a *air) checkPlan(sent *message) {
	number := a.slot - 1 - a.planned
	if number == 0 {
		return
	}
	departure := sent != nil && sent.Category == cbs.High && sent.written > a.planned
	if number > len(a.schedule.Slots) {
		a.must(departure, "no Schedule Message follows the period")
		return
	}
	switch d := a.schedule.Slots[number-1]; {
	case departure:
	case d.Use == handset.ReadingAdvised:
		a.must(sent == nil || sent.Category == cbs.High, "a reserved slot went to a lesser message")
	case d.Use == handset.Free:
		a.must(sent == nil, "a free slot carried a page")
	default:
		m := a.all[d.ID]
		a.must(sent == m || sent == nil && m.killed > 0, "slot %d was announced for %v", number, m.Reference)
	}
}

func TestLoadIndicationsAndLossesLoseNoPageAndCountNoneTwice(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(500) {
		a := newAir(t, seed)
		if a.loss = 10; seed%2 == 1 {
			a.randomDRX()
		}
		a.churn(150, func(_, _ *message) {
			switch a.luck.IntN(30) {
			case 0:
				a.Pause(1 + a.luck.IntN(15))
			case 1:
				a.Burst(1 + a.luck.IntN(15))
			case 2:
				if len(a.held) == 0 { // a stall
					a.frame = a.frame.Add(a.luck.IntN(50) * cbs.SlotFrames)
				}
			}
		})
		a.drain()
		a.checkCounts()
	}
}
