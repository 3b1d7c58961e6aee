package scenario

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
)

func TestCellsOfTheSameNumbersHaveAnAlarmEach(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, allRadios), disktest.New(nil))
		w.dead = true
		w.start()
		for _, n := range w.nodes() {
			n.AwaitRadio()
		}
		for i, c := range w.radio.cells {
			if standing := w.alarms.List().Standing; len(standing) != len(w.radio.cells)-i {
				t.Errorf("with %d cells up, the alarms are %+v", i, standing)
			}
			c.up()
		}
	})
}

func TestTheFirstReleaseCanTellWhetherDataWasLost(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, bothRadios), disktest.New(nil))
		expect := func(loaded bool) {
			t.Helper()
			w.crash()
			s, held, err := store.Open(disktest.New(w.disk.Files()), store.Options{ResumeWithin: time.Hour, Clock: w.instant})
			if err != nil || len(held.GSMCells) != 2 {
				t.Fatalf("%+v: %v", held, err)
			}
			defer s.Close()
			for _, c := range held.GSMCells {
				if c.Loaded != loaded {
					t.Errorf("a cell's record is %+v", c)
				}
			}
		}
		w.start()
		await(w, w.bsc.Handle(&cbsp.WriteReplace{
			ID: 4370, Cells: cbsp.CellList{{Form: cbsp.AllCells}}, CBS: &cbsp.CBS{Period: 100, Pages: make([]cbs.Page, 1)},
		}, "cbc", time.Now()))
		expect(true)
		w.start()
		w.bsc.Missed("the test says so")
		expect(false)
	})
}

func TestAStallBeforeTheFirstTickIsAnOutage(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, allRadios), disktest.New(nil))
		w.start()
		time.Sleep(w.settings.ResumeWithin)
		for _, n := range w.nodes() {
			if !n.NeedsNewLinks() {
				t.Errorf("%s has not noticed", n.Recorder.Technology)
			}
		}
	})
}

// A stall can always strike between a reply and the air, so the reply stands.
func TestAWriteAnsweredAfterAnOutageIsFollowedByDataLost(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, bothRadios), disktest.New(nil))
		w.start()
		reply := w.bsc.Handle(&cbsp.WriteReplace{
			ID: 4370, Cells: cbsp.CellList{{Form: cbsp.AllCells}}, CBS: &cbsp.CBS{Period: 100, Pages: make([]cbs.Page, 1)},
		}, "cbc", time.Now())
		w.radio.stall(w.settings.ResumeWithin)
		if got := await(w, reply).Type(); got != cbsp.TypeWriteReplaceComplete {
			t.Errorf("the reply is %v", got)
		}
		w.crash()
		w.start()
		if held := w.status().Broadcasts; len(held) > 0 {
			t.Errorf("the cells hold %+v", held)
		}
		var greeting []cbsp.Message
		w.bsc.Join("cbc", func(m ...cbsp.Message) { greeting = m }, func(cbsp.Message) {})
		if restart, ok := greeting[0].(*cbsp.Restart); !ok || !restart.DataLost || len(restart.Cells) != 2 {
			t.Errorf("the CBC hears %+v", greeting[0])
		}
	})
}
