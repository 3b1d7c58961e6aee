package baseband

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// script is both hosts and the air.
type script struct {
	*Baseband
	nextPage func(hal.Slot, *cbs.AirPage) (hal.Slot, bool)
	nextPlan func(cbs.LTEFrame) hal.Plan
	refuse   func(gsmtap.Header) bool
	quiet    bool // record nothing

	air     []datagram
	reports []string
	elapsed time.Duration
}

type datagram struct {
	gsmtap.Header
	payload []byte
}

func start(t interface{ Fatal(...any) }, c Config) *script {
	s := &script{
		nextPage: func(due hal.Slot, _ *cbs.AirPage) (hal.Slot, bool) { return due, false },
		nextPlan: func(cbs.LTEFrame) hal.Plan { return hal.Plan{} },
	}
	c.Send = func(octets []byte) bool {
		h, payload, _ := gsmtap.Parse(octets)
		if s.refuse != nil && s.refuse(h) {
			return false
		}
		if !s.quiet {
			s.air = append(s.air, datagram{h, bytes.Clone(payload)})
		}
		return true
	}
	var err error
	if s.Baseband, err = New(c); err != nil {
		t.Fatal(err)
	}
	s.Start(s, s)
	return s
}

func (s *script) report(what string, frame int64, sent bool) {
	if !s.quiet {
		s.reports = append(s.reports, fmt.Sprint(what, " ", frame, " ", sent))
	}
}

func (*script) CellUp(hal.Cell)                      {}
func (*script) CellDown(hal.Cell, error)             {}
func (*script) Load(hal.Cell, cbs.Channel, hal.Load) {}
func (s *script) Tick(d time.Duration)               { s.elapsed += d }
func (s *script) PrimarySent(hal.Cell, *hal.Primary) { s.report("primary", 0, true) }
func (s *script) PageDone(slot hal.Slot, sent bool)  { s.report("page", int64(slot.Frame), sent) }

func (s *script) PlanDone(_ hal.Cell, f cbs.LTEFrame, sent bool) { s.report("plan", int64(f), sent) }
func (s *script) NextPlan(_ hal.Cell, f cbs.LTEFrame) hal.Plan   { return s.nextPlan(f) }

func (s *script) NextPage(due hal.Slot, page *cbs.AirPage) (hal.Slot, bool) {
	return s.nextPage(due, page)
}

// give has the host give the page for some slots, all when it is next asked.
func (s *script) give(page cbs.AirPage, frames ...cbs.GSMFrame) {
	s.nextPage = func(due hal.Slot, out *cbs.AirPage) (hal.Slot, bool) {
		if len(frames) == 0 {
			return due, false
		}
		*out, due.Frame, frames = page, frames[0], frames[1:]
		return due, true
	}
}

func (s *script) expectReports(t *testing.T, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, s.reports); diff != "" {
		t.Error(diff)
	}
}

func (s *script) on(channel gsmtap.Channel) []datagram {
	return slices.DeleteFunc(slices.Clone(s.air), func(d datagram) bool { return d.Channel != channel })
}

func (s *script) blockTypes() (types []byte) {
	for _, d := range s.on(gsmtap.CBCH) {
		types = append(types, d.payload[0])
	}
	return types
}

var (
	combined  = cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 1, Multiframes: 2}
	basicCell = []hal.GSMCell{{ARFCN: 870, CBCH: true, CCCH: combined}}
	frames    = cbs.GSMDuration
)

func TestAPageIsWhatOsmoBTSSends(t *testing.T) {
	// Captured from osmo-bts-virtual 1.5.0, with its made-up signal level zeroed.
	var want []datagram
	var page cbs.AirPage
	for i, digits := range []string{
		"0204010003660000000006800f00000020300000320f11d4f29c0e8287cf659059fe6e83e8e832",
		"0204010003660000000006b30f00000021888e96bfefe17b380f1a0a878d46a3d168341a8d46a3",
		"0204010003660000000006e60f00000022d168341a8d46a3d168341a8d46a3d168341a8d46a3d1",
		"0204010003660000000007190f0000003368341a8d46a3d168341a8d46a3d168341a8d46a3d100",
		"0204010003660000000008180f0000002f2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b", // moved to the next slot
	} {
		octets, _ := hex.DecodeString(digits)
		h, payload, _ := gsmtap.Parse(octets)
		want = append(want, datagram{h, payload})
		copy(page.Octets[22*i:], payload[1:])
	}
	s := start(t, Config{GSM: basicCell, FirstGSM: 1632})
	s.give(page, 1632)
	s.Advance(frames(408 + 32))
	if diff := cmp.Diff(want, s.air, cmp.AllowUnexported(datagram{})); diff != "" {
		t.Error(diff)
	}
	s.expectReports(t, "page 1632 true")
}

