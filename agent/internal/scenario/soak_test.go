package scenario

import (
	"flag"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/s1ap"
)

var soakFor = flag.Duration("soak", 4*time.Hour, "the radio time that TestSoak runs for")

// TestSoak is not parallel, as it weighs the heap.
func TestSoak(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, luck := newWorld(t, settings(t, bothRadios), disktest.New(nil)), rand.New(rand.NewPCG(1, 0))
		w.start()
		type vitals struct{ heap, goroutines, store int64 }
		var peaks [4]vitals // of each quarter
		rounds := 0
		for ; w.now() < *soakFor; rounds++ {
			peak := &peaks[4*w.now() / *soakFor]
			w.soakRound(cbs.Reference{ID: 1000 + cbs.MessageID(rounds%3000), Serial: cbs.SerialNumber(rounds/3000) << 4}, luck)
			peak.store = max(peak.store, w.store.Status().Size)
			if rounds%10 == 0 {
				var m runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&m)
				peak.heap, peak.goroutines = max(peak.heap, int64(m.HeapAlloc)), max(peak.goroutines, int64(runtime.NumGoroutine()))
			}
		}
		t.Logf("%d rounds in %v; the peaks of each quarter are %+v", rounds, w.now().Round(time.Minute), peaks)
		// The audit trail takes half a day to fill, so a short run cannot judge the heap.
		early, late := peaks[1], peaks[3]
		if late.heap > early.heap*11/10 && *soakFor >= 48*time.Hour || late.goroutines > early.goroutines || late.store > early.store*3/2 {
			t.Error("the agent has grown")
		}
	})
}

// soakRound sends a finite message on each radio through a lost link and a radio
// reset, leaves it to be forgotten, and compares the counts with a handset's.
func (w *world) soakRound(ref cbs.Reference, luck *rand.Rand) {
	const count = 5
	heard := map[handset.Cell]int{}
	phone := handset.New(handset.Options{Repeats: true, Radio: handset.GSM})
	w.onAir = func(datagram []byte) {
		alerts, _ := phone.Receive(datagram) // a reset may cut a page short
		for _, a := range alerts {
			heard[a.Cell]++
		}
	}
	all := cbsp.CellList{{Form: cbsp.AllCells}}
	lte := &s1ap.WriteReplaceWarningRequest{Reference: ref, Period: 6, Broadcasts: count, DCS: new(cbs.DCS(0)), Contents: pattern(ref, 500)}
	before := w.lteBroadcasts()
	mme := w.enb.Join(func(s1ap.Message) bool { return true })
	defer mme.Leave()
	await(w, w.bsc.Handle(&cbsp.WriteReplace{ID: ref.ID, NewSerial: ref.Serial, Cells: all, CBS: &cbsp.CBS{Period: 3, Broadcasts: count, Pages: pages(ref, 2, 1)}}, "cbc", time.Now()))
	await(w, w.enb.Write(lte, "a", time.Now()))

	w.advance(time.Duration(luck.IntN(20000)) * time.Millisecond)
	for _, c := range w.radio.cells {
		c.down()
	}
	w.advance(time.Duration(luck.IntN(5000)) * time.Millisecond)
	for _, c := range w.radio.cells {
		c.up()
	}
	w.bsc.Join("cbc", func(...cbsp.Message) {}, func(cbsp.Message) {}).Leave()
	mme.Up()
	await(w, w.enb.Write(lte, "b", time.Now()))
	w.advance(time.Minute)

	reply := await(w, w.bsc.Handle(&cbsp.MessageStatusQuery{ID: ref.ID, OldSerial: ref.Serial, Cells: all}, "cbc", time.Now()))
	counts := cbc.Outcome(reply).Completed
	if len(counts) != 2 || counts[0].Count != count || counts[1].Count != count || len(heard) != 2 || w.lteBroadcasts() != before+2*count {
		w.Fatalf("%v: GSM counts %+v, and LTE %d", ref, counts, w.lteBroadcasts()-before)
	}
	for cell, n := range heard {
		if n != count {
			w.Fatalf("%v: %v sent it %d times", ref, cell, n)
		}
	}
}

func (w *world) lteBroadcasts() (n uint64) {
	for _, c := range w.status().Cells[len(w.settings.GSM.Cells):] {
		for _, channel := range c.Channels {
			n += channel.Broadcasts
		}
	}
	return n
}
