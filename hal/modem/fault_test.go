package modem

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// rig is a broadcasting driver on a wire. When it stops, its Harness checks that no
// page or plan was lost, repeated or miscounted without being reported.
type rig struct {
	*haltest.Harness
	*wire
	log *logtest.Hook
}

func onWire(t *testing.T, w wiring, test func(*testing.T, rig)) {
	synctest.Test(t, func(t *testing.T) {
		var r rig
		w.config.Log, r.log = logtest.NewNullLogger()
		r.Harness = haltest.NewHarness(t, spiDriver(w, &r.wire))
		r.Broadcast(true)
		test(t, r)
		r.Stop()
		for which, pin := range r.pins {
			if pin.isActive() {
				t.Errorf("output %d is active after Run", which)
			}
		}
	})
}

func (r rig) expectLog(t *testing.T, want string) {
	t.Helper()
	var all []string
	for _, e := range r.log.AllEntries() {
		if err, ok := e.Data[logrus.ErrorKey].(error); ok {
			all = append(all, err.Error())
		}
	}
	if len(all) == 0 || !strings.Contains(all[0], want) {
		t.Errorf("the errors logged are %q, want %q first", all, want)
	}
}

func (r rig) awaitDown(t *testing.T, within time.Duration) {
	t.Helper()
	for start := time.Now(); r.Counts().Up > 0; time.Sleep(time.Millisecond) {
		if time.Since(start) > within {
			t.Fatalf("cells are still up after %v", within)
		}
	}
}

func TestBitErrorsCostNothingButRetransmissions(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.inject(faults{bitErrors: 0.05})
		r.Start()
		r.AwaitPages(20)
		r.ExpectNoLoss()
		if h := r.Rig.Radio.Health(); h.BadFrames == 0 || h.Retransmissions == 0 || h.Resets > 0 {
			t.Errorf("got %+v", h)
		}
	})
}

func TestACleanLinkCountsNoFault(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Start()
		r.AwaitPages(5)
		if h := r.Rig.Radio.Health(); h != (hal.Health{}) || len(r.resets) > 0 {
			t.Errorf("got %+v and %d resets", h, len(r.resets))
		}
	})
}

func TestPollingTakesOverFromADeadInterruptLine(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Start()
		r.inject(faults{lostInterrupts: 1})
		r.AwaitPages(1)
		before := r.Counts()
		r.AwaitPages(5)
		if after := r.Counts(); after.Unsent > before.Unsent || after.Missed+after.Downs > 0 {
			t.Errorf("got %+v, and then %+v", before, after)
		}
	})
}

func TestAnIdleLinkIsDrivenByInterrupts(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Broadcast(false)
		r.Start()
		r.locked(func() { r.transfers = 0 })
		time.Sleep(10 * time.Second)
		r.locked(func() {
			if perSecond := r.transfers / 10; perSecond > 100 {
				t.Errorf("%d transfers a second", perSecond)
			}
		})
	})
}

func TestEveryFaultAtOnce(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		primary := haltest.NewPrimary(1)
		r.SetPrimary(0, primary)
		r.Start()
		for round := range 40 {
			f := faults{bitErrors: 0.3, lostInterrupts: 0.3}
			switch round % 5 {
			case 0:
				r.modem.Reboot()
			case 1:
				f.hang = func(_, in *modemwire.Frame) { *in = modemwire.Frame{} }
			case 2:
				r.modem.SetRadio(false)
				time.Sleep(time.Duration(round) * time.Millisecond)
				r.modem.SetRadio(true)
			case 3:
				r.modem.IndicateLoad(0, cbs.Basic, hal.Load{Slots: 4})
			}
			r.inject(f)
			// The odd length moves each fault to another moment of the slot.
			time.Sleep(1013 * time.Millisecond * time.Duration(1+round%3))
			r.AwaitPages(1)
		}
		r.AwaitPrimary(0, primary)
		counts := r.Counts()
		if t.Logf("%+v, %+v", counts, r.Rig.Radio.Health()); counts.Unsent == 0 || counts.Downs < 5*24 || counts.Ahead == 0 {
			t.Error("the faults did not bite")
		}
	})
}

func TestTheModemIsNotBlamedForOurOwnStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var x *wire
		d := spiDriver(wiring{}, &x)
		d.Bubble = false // slots will be missed
		b := haltest.NewHarness(t, d)
		b.Broadcast(true)
		b.Start()
		b.AwaitPages(1)
		x.stall.Store(int64(2 * patience))
		b.AwaitPages(3)
		if counts := b.Counts(); counts.Downs > 0 || counts.Unsent == 0 || counts.Missed == 0 {
			t.Errorf("got %+v", counts)
		}
	})
}

