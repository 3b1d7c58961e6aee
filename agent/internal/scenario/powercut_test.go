package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/sabp"
)

const bothRadios = `
gsm: {cells: [{plmn: 001-01, lac: 23, ci: 1, extended_cbch: true}, {plmn: 001-01, lac: 23, ci: 2}]}
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: "127.0.0.1:36412"}]
  primary_duration: 1h
  cells: [{id: 1, tac: 1, nb: T/32}, {id: 2, tac: 2, nb: T/32}]`

const allRadios = bothRadios + `
umts:
  primary_duration: 1h
  cells: [{plmn: 001-01, lac: 23, sac: 1}, {plmn: 001-01, lac: 23, sac: 2}]`

// state is all that a restart must bring back, but for the counts.
func (w *world) state() string {
	var lines []string
	status := w.status()
	for _, b := range status.Broadcasts {
		lines = append(lines, fmt.Sprintf("%s %s %d/%d %v %x", b.Cell, b.Channel, b.ID, b.Serial, b.Period, b.Contents[:min(8, len(b.Contents))]))
	}
	for _, c := range status.Cells {
		lines = append(lines, fmt.Sprint(c.Name, " DRX ", c.Channels[0].DRXPeriod))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

// anyRequest makes a request whose effect lasts, and returns the wait for its reply.
func (w *world) anyRequest(luck *rand.Rand) func() bool {
	ref := cbs.Reference{ID: cbs.MessageID(luck.IntN(4)), Serial: cbs.SerialNumber(luck.IntN(2) << 4)}
	if w.rnc != nil && luck.IntN(3) == 0 {
		return w.anyUMTSRequest(ref, luck)
	}
	cells := cbsp.CellList{{Form: cbsp.AllCells}}
	var area s1ap.WarningArea
	if i := luck.IntN(4); i < 2 {
		cells, area.Cells = cbsp.CellList{{CGI: w.settings.GSM.Cells[i].CGI}}, []cbs.ECGI{w.settings.LTE.Cells[i].ECGI}
	}
	write := &cbsp.WriteReplace{ID: ref.ID, NewSerial: ref.Serial, Cells: cells, CBS: &cbsp.CBS{Period: 200, Pages: pages(ref, cbs.MaxPages, 1)}}
	var gsm cbsp.Request
	var lte func() s1ap.BroadcastArea
	switch n := luck.IntN(40); {
	case n < 10:
		gsm = write
	case n < 14:
		gsm, write.OldSerial = write, new(ref.Serial^0x10)
	case n < 19:
		gsm = &cbsp.Kill{ID: ref.ID, OldSerial: ref.Serial, Cells: cells, Channel: new(cbs.Basic)}
	case n < 21:
		gsm, write.CBS, write.Emergency = write, nil, &cbsp.Emergency{}
	case n < 24:
		gsm = &cbsp.Kill{ID: ref.ID, OldSerial: ref.Serial, Cells: cells}
	case n < 25:
		gsm = &cbsp.SetDRX{Cells: cells, SchedulePeriod: new(uint8(luck.IntN(40)))}
	case n < 26:
		gsm = &cbsp.Reset{Cells: cells}
	case n < 35:
		r := &s1ap.WriteReplaceWarningRequest{
			Reference: ref, Area: area, Period: 100, Broadcasts: 1000, Concurrent: n > 26, DCS: new(cbs.DCS(0)), Contents: pattern(ref, 3000),
		}
		if n == 30 {
			r.Type = new(cbs.Tsunami)
		}
		lte = w.enb.Write(r, "a", time.Now())
	default:
		lte = w.enb.Kill(&s1ap.KillRequest{Reference: ref, Area: area, All: n == 39}, "a", time.Now())
	}
	if lte != nil {
		return func() bool { lte(); return true }
	}
	reply := w.bsc.Handle(gsm, "cbc", time.Now())
	return func() bool { reply(); return true }
}

func (w *world) anyUMTSRequest(ref cbs.Reference, luck *rand.Rand) func() bool {
	areas := []cbs.SAI{w.settings.UMTS.Cells[0].SAI, w.settings.UMTS.Cells[1].SAI}
	if i := luck.IntN(4); i < 2 {
		areas = areas[i : i+1]
	}
	write := &sabp.WriteReplace{Reference: ref, Areas: areas, Period: 200, Content: pattern(ref, 1246)}
	var r sabp.Request = write
	switch n := luck.IntN(20); {
	case n < 4:
		write.OldSerial = new(ref.Serial ^ 0x10)
	case n < 6:
		write.Paging, write.NoContent = true, n == 5
	case n < 12:
		r = &sabp.Kill{Reference: ref, Areas: areas}
	case n < 13:
		r = &sabp.Reset{Areas: areas}
	}
	outcome := w.rnc.Handle(r, cbcNumber(1), time.Now())
	return func() bool { outcome(); return true }
}

func TestAPowerCutAtEveryStepLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		type cut struct {
			op           disktest.Op
			left         *disktest.Folder
			acknowledged int // requests
			made         int
		}
		var mu sync.Mutex
		var cuts []cut
		var acknowledged, made int
		folder, luck, diskLuck := disktest.New(nil), rand.New(rand.NewPCG(1, 0)), rand.New(rand.NewPCG(2, 0))
		folder.SetFault(func(op disktest.Op, _ string) error {
			mu.Lock()
			cuts = append(cuts, cut{op, folder.AfterPowerCut(nil), acknowledged, made}, cut{op, folder.AfterPowerCut(diskLuck), acknowledged, made})
			mu.Unlock()
			time.Sleep(time.Microsecond) // lets a reply that does not wait for the disk get out
			return nil
		})
		count := func(n *int) {
			mu.Lock()
			defer mu.Unlock()
			*n++
		}

		c := settings(t, allRadios)
		w := newWorld(t, c, folder)
		w.start()
		states := []string{w.state()} // after so many requests
		for i := range 500 {
			count(&made)
			reply := w.anyRequest(luck)
			states = append(states, w.state())
			await(w, reply)
			count(&acknowledged)
			if w.advance(time.Duration(luck.IntN(800)) * time.Millisecond); i%180 == 179 {
				w.stop()
				w.start()
			}
		}
		w.stop()

		ops := map[disktest.Op]int{}
		for i, cut := range cuts {
			ops[cut.op]++
			w.disk = cut.left
			w.start()
			if state := w.state(); !slices.Contains(states[cut.acknowledged:cut.made+1], state) {
				t.Fatalf("cut %d, before a %s, with %d requests acknowledged (%v):\n%s\nwant\n%s", i, cut.op, cut.acknowledged, w.lost, state, states[cut.acknowledged])
			}
			w.stop()
		}
		t.Logf("power cuts: %v", ops)
		if ops[disktest.Rename] <= 2*3 || ops[disktest.Write] < 400 {
			t.Errorf("the scenario is too short to compact the file: %v", ops)
		}
	})
}
