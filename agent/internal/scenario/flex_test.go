package scenario

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	gocmp "github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/s1ap"
)

const threeCells = `lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: "127.0.0.1:36412"}]
  primary_duration: 5s
  cells: [{id: 1, tac: 1, nb: T/32}, {id: 2, tac: 2, nb: T/32}, {id: 3, tac: 3, nb: T/32}]`

// A delivery is one MME's copy of a request.
type delivery struct {
	at    time.Duration
	mme   string
	write *s1ap.WriteReplaceWarningRequest
	kill  *s1ap.KillRequest
}

func (w *world) deliver(d delivery) {
	w.advance(d.at - w.now())
	if d.write != nil {
		w.enb.Write(d.write, d.mme, time.Now())
	} else {
		w.enb.Kill(d.kill, d.mme, time.Now())
	}
}

// record runs f on a new agent, and returns each cell's air.
func record(t *testing.T, f func(*world)) (air [3][]string) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, settings(t, threeCells), disktest.New(nil))
		w.onAir = func(datagram []byte) {
			h, _, _ := gsmtap.Parse(datagram)
			air[h.ARFCN-1] = append(air[h.ARFCN-1], string(datagram))
		}
		w.start()
		f(w)
		w.advance(time.Minute - w.now())
	})
	return air
}

func TestThreeLaggingMMEsGiveTheAirOfOne(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(200) {
		luck := rand.New(rand.NewPCG(seed, 0))
		var requests []delivery
		one := record(t, func(w *world) {
			for w.now() < 30*time.Second {
				w.advance(time.Duration(1+luck.IntN(6)) * step)
				if d, ok := randomRequest(w, luck); ok {
					requests = append(requests, d)
					w.deliver(d)
				}
			}
		})
		three := record(t, func(w *world) {
			for _, d := range throughPool(requests, luck) {
				w.deliver(d)
			}
		})
		if len(one[0]) < 100 || !gocmp.Equal(one, three) {
			t.Fatalf("seed %d: %d requests gave %d datagrams in cell 1 through one MME, and other air through three", seed, len(requests), len(one[0]))
		}
	}
}

// randomRequest draws from few references, so that they are used again and again.
// It leaves out what has no effect with one MME: a kill of nothing and a repeat of
// a running warning. Nothing can tell their late copies from new requests.
func randomRequest(w *world, luck *rand.Rand) (d delivery, ok bool) {
	ref := cbs.Reference{ID: []cbs.MessageID{4352, 4370, 4371}[luck.IntN(3)], Serial: cbs.SerialNumber(luck.IntN(2))}
	var area s1ap.WarningArea
	named := map[string]bool{}
	for _, c := range w.settings.LTE.Cells {
		if luck.IntN(3) > 0 {
			area.Cells, named[c.ECGI.String()] = append(area.Cells, c.ECGI), true
		}
	}
	running := slices.DeleteFunc(w.status().Broadcasts, func(b report.Broadcast) bool { return !named[b.Cell] })
	runs := slices.ContainsFunc(running, func(b report.Broadcast) bool { return b.ID == uint16(ref.ID) && b.Serial == uint16(ref.Serial) })

	d = delivery{at: w.now(), mme: "only"}
	switch {
	case len(named) == 0:
		return d, false
	case luck.IntN(8) == 0:
		d.kill = &s1ap.KillRequest{Reference: ref, Area: area, All: true}
		return d, len(running) > 0
	case runs:
		d.kill = &s1ap.KillRequest{Reference: ref, Area: area}
		return d, true
	}
	d.write = &s1ap.WriteReplaceWarningRequest{
		Reference: ref, Area: area, Period: 2 + luck.IntN(3), Broadcasts: uint16(luck.IntN(4)), Concurrent: luck.IntN(3) > 0,
		DCS: new(cbs.DCS(0)), Contents: fmt.Append(nil, w.now()),
	}
	if ref.ID.IsETWS() {
		d.write.Type = new(cbs.Earthquake)
	}
	return d, true
}

// throughPool has three MMEs deliver every request in order, each lagging by up
// to 20 s. One of them, and not always the same, has it on time. All times are
// whole steps, so that the radio ticks at the same instants in both runs.
func throughPool(requests []delivery, luck *rand.Rand) (copies []delivery) {
	var free [3]time.Duration // when each MME has delivered the last
	for _, r := range requests {
		first := luck.IntN(len(free))
		for free[first] > r.at {
			first = (first + 1) % len(free)
		}
		for mme := range free {
			at := r.at
			if mme != first && luck.IntN(4) == 0 {
				at += time.Duration(luck.IntN(1+luck.IntN(80))) * step
			}
			free[mme] = max(free[mme], at)
			copies = append(copies, delivery{free[mme], fmt.Sprint(mme), r.write, r.kill})
		}
	}
	slices.SortStableFunc(copies, func(a, b delivery) int { return cmp.Compare(a.at, b.at) })
	return copies
}