func TestResetsBackOffWhileTimeGoesOn(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.inject(faults{tamper: func(in *modemwire.Frame) { *in = modemwire.Frame{} }})
		r.Run()
		time.Sleep(time.Minute)
		r.locked(func() {
			n := len(r.resets)
			first, last := r.resets[1].Sub(r.resets[0]), r.resets[n-1].Sub(r.resets[n-2])
			if first > 2*time.Second || last < maxRetry*3/4 || last > maxRetry+2*time.Second {
				t.Errorf("the first resets are %v apart, and the last %v", first, last)
			}
		})
		if counts := r.Counts(); counts.Up > 0 || time.Minute-counts.Elapsed > hal.MaxTick || r.pins[transmitEnablePin].activations > 0 {
			t.Errorf("got %+v, with %d uses of transmit enable", counts, r.pins[transmitEnablePin].activations)
		}
		r.inject(faults{})
		r.AwaitPages(1)
	})
}

func TestARebootedModemIsReloadedWithoutAReset(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Start()
		r.modem.Reboot()
		r.awaitDown(t, 3*slowPoll)
		r.AwaitPages(1)
		if r.expectLog(t, "has restarted"); len(r.resets) > 0 {
			t.Error("it was reset")
		}
	})
}

func TestNothingIsConfirmedWithTheTransmitterOff(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.pins[transmitEnablePin].stuck = true
		r.Run()
		time.Sleep(10 * time.Second)
		if r.expectLog(t, "cannot set transmit enable"); r.Counts() != (haltest.Counts{Elapsed: r.Counts().Elapsed}) {
			t.Errorf("got %+v", r.Counts())
		}
	})
}

func TestADeadLEDIsLoggedAndStopsNothing(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.pins[statusLED].stuck = true
		r.Start()
		r.AwaitPages(1)
		r.expectLog(t, "cannot set status LED: input/output error")
	})
}

func TestProbeReportsAResetThatFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, x := newWire(t, wiring{}, func([]byte) {})
		x.inject(faults{tamper: func(in *modemwire.Frame) { *in = modemwire.Frame{} }})
		x.pins[resetPin].stuck = true
		failed := map[string]error{}
		r.probe(t.Context(), func(part, _ string, err error) { failed[part] = err })
		if failed["reset"] == nil || failed["modem"] == nil {
			t.Errorf("got %v", failed)
		}
	})
}

func TestTransmitEnableGoesOffAtTheExitEvenIfItFailsOnce(t *testing.T) {
	onWire(t, wiring{}, func(_ *testing.T, r rig) {
		r.Start()
		pin := r.pins[transmitEnablePin]
		pin.mu.Lock()
		defer pin.mu.Unlock()
		pin.glitch = true
	})
}

func TestAFailedRadioTakesOnlyTheCellsDown(t *testing.T) {
	onWire(t, wiring{}, func(t *testing.T, r rig) {
		r.Start()
		r.AwaitPages(1)
		r.modem.SetRadio(false)
		r.awaitDown(t, slowPoll)
		time.Sleep(time.Minute)
		if r.Counts().Up > 0 || r.pins[statusLED].isActive() || r.pins[warningLED].isActive() {
			t.Error("a cell is up, or an LED is lit")
		}
		r.modem.SetRadio(true)
		r.AwaitPages(2)
		if resets := r.Rig.Radio.Health().Resets; resets > 0 {
			t.Errorf("%d resets", resets)
		}
	})
}

func TestTheLEDs(t *testing.T) {
	onWire(t, wiring{activeLow: true}, func(t *testing.T, r rig) {
		expect := func(when string, warning bool) {
			t.Helper()
			r.AwaitSlots(2)
			if !r.pins[statusLED].isActive() || r.pins[warningLED].isActive() != warning {
				t.Errorf("%s: status %v, warning %v", when, r.pins[statusLED].isActive(), r.pins[warningLED].isActive())
			}
		}
		r.Broadcast(false)
		r.Start()
		expect("idle", false)
		r.SetPrimary(1, haltest.NewPrimary(1))
		expect("with a primary notification", true)
		r.SetPrimary(1, nil)
		expect("after it", false)
		r.Broadcast(true)
		expect("with pages and plans", true)
	})
}

