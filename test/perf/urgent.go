//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

const urgentTrials = 12

// urgent times a high-priority page from its write to its first block on air.
func urgent(b *trial) (lines []line, err error) {
	channels := [...]string{"idle", "full"}
	var waits [len(channels)][3]sample
	err = each(len(channels)*b.kinds(), func(i int) error {
		full, k := i%2, kind(i/2)
		s, err := b.oneCell(k)
		if err == nil {
			waits[full][k], err = s.urgentPages(full == 1)
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	const onItsWay = 20 * time.Millisecond
	for i, w := range waits {
		measure := fmt.Sprintf("Urgent page to first block, %s channel", channels[i])
		lines = append(lines, line{
			measure: measure, tocsin: w[onVirtual].String(),
			target: "always the next slot", verdict: judge(w[onVirtual].worst() <= slotTime+onItsWay),
		})
		if !b.osmocom {
			continue
		}
		// If OsmoBSC refuses, its time on an idle channel is the one to beat.
		theirs, shown := waits[0][osmoBSC], "refused"
		if w[osmoBSC] != nil {
			theirs, shown = w[osmoBSC], w[osmoBSC].String()
		}
		r := ratio(w[onOsmoBTS].median(), theirs.median())
		lines = append(lines, line{"- through OsmoBTS", w[onOsmoBTS].String(), shown, times(r), "ratio at most 0.4", judge(r <= 0.4)})
	}
	return lines, nil
}

// urgentPages spreads its trials evenly over the slot. It returns none if OsmoBSC
// refuses a page on a full channel.
func (s *system) urgentPages(full bool) (waits sample, err error) {
	if full {
		if err := s.do(write(1, gsmCell(0), 1, 1)); err != nil {
			return nil, err
		}
	}
	for i := range urgentTrials {
		slot, err := s.nextSlot()
		if err != nil {
			return nil, err
		}
		if err := s.sleep(time.Until(slot.At.Add(slotTime * time.Duration(2*i+1) / (2 * urgentTrials)))); err != nil {
			return nil, err
		}
		w := write(4370+i, gsmCell(0), 4, 1)
		w.CBS.Category, w.CBS.Broadcasts = cbs.High, 1
		asked := time.Now()
		answer, err := s.cbc.Ask(s.ctx, w)
		if err != nil {
			return nil, err
		}
		if refusal := cbc.Refusal(answer); refusal != nil {
			if full && s.agent == nil {
				return nil, nil
			}
			return nil, refusal
		}
		first, err := s.air.Await(s.ctx, asked, airlog.StartOf(referenceOf(w)))
		if err != nil {
			return nil, err
		}
		waits = append(waits, first.At.Sub(asked))
	}
	return waits, nil
}
