package modem

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// ownCells are the suite's LTE cells as a modem of version 2 has them.
func ownCells() (own []emulator.LTECell) {
	_, cells := haltest.Cells()
	for _, c := range cells {
		c.Timing.OwnPeriods[0] = 8
		own = append(own, emulator.LTECell{LTECell: c, SISize: hal.MaxSIMessage})
	}
	return own
}

func TestConformanceInVersion2(t *testing.T) {
	d := spiDriver(wiring{emulator: emulator.Options{LTE: ownCells()}}, new(*wire))
	d.PicksSubframes = true
	haltest.Run(t, d)
}

func TestAStallIsOneFailure(t *testing.T) {
	for name, own := range map[string][]emulator.LTECell{"version 1": nil, "version 2": ownCells()} {
		t.Run(name, func(t *testing.T) {
			onWire(t, wiring{emulator: emulator.Options{LTE: own}}, func(t *testing.T, r rig) {
				r.Broadcast(false)
				r.Start()
				cells := r.Counts().Up
				r.modem.Stall(true)
				r.awaitDown(t, 2*patience)
				for range 200 {
					time.Sleep(100 * time.Millisecond)
					if c := r.Counts(); c.Up > 0 || c.Downs != cells {
						t.Fatalf("%d cells have stalled, and the host has %+v", cells, c)
					}
				}
				r.modem.Stall(false)
				r.Broadcast(true)
				r.AwaitPlans(2)
			})
		})
	}
}

func TestAModemThatCannotBeResetIsBackAtItsFirstTick(t *testing.T) {
	onWire(t, wiring{noPins: true}, func(t *testing.T, r rig) {
		r.Rig.Radio.(*Radio).config.Board.Reset = nil
		r.Broadcast(false)
		r.Start()
		cells := r.Counts().Up
		r.modem.Stall(true)
		time.Sleep(20 * time.Second)
		r.modem.Stall(false)
		time.Sleep(time.Second / 2)
		if c, h := r.Counts(), r.Rig.Radio.Health(); c.Up != cells || c.Downs != cells || h.Resets != 1 {
			t.Errorf("got %+v and %+v", c, h)
		}
	})
}

func TestAStalledCellLeavesTheOthersUp(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Broadcast(false)
		r.inject(dropping(&modemwire.LTETick{}))
		r.Run()
		time.Sleep(time.Minute)
		if c := r.Counts(); c.Up != 3 || c.Downs > 0 {
			t.Errorf("got %+v, want the three GSM cells up throughout", c)
		}
		r.expectLog(t, "the frame clock of lte.cells[0] has stopped")
	})
}

// detailHost has one cell, and remembers what it was last told.
type detailHost struct {
	sync.Mutex
	up                 bool
	reason, unreadable error
	timing             cbs.LTETiming
	siSize             int
	plan               func(cbs.LTEFrame) hal.Plan
	lost               []cbs.LTELoss
}

func (h *detailHost) do(f func()) {
	h.Lock()
	defer h.Unlock()
	f()
}

func (*detailHost) Tick(time.Duration)                    {}
func (*detailHost) PlanDone(hal.Cell, cbs.LTEFrame, bool) {}
func (h *detailHost) CellUp(hal.Cell)                     { h.do(func() { h.up, h.reason = true, nil }) }
func (h *detailHost) CellDown(_ hal.Cell, err error)      { h.do(func() { h.up, h.reason = false, err }) }
func (h *detailHost) CellStaysDown(_ hal.Cell, err error) { h.do(func() { h.reason = err }) }

func (h *detailHost) CellUnreadable(_ hal.Cell, err error) { h.do(func() { h.unreadable = err }) }

func (h *detailHost) CellSettings(_ hal.Cell, t cbs.LTETiming, siSize int) {
	h.do(func() { h.timing, h.siSize = t, siSize })
}

func (h *detailHost) PlanPartlyDone(_ hal.Cell, _ cbs.LTEFrame, lost cbs.LTELoss) {
	h.do(func() { h.lost = append(h.lost, lost) })
}

func (h *detailHost) NextPlan(_ hal.Cell, frame cbs.LTEFrame) (p hal.Plan) {
	if h.plan != nil {
		p = h.plan(frame)
	}
	return p
}