func TestWhereTheCBCHIs(t *testing.T) {
	apart := cbs.CCCH{Timeslots: 1, Multiframes: 2}
	for want, cell := range map[string]hal.GSMCell{
		"0:32 0:83 0:134 0:185 ":                         basicCell[0],
		"0:32 0:83 0:134 0:185 0:236 0:287 0:338 0:389 ": {CBCH: true, Extended: true, CCCH: combined},
		"1:8 1:59 1:110 1:161 ":                          {CBCH: true, CCCH: apart},
		"":                                               {CCCH: combined},
	} {
		s, got := start(t, Config{GSM: []hal.GSMCell{cell}}), ""
		s.Advance(frames(407))
		for _, d := range s.air {
			got += fmt.Sprintf("%d:%d ", d.Timeslot, d.Frame)
		}
		if got != want || frames(407)-s.elapsed > hal.MaxTick {
			t.Errorf("%+v: got timeslots and frames %q and %v of ticks, want %q", cell, got, s.elapsed, want)
		}
	}
}

func TestCancelWorksUntilTheFirstBlock(t *testing.T) {
	s := start(t, Config{GSM: basicCell})
	s.give(cbs.AirPage{Schedule: true}, 0, 408, 816)
	s.Advance(frames(32))
	s.Cancel(hal.Slot{Frame: 0}) // just too late
	s.Advance(frames(408+32) - 1)
	s.Cancel(hal.Slot{Frame: 408}) // just in time
	s.Advance(frames(3 * 408))
	s.expectReports(t, "page 0 true", "page 408 false", "page 816 true")
	if got, want := s.blockTypes(), []byte{0x28, 0x21, 0x22, 0x33, 0x2f, 0x2f, 0x2f, 0x2f, 0x28, 0x21, 0x22, 0x33}; !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestACancelThatOvertakesNextPageHolds(t *testing.T) {
	s := start(t, Config{GSM: basicCell})
	given := false
	s.nextPage = func(due hal.Slot, _ *cbs.AirPage) (hal.Slot, bool) {
		s.Cancel(due) // as another goroutine may, once the host has let go of its lock
		given = !given
		return due, given
	}
	s.Advance(frames(407))
	s.expectReports(t, "page 0 false")
	if got := s.blockTypes(); !bytes.Equal(got, []byte{0x2f, 0x2f, 0x2f, 0x2f}) {
		t.Errorf("got %x", got)
	}
}

func TestPagesForImpossibleSlotsAreNotSent(t *testing.T) {
	s := start(t, Config{GSM: basicCell, FirstGSM: 408})
	s.give(cbs.AirPage{}, 0, 500, 408, 408)
	s.Advance(frames(407))
	s.expectReports(t, "page 0 false", "page 500 false", "page 408 false", "page 408 true")
}

func busyPlan(si []byte) func(cbs.LTEFrame) hal.Plan {
	return func(f cbs.LTEFrame) hal.Plan {
		return hal.Plan{List: cbs.SIList{cbs.SIB10}, Paging: cbs.ETWSIndication, SI: [3]hal.SIMessage{{At: f.Subframe(10), Octets: si}}}
	}
}

func TestSkipReportsWhatItPasses(t *testing.T) {
	_, lte := haltest.Cells()
	s := start(t, Config{GSM: basicCell, LTE: lte[:1]})
	s.give(cbs.AirPage{}, 0, 408, 816)
	s.Advance(frames(32) - 80*time.Millisecond)
	s.nextPlan = busyPlan([]byte{0})
	s.Advance(frames(32))
	s.air = nil
	s.Skip(frames(408 + 32))
	s.expectReports(t, "page 0 false", "page 408 false", "plan 8 false")
	s.nextPlan = func(cbs.LTEFrame) hal.Plan { return hal.Plan{} }
	s.Advance(frames(3 * 408))
	if got, want := s.blockTypes(), []byte{0x2f, 0x2f, 0x2f, 0x20, 0x21, 0x22, 0x33}; !bytes.Equal(got, want) || len(s.on(gsmtap.PCCH)) > 0 {
		t.Errorf("got %x and %d paging messages, want %x and none", got, len(s.on(gsmtap.PCCH)), want)
	}
}

func TestWhatTheAirRefusesIsNotCounted(t *testing.T) {
	_, lte := haltest.Cells()
	s := start(t, Config{GSM: basicCell})
	s.refuse = func(h gsmtap.Header) bool { return h.Frame == 83 || h.Channel == gsmtap.PCH }
	s.give(cbs.AirPage{}, 0)
	s.SetPrimary(0, haltest.NewPrimary(1))
	s.Advance(frames(407))
	s.expectReports(t, "page 0 false")

	s = start(t, Config{LTE: lte[:1]})
	s.nextPlan = busyPlan([]byte{0})
	// SIB1 in the first period, an SI message in the third, and paging in the fourth.
	s.refuse = func(h gsmtap.Header) bool { return h.Frame == 0 || h.Frame == 17 && h.SubSlot == 0 || h.Frame == 26 }
	s.Advance(325 * time.Millisecond)
	s.expectReports(t, "plan 0 false", "plan 8 true", "plan 16 false", "plan 24 false")
}

func TestSIB1GoesOutOnAChangeAndOnceASecond(t *testing.T) {
	_, lte := haltest.Cells()
	s := start(t, Config{LTE: lte[:1], FirstLTE: 1001})
	s.nextPlan = func(f cbs.LTEFrame) (p hal.Plan) {
		if f >= 1120 && f < 1136 {
			p.List[0] = cbs.SIB12
		}
		return p
	}
	s.Advance(3 * time.Second)
	var got []uint32
	for _, d := range s.air {
		got = append(got, 10*d.Frame+uint32(d.SubSlot))
	}
	if diff := cmp.Diff([]uint32{10085, 11045, 11205, 11365, 12325}, got); diff != "" {
		t.Error(diff)
	}
}

func busy(t testing.TB) *script {
	gsm, lte := haltest.Cells()
	s := start(t, Config{GSM: gsm, LTE: lte})
	s.nextPlan = busyPlan([]byte{0})
	var last hal.Slot
	s.nextPage = func(due hal.Slot, _ *cbs.AirPage) (hal.Slot, bool) {
		fresh := due != last
		last = due
		return due, fresh
	}
	for cell := range gsm {
		s.SetPrimary(hal.Cell(cell), haltest.NewPrimary(1))
	}
	return s
}

func TestEverythingIsInTimeOrder(t *testing.T) {
	s := busy(t)
	s.Advance(10 * time.Second)
	times := make([]time.Duration, len(s.air))
	for i, d := range s.air {
		if times[i] = frames(int64(d.Frame)); d.Channel == gsmtap.BCCH || d.Channel == gsmtap.PCCH {
			times[i] = time.Duration(10*d.Frame+uint32(d.SubSlot)) * time.Millisecond
		}
	}
	if !slices.IsSorted(times) || len(s.on(gsmtap.PCCH)) != 1000+250 {
		t.Errorf("sorted: %v; %d paging messages, want one in each of 1250 occasions", slices.IsSorted(times), len(s.on(gsmtap.PCCH)))
	}
}

func TestASlotAllocatesNothing(t *testing.T) {
	s, now := busy(t), 10*time.Second
	s.quiet = true
	s.Advance(now)
	if n := testing.AllocsPerRun(20, func() { now += frames(408); s.Advance(now) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestAnIdleCellWakesOnlyForBlocksAndPeriods(t *testing.T) {
	_, lte := haltest.Cells()
	s, wakes := start(t, Config{GSM: basicCell, LTE: lte}), 0
	for ; s.Next() < time.Minute; wakes++ {
		s.Advance(s.Next())
	}
	if most := int(time.Minute/frames(51)) + 1 + 750; wakes > most {
		t.Errorf("%d wakes in a minute, want at most %d", wakes, most)
	}
}

func BenchmarkBusySlot(b *testing.B) {
	s, now := busy(b), time.Duration(0)
	s.quiet = true
	b.ReportAllocs()
	for b.Loop() {
		now += frames(408)
		s.Advance(now)
	}
}