func TestCellsThatTheModemCannotServeStayDown(t *testing.T) {
	small := &modemwire.Welcome{Version: modemwire.Version, GSMCells: 2, LTECells: 2}
	onWire(t, wiring{emulator: emulator.Options{Welcome: small}}, func(t *testing.T, r rig) {
		r.Run()
		time.Sleep(10 * time.Second)
		r.expectLog(t, "gsm.cells[0]: the modem has no extended CBCH")
		// Of five cells, one is extended, one is a third GSM cell and one is TDD.
		if counts := r.Counts(); counts.Up != 2 || counts.Sent == 0 || counts.Downs > 0 || r.pins[statusLED].isActive() {
			t.Errorf("got %+v", counts)
		}
	})
}

func TestAnotherVersionIsRefused(t *testing.T) {
	onWire(t, wiring{emulator: emulator.Options{Welcome: &modemwire.Welcome{Version: 3}}}, func(t *testing.T, r rig) {
		r.Run()
		time.Sleep(time.Second)
		r.expectLog(t, "the modem speaks version 3")
	})
}

func TestTheModemFallsSilentWhenItsHostDies(t *testing.T) {
	var mu sync.Mutex
	var last time.Time
	heard := func([]byte) { mu.Lock(); last = time.Now(); mu.Unlock() }
	onWire(t, wiring{noPins: true, air: heard}, func(t *testing.T, r rig) {
		r.SetPrimary(0, haltest.NewPrimary(1))
		r.Start()
		r.AwaitPages(1)
		r.inject(faults{broken: true})
		died := time.Now()
		time.Sleep(time.Minute)
		mu.Lock()
		defer mu.Unlock()
		if after := last.Sub(died); after > modemwire.Watchdog || after < modemwire.Watchdog/2 {
			t.Errorf("the last block came %v after the link was cut", after)
		}
	})
}

func TestTheTapGetsWhatWentOnAir(t *testing.T) {
	var mu sync.Mutex
	aired, tapped := map[string]bool{}, map[gsmtap.Channel]int{}
	w := wiring{air: func(datagram []byte) { mu.Lock(); aired[string(datagram)] = true; mu.Unlock() }}
	w.config.Tap = func(datagram []byte) {
		mu.Lock()
		defer mu.Unlock()
		h, payload, _ := gsmtap.Parse(datagram)
		tapped[h.Channel]++
		// The modem does not say in which frames it sent paging blocks and SIB1.
		exact := h.Channel == gsmtap.CBCH || h.Channel == gsmtap.PCCH || h.Channel == gsmtap.BCCH && payload[0] == 0
		if exact && !aired[string(datagram)] {
			t.Errorf("%+v was tapped, but not on air", h)
		}
	}
	onWire(t, w, func(_ *testing.T, r rig) {
		r.SetPrimary(0, haltest.NewPrimary(1))
		r.Start()
		r.AwaitPages(2)
	})
	if tapped[gsmtap.CBCH] < 2*3*4 || tapped[gsmtap.PCH] != 4 || tapped[gsmtap.SDCCH] != 3 || tapped[gsmtap.PCCH] == 0 || tapped[gsmtap.BCCH] == 0 {
		t.Errorf("tapped %v", tapped)
	}
}

func TestProbeTransmitsNothing(t *testing.T) {
	for name, c := range map[string]struct {
		faults
		want   string
		resets int
	}{
		"sound":  {faults{}, `modem: "tocsin-lab modem", protocol 1`, 0},
		"hung":   {faults{hang: func(_, _ *modemwire.Frame) {}}, `modem: "tocsin-lab modem", protocol 1`, 1},
		"absent": {faults{tamper: func(in *modemwire.Frame) { *in = modemwire.Frame{} }}, "modem: no modem answers within 1s; check", 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			gsm, lte := haltest.Cells()
			w := wiring{config: Config{GSM: gsm, LTE: lte}, air: func([]byte) { t.Error("something went on air") }}
			r, x := newWire(t, w, func([]byte) {})
			x.inject(c.faults)
			var said []string
			r.probe(t.Context(), func(part, detail string, err error) {
				if err != nil {
					detail = err.Error()
				}
				said = append(said, part+": "+detail)
			})
			time.Sleep(10 * time.Second)
			if !strings.HasPrefix(said[0], c.want) || len(x.resets) != c.resets || x.pins[transmitEnablePin].activations > 0 {
				t.Errorf("%s: said %q after %d resets", name, said, len(x.resets))
			}
		})
	}
}

func TestAnInterruptedProbeDoesNotResetTheModem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, x := newWire(t, wiring{}, func([]byte) {})
		ctx, interrupt := context.WithCancel(t.Context())
		interrupt()
		r.probe(ctx, func(string, string, error) {})
		if len(x.resets) > 0 {
			t.Error("a sound modem, which may be carrying calls, was reset")
		}
	})
}