// after lets a second go by, and then looks at the host.
func (h *detailHost) after(look func()) {
	time.Sleep(time.Second)
	h.do(look)
}

var allDefaults = hal.LTEDefaults{EARFCN: true, PagingCycle: true, NB: true, TDD: true, TDDConfig: true, OwnMessages: true, Window: true, Period: true}

// givenAndOwn is a cell with no timing key typed, and a stack that has other ideas.
func givenAndOwn() (hal.LTECell, emulator.LTECell) {
	_, cells := haltest.Cells()
	given, own := cells[0], emulator.LTECell{LTECell: cells[0], SISize: 50}
	given.Defaults, own.EARFCN = allDefaults, 66436
	own.Timing = cbs.LTETiming{OwnMessages: 2, OwnPeriods: [32]uint16{16, 32}, Window: 20, PagingCycle: 32, NB: 32}
	return given, own
}

func (h *detailHost) run(t *testing.T, given hal.LTECell, o emulator.Options, test func(*testing.T, *emulator.Emulator)) {
	synctest.Test(t, func(t *testing.T) {
		r, x := newWire(t, wiring{emulator: o, config: Config{LTE: []hal.LTECell{given}}}, func([]byte) {})
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { _ = r.Run(ctx, nil, h) })
		test(t, x.modem)
		stop()
		running.Wait()
	})
}

func TestTheModemsOwnSettingsReachTheHost(t *testing.T) {
	given, own := givenAndOwn()
	var h detailHost
	h.run(t, given, emulator.Options{LTE: []emulator.LTECell{own}}, func(t *testing.T, e *emulator.Emulator) {
		expect := func(period int) {
			want := own.Timing
			want.Period = period
			h.after(func() {
				if !h.up || h.timing != want || h.siSize != own.SISize {
					t.Errorf("up: %v, with %+v and %d octets; %v", h.up, h.timing, h.siSize, h.reason)
				}
			})
		}
		expect(16)
		own.SISize, own.Timing.Window, own.Timing.TDD = 117, 10, true
		e.Describe(0, own)
		expect(8)
	})
}

func TestAMismatchNamesTheKeyAndBothValues(t *testing.T) {
	other := cbs.PLMN{0x99, 0xf9, 0x99}
	for want, change := range map[string]func(*hal.LTECell){
		"lte.cells[0].paging_cycle is 128, but the modem's is 32":            func(c *hal.LTECell) { c.Defaults.PagingCycle, c.Defaults.NB = false, false },
		"lte.cells[0].nb is T/4, but the modem's is T":                       func(c *hal.LTECell) { c.Defaults.NB, c.Timing.NB = false, 32 },
		"lte.cells[0].arfcn is 1, but the modem's is 66436":                  func(c *hal.LTECell) { c.Defaults.EARFCN = false },
		"lte.cells[0].duplex is tdd, but the modem's is fdd":                 func(c *hal.LTECell) { c.Defaults.TDD, c.Timing.TDD = false, true },
		"lte.cells[0].si_own_period is 8, but the modem's is 16":             func(c *hal.LTECell) { c.Timing.OwnPeriods[0] = 8 },
		"lte.cells[0].plmns is [001-01 999-99], but the modem's is [001-01]": func(c *hal.LTECell) { c.PLMNs = append(c.PLMNs, other) },
		"lte.enb.plmn is 999-99, but the modem's is 001-01":                  func(c *hal.LTECell) { c.ECGI.PLMN = other },
		"lte.cells[0].tac is 7, but the modem's is 1; lte.cells[0].si_messages is 1, but the modem's is 2; lte.cells[0].si_window is 10, but the modem's is 20": func(c *hal.LTECell) {
			c.TAC, c.Defaults.OwnMessages, c.Defaults.Window = 7, false, false
		},
		"the cell identity from lte.enb.id and lte.cells[0].id is 105218 (macro eNB 411, cell 2), but the modem's is 105217 (macro eNB 411, cell 1)": func(c *hal.LTECell) {
			c.ECGI.ECI++
		},
	} {
		given, own := givenAndOwn()
		change(&given)
		var h detailHost
		h.run(t, given, emulator.Options{LTE: []emulator.LTECell{own}}, func(t *testing.T, _ *emulator.Emulator) {
			time.Sleep(2 * patience)
			h.after(func() {
				if h.up || h.reason == nil || h.reason.Error() != want {
					t.Errorf("got %v, want %s", h.reason, want)
				}
			})
		})
	}
}

