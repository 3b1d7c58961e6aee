//go:build linux

package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// The agent takes its sets side by side, one to a cell, on a fast radio. OsmoBSC gets
// the first few, each with a BSC and a BTS of its own, in real time.
const (
	setRounds, setCells, setSpeed = 4, 50, 20
	ourSlots                      = 120

	theirSets, theirSlots = 20, 40
)

// demand is one message of a set.
type demand struct{ period, pages int }

// randomSet fills 90 to 100 % of a channel. The same n gives the same set.
func randomSet(n int) (set []demand) {
	const whole = 720720 // which every period divides
	random := rand.New(rand.NewPCG(1, uint64(n)))
	for load := 0; load < whole*9/10; {
		d := demand{period: 2 + random.IntN(15), pages: 1 + random.IntN(3)}
		if set, load = append(set, d), load+whole/d.period*d.pages; load > whole {
			set, load = nil, 0
		}
	}
	return set
}

type score struct{ sets, admitted, kept atomic.Int32 }

func (t *score) String() string {
	return fmt.Sprintf("%d of %d admitted, %d at their rates", t.admitted.Load(), t.sets.Load(), t.kept.Load())
}

func sets(b *trial) ([]line, error) {
	var ours, theirs score
	if b.osmocom {
		err := each(theirSets, func(n int) error {
			// Most are refused and end at once, so few run together.
			if err := b.sleep(time.Duration(n) * time.Second); err != nil {
				return err
			}
			s, err := b.oneCell(osmoBSC)
			if err != nil {
				return err
			}
			defer s.site.Close()
			return s.trySets(n, 1, theirSlots, &theirs)
		})
		if err != nil {
			return nil, err
		}
	}
	var lost uint64
	for round := range setRounds {
		s, err := b.virtual(layout{gsm: setCells, speed: setSpeed})
		if err != nil {
			return nil, err
		}
		if err := s.trySets(round*setCells, setCells, ourSlots, &ours); err != nil {
			return nil, err
		}
		status, err := s.status()
		if err != nil {
			return nil, err
		}
		lost += status.Cells[0].Channels[0].MissedSlots
		s.agent.Kill()
	}
	l := line{measure: "Random sets at 90 to 100 % load", tocsin: ours.String(), target: "all", verdict: judge(ours.kept.Load() == ours.sets.Load())}
	if lost > 0 {
		l.tocsin += fmt.Sprintf(" (stalled for %d slots)", lost)
	}
	if b.osmocom {
		l.osmocom = theirs.String()
	}
	return []line{l}, nil
}

// trySets gives each cell a set, and listens for so many slots.
func (s *system) trySets(first, cells, slots int, t *score) error {
	admitted := map[*cbsp.WriteReplace]int{} // and the set that it belongs to
	for cell := range cells {
		t.sets.Add(1)
		writes, err := s.admit(cell, randomSet(first+cell))
		if err != nil {
			return err
		}
		for _, w := range writes {
			admitted[w] = cell
		}
	}
	if len(admitted) == 0 {
		return nil
	}

	const leadIn = 3 // slots for OsmoBSC's pages to get through the BTS's queue
	begin, err := s.nextSlot()
	if err != nil {
		return err
	}
	pages := map[cbs.Reference]int{}
	_, err = s.air.Await(s.ctx, begin.At, func(d airlog.Datagram) bool {
		slot := int(d.Frame)/cbs.SlotFrames - int(begin.Frame)/cbs.SlotFrames - leadIn
		if r, ok := d.Starts(); ok && slot >= 0 && slot < slots {
			pages[r]++
		}
		return slot >= slots
	})

	// If each broadcast falls within its own period, no window is off by two.
	kept := map[int]bool{}
	for w, cell := range admitted {
		off := float64(pages[referenceOf(w)])/float64(len(w.CBS.Pages)) - float64(slots)/float64(w.CBS.Period)
		soFar, seen := kept[cell]
		kept[cell] = (soFar || !seen) && math.Abs(off) < 2
	}
	for _, ok := range kept {
		if t.admitted.Add(1); ok {
			t.kept.Add(1)
		}
	}
	return err
}

// admit returns nothing unless the whole set is admitted.
func (s *system) admit(cell int, set []demand) (writes []*cbsp.WriteReplace, err error) {
	ctx, cancel := context.WithTimeout(s.ctx, 10*time.Second)
	defer cancel()
	for i, d := range set {
		w := write(100*cell+i, gsmCell(cell), d.period, d.pages)
		answer, err := s.cbc.Ask(ctx, w)
		if err != nil && s.agent != nil {
			return nil, err
		}
		// Some sets make OsmoBSC crash or hang.
		if answer == nil || cbc.Refusal(answer) != nil {
			return nil, nil
		}
		writes = append(writes, w)
	}
	return writes, nil
}
