//go:build linux

package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

const (
	etwsTrials = 8
	etwsLimit  = 4 * time.Second
	// etwsLasts is how long each warning stays on air, and etwsPause the quiet after
	// it. Their sum divides no cycle, so the trials start at different phases.
	etwsLasts = 4500 * time.Millisecond
	etwsPause = 337 * time.Millisecond

	// The default LTE cell's paging cycle and SI period, in frames.
	pagingCycle, siPeriod = 128, 8
)

// The paging channels of the agent's default cell, and of examples/osmobts.
var (
	defaultCCCH = cbs.CCCH{Timeslots: 1, GrantBlocks: 1, Multiframes: 2}
	exampleCCCH = cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 2, Multiframes: 3}
)

// etws times a primary notification from its write until the last of a crowd of
// handsets has it, one on each paging occasion.
func etws(b *trial) ([]line, error) {
	var gsm [3]sample
	var lte, proposed sample
	err := each(b.kinds()+2, func(i int) (err error) {
		switch i {
		case b.kinds():
			lte, err = lteWarnings(b)
		case b.kinds() + 1:
			proposed, err = proposedWarnings(b)
		default:
			gsm[i], err = gsmWarnings(b, kind(i))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	bound := (pagingCycle + cbs.SIB1Period + siPeriod) * cbs.LTEFrameDuration
	lines := []line{
		{measure: "ETWS to the last handset, LTE", tocsin: lte.String(), target: "within " + show(bound), verdict: judge(lte.worst() <= bound)},
		{measure: "ETWS to the last handset, GSM", tocsin: gsm[onVirtual].String(), target: "under 4 s", verdict: judge(gsm[onVirtual].worst() < etwsLimit)},
		{measure: "- by the 2008 proposal", tocsin: proposed.String(), target: "under 4 s", verdict: judge(proposed.worst() < etwsLimit)},
	}
	if b.osmocom {
		ours, theirs := gsm[onOsmoBTS], gsm[osmoBSC]
		lines = append(lines, line{"- through OsmoBTS", ours.String(), theirs.String(), times(ratio(ours.median(), theirs.median())), "under 4 s", judge(ours.worst() < etwsLimit)})
	}
	return lines, nil
}

func gsmWarnings(b *trial, k kind) (sample, error) {
	s, err := b.oneCell(k)
	if err != nil {
		return nil, err
	}
	crowd := gsmCrowd(defaultCCCH, false)
	if k != onVirtual {
		crowd = gsmCrowd(exampleCCCH, false)
	}
	request := func(r cbs.Reference) *cbsp.WriteReplace {
		return &cbsp.WriteReplace{ID: r.ID, NewSerial: r.Serial, Cells: gsmCell(0), Emergency: &cbsp.Emergency{Type: cbs.TestWarning}}
	}
	return s.warnings(crowd,
		func(r cbs.Reference) error { return s.do(request(r)) },
		func(r cbs.Reference) error { return s.do(killOf(request(r))) })
}

// proposedWarnings writes a one-page CBS message in place of each notification.
func proposedWarnings(b *trial) (sample, error) {
	s, err := b.virtual(layout{gsm: 1, proposal: true})
	if err != nil {
		return nil, err
	}
	request := func(r cbs.Reference) *cbsp.WriteReplace {
		w := write(int(r.ID), gsmCell(0), 8, 1)
		w.NewSerial = r.Serial
		return w
	}
	return s.warnings(gsmCrowd(defaultCCCH, true),
		func(r cbs.Reference) error { return s.do(request(r)) },
		func(r cbs.Reference) error { return s.do(killOf(request(r))) })
}

// gsmCrowd has a handset in each paging group.
func gsmCrowd(ccch cbs.CCCH, proposal bool) (crowd []handset.Options) {
	blocks := 9
	if ccch.Combined {
		blocks = 3
	}
	for imsi := range uint64((blocks - ccch.GrantBlocks) * ccch.Multiframes) {
		crowd = append(crowd, handset.Options{Radio: handset.GSM, Proposal: proposal, PagingGroup: &handset.PagingGroup{IMSI: imsi, CCCH: ccch}})
	}
	return crowd
}

func lteWarnings(b *trial) (sample, error) {
	s, err := b.virtual(layout{gsm: 1, lte: 1})
	if err != nil {
		return nil, err
	}
	var crowd []handset.Options
	for id := range pagingCycle {
		crowd = append(crowd, handset.Options{Radio: handset.LTE, PagingOccasion: &handset.PagingOccasion{UEID: id, Cycle: pagingCycle, NB: pagingCycle}})
	}
	return s.warnings(crowd,
		func(r cbs.Reference) error {
			_, err := s.mmes[0].Write(s.ctx, &s1ap.WriteReplaceWarningRequest{Reference: r, Broadcasts: 1, Type: new(cbs.TestWarning)})
			return err
		},
		func(r cbs.Reference) error {
			_, err := s.mmes[0].Kill(s.ctx, &s1ap.KillRequest{Reference: r})
			return err
		})
}

// warnings runs the trials, and then plays each to a crowd that has had no warning.
func (s *system) warnings(crowd []handset.Options, begin, end func(cbs.Reference) error) (last sample, err error) {
	asked := map[cbs.Reference]time.Time{}
	for i := range cbs.SerialNumber(etwsTrials) {
		r := cbs.Reference{ID: 4355, Serial: (i + 1) << 4}
		asked[r] = time.Now()
		if err := errors.Join(begin(r), s.sleep(etwsLasts), end(r), s.sleep(etwsPause)); err != nil {
			return nil, err
		}
	}
	for r, at := range asked {
		var waits sample
		for i, options := range crowd {
			phone, air := handset.New(options), s.air.Since(at)
			shown := slices.IndexFunc(air, func(d airlog.Datagram) bool {
				alerts, _ := phone.Receive(d.Octets) // a fault shows as a warning not received
				return slices.ContainsFunc(alerts, func(a handset.Alert) bool { return a.Reference == r })
			})
			if shown < 0 {
				return nil, fmt.Errorf("%s handset %d did not get warning %v in %v", options.Radio, i, r, etwsLasts)
			}
			waits = append(waits, air[shown].At.Sub(at))
		}
		last = append(last, waits.worst())
	}
	return last, nil
}