func TestACellWithNoFreeWindowStaysDown(t *testing.T) {
	given, own := givenAndOwn()
	own.Timing.Window, own.Timing.OwnPeriods = 40, [32]uint16{8, 8}
	var h detailHost
	h.run(t, given, emulator.Options{LTE: []emulator.LTECell{own}}, func(t *testing.T, _ *emulator.Emulator) {
		h.after(func() {
			if h.up || h.reason == nil || !strings.Contains(h.reason.Error(), "leave no window for a warning") {
				t.Errorf("got %v", h.reason)
			}
		})
	})
}

func TestAnUnreadableMessageIsAStandingFault(t *testing.T) {
	given, own := givenAndOwn()
	own.Unreadable = modemwire.UnreadablePaging
	var h detailHost
	h.run(t, given, emulator.Options{LTE: []emulator.LTECell{own}}, func(t *testing.T, e *emulator.Emulator) {
		h.after(func() {
			if !h.up || h.unreadable == nil || !strings.Contains(h.unreadable.Error(), "cannot parse its stack's paging") {
				t.Errorf("up: %v, with %v", h.up, h.unreadable)
			}
		})
		e.SetUnreadable(0, modemwire.UnreadableSIB2)
		e.SetRadio(false)
		h.after(func() {
			if h.up || !strings.Contains(h.reason.Error(), "cannot parse its stack's SIB2") {
				t.Errorf("up: %v, with %v", h.up, h.reason)
			}
		})
		e.SetUnreadable(0, 0)
		e.SetRadio(true)
		h.after(func() {
			if !h.up || h.unreadable != nil {
				t.Errorf("up: %v, with %v", h.up, h.unreadable)
			}
		})
	})
}

func TestTheModemPicksASubframeAndNamesItsLosses(t *testing.T) {
	given, own := givenAndOwn()
	own.Timing.Window = 10
	h := detailHost{plan: func(frame cbs.LTEFrame) hal.Plan {
		return hal.Plan{List: cbs.SIList{cbs.SIB10, cbs.SIB11}, Paging: cbs.ETWSIndication, SI: [3]hal.SIMessage{
			{At: frame.Subframe(24), Octets: []byte{0, 10}}, {At: frame.Subframe(34), Octets: []byte{0, 11}},
		}}
	}}
	air := func(datagram []byte) bool {
		header, payload, _ := gsmtap.Parse(datagram)
		if header.Channel == gsmtap.PCCH {
			return header.Frame%8 != 1
		}
		return payload[0] != 0 || payload[1] == 10 && header.SubSlot == 8
	}
	h.run(t, given, emulator.Options{LTE: []emulator.LTECell{own}, Air: air}, func(t *testing.T, _ *emulator.Emulator) {
		want := cbs.LTELoss{SI: [3]bool{1: true}, Paging: [80]bool{14: true}}
		h.after(func() {
			if len(h.lost) < 5 || slices.ContainsFunc(h.lost, func(got cbs.LTELoss) bool { return got != want }) {
				t.Errorf("got %+v", h.lost)
			}
		})
	})
}

func TestProbeComparesTheSettings(t *testing.T) {
	given, own := givenAndOwn()
	wrong := given
	wrong.TAC = 7
	synctest.Test(t, func(t *testing.T) {
		w := wiring{emulator: emulator.Options{LTE: []emulator.LTECell{own, own}}, config: Config{LTE: []hal.LTECell{given, wrong}}}
		r, _ := newWire(t, w, func([]byte) { t.Error("something was transmitted") })
		var got error
		r.probe(t.Context(), func(_, _ string, err error) { got = err })
		if want := "lte.cells[1].tac is 7, but the modem's is 1"; got == nil || got.Error() != want {
			t.Errorf("got %v, want %s", got, want)
		}
	})
}
