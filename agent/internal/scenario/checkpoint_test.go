package scenario

import (
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/s1ap"
)

func TestCheckpointsAreSparing(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, bothRadios), disktest.New(nil))
		w.start()
		written := func(d time.Duration) uint64 {
			before := w.store.Status().BytesWritten
			w.advance(d)
			return w.store.Status().BytesWritten - before
		}
		for id := range cbs.MessageID(100) {
			await(w, w.bsc.Handle(&cbsp.WriteReplace{
				ID: id, Cells: cbsp.CellList{{Form: cbsp.AllCells}}, CBS: &cbsp.CBS{Period: 100, Pages: make([]cbs.Page, 1)},
			}, "cbc", time.Now()))
		}
		perDay := 24 * written(time.Hour)
		t.Logf("%d octets a day with two full channels", perDay)
		if perDay > 8e6 {
			t.Errorf("%d octets a day, and the manual says under 8 MB", perDay)
		}

		luck := rand.New(rand.NewPCG(1, 0))
		for range 50 {
			await(w, w.anyRequest(luck))
		}
		await(w, w.bsc.Handle(&cbsp.Reset{Cells: cbsp.CellList{{Form: cbsp.AllCells}}}, "cbc", time.Now()))
		await(w, w.enb.Kill(&s1ap.KillRequest{All: true}, "a", time.Now()))
		if n := written(2 * time.Hour); n != 0 {
			t.Errorf("%d octets written while idle", n)
		}
	})
}
