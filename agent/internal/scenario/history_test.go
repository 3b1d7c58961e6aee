package scenario

import (
	"io"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/sabp"
)

const oneCellOfEach = `
gsm: {cells: [{plmn: 001-01, lac: 23, ci: 1}]}
umts: {cells: [{plmn: 001-01, lac: 23, sac: 1}]}
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: "127.0.0.1:36412"}]
  cells: [{id: 1, tac: 1}]`

// warnEverywhere starts one warning on all three technologies.
func (w *world) warnEverywhere(ref cbs.Reference, count uint16) {
	pages := pages(ref, 3, cbs.PageSize)
	gsm := &cbsp.WriteReplace{ID: ref.ID, NewSerial: ref.Serial, Cells: cbsp.CellList{{Form: cbsp.AllCells}}, CBS: &cbsp.CBS{Period: 8, Broadcasts: count, Pages: pages}}
	umts := &sabp.WriteReplace{Reference: ref, Areas: []cbs.SAI{w.settings.UMTS.Cells[0].SAI}, Period: 15, Broadcasts: count, Content: text.CBData(pages)}
	lte := &s1ap.WriteReplaceWarningRequest{Reference: ref, Period: 15, Broadcasts: count, Concurrent: true, DCS: new(cbs.DCS(0)), Contents: text.CBData(pages)}
	await(w, w.bsc.Handle(gsm, "192.0.2.1:1", time.Now()))
	await(w, w.rnc.Handle(umts, netip.MustParseAddrPort("192.0.2.1:1"), time.Now()))
	await(w, w.enb.Write(lte, "192.0.2.1:1", time.Now()))
}

func TestHistoryAgreesWithAHandset(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		type reception struct {
			id     uint16
			bearer handset.Bearer
		}
		bearers := map[report.Technology]handset.Bearer{report.GSM: handset.BasicCBCH, report.UMTS: handset.CTCH, report.LTE: handset.SIB12}
		phone, heard := handset.New(handset.Options{Repeats: true}), map[reception]uint64{}
		latest := map[reception]time.Time{}
		w := newWorld(t, settings(t, oneCellOfEach), disktest.New(nil))
		w.onAir = func(datagram []byte) {
			alerts, err := phone.Receive(datagram)
			if err != nil {
				t.Error(err)
			}
			for _, a := range alerts {
				// One LTE broadcast repeats its SIB until every handset has been paged.
				r := reception{uint16(a.ID), a.Bearer}
				if a.Bearer != handset.SIB12 || time.Since(latest[r]) > time.Second {
					heard[r]++
				}
				latest[r] = time.Now()
			}
		}
		start := func() {
			w.history = history.New()
			w.start()
			w.history.Keep(w.disk, &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel})
			synctest.Wait()
		}
		// After a power cut, the count may lack the minute before it: 4 broadcasts.
		check := func(when string, running map[uint16]bool, cut bool) {
			list := w.history.List(history.Filter{})
			if len(list) != len(running)*len(bearers) {
				t.Fatalf("%s there are %d records", when, len(list))
			}
			for _, listed := range list {
				r := listed.Report()
				c, want := r.Cells[0], heard[reception{r.ID, bearers[r.Technology]}]
				if len(r.Cells) != 1 || r.Requester != "192.0.2.1:1" || r.Running != running[r.ID] || c.AtLeast != (cut && r.ID == 4370) ||
					want < 2 || c.Completed > want || c.Completed+4 < want || c.Completed != want && !c.AtLeast {
					t.Errorf("%s the handset has %d of %d on %s, from %s, and the history %+v", when, want, r.ID, r.Technology, r.Requester, c)
				}
			}
		}

		start()
		w.warnEverywhere(cbs.Reference{ID: 4371, Serial: 0x3000}, 4)
		w.warnEverywhere(cbs.Reference{ID: 4370, Serial: 0x3000}, 0)
		w.advance(100 * time.Second)
		check("at first", map[uint16]bool{4370: true, 4371: false}, false)

		w.stop()
		w.history.Close()
		start()
		w.advance(100 * time.Second)
		check("after a restart", map[uint16]bool{4370: true, 4371: false}, false)

		w.crash()
		w.history.Close()
		start()
		w.advance(40 * time.Second)
		check("after a power cut", map[uint16]bool{4370: true, 4371: false}, true)

		w.crash()
		w.history.Close()
		time.Sleep(time.Hour)
		start()
		defer w.history.Close()
		for _, listed := range w.history.List(history.Filter{ID: new(cbs.MessageID(4370))}) {
			if r := listed.Report(); r.Running || !r.Cells[0].AtLeast || r.Cells[0].Completed < 10 || r.SHA256 == "" {
				t.Errorf("after a long power cut the history has %+v", r)
			}
		}
	})
}
