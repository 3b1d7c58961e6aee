//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/report"
)

const (
	replyRounds   = 10
	writesInRound = 100
	burstSize     = 200
)

// reply times one-page writes to an empty channel. The systems take turns, so that
// they share whatever else the machine is doing.
func reply(b *trial) ([]line, error) {
	inMemory, err := b.virtual(layout{gsm: 1, unheard: true})
	if err != nil {
		return nil, err
	}
	onDisk, err := b.virtual(layout{gsm: 1, unheard: true, onDisk: true})
	if err != nil {
		return nil, err
	}
	var fast, durable, theirs, syncs sample
	turns := []func() error{
		func() error { return inMemory.timeWrites(&fast) },
		func() error { return onDisk.timeWrites(&durable) },
		func() error { return timeSyncs(onDisk.agent.Dir, &syncs) },
	}
	if b.osmocom {
		bsc, err := b.oneCell(osmoBSC)
		if err != nil {
			return nil, err
		}
		turns = append(turns, func() error { return bsc.timeWrites(&theirs) })
	}
	for i := range replyRounds * len(turns) {
		if err := turns[i%len(turns)](); err != nil {
			return nil, err
		}
	}

	describe := func(s sample) string {
		return fmt.Sprintf("median %s, p99 %s", show(s.median()), show(s.quantile(0.99)))
	}
	tmpfs := line{measure: "CBSP write to reply, state on tmpfs", tocsin: describe(fast), target: "ratio at most 1.3"}
	disk := line{measure: "- state on disk", tocsin: describe(durable), target: "OsmoBSC's plus one fsync of " + show(syncs.median())}
	if b.osmocom {
		r := ratio(fast.median(), theirs.median())
		tmpfs.osmocom, tmpfs.ratio, tmpfs.verdict = describe(theirs), times(r), judge(r <= 1.3)
		r = ratio(durable.median(), theirs.median()+syncs.median())
		disk.ratio, disk.verdict = times(r), judge(r <= 1)
	}
	handOver, err := inMemory.handOver()
	if err != nil {
		return nil, err
	}
	burst, err := onDisk.burst()
	return []line{handOver, tmpfs, disk, burst}, err
}

func (s *system) timeWrites(into *sample) error {
	for range writesInRound {
		w := write(len(*into), gsmCell(0), 5, 1)
		asked := time.Now()
		err := s.do(w)
		*into = append(*into, time.Since(asked))
		if err := errors.Join(err, s.do(killOf(w))); err != nil {
			return err
		}
	}
	return nil
}

// timeSyncs appends records about as long as the agent's.
func timeSyncs(dir string, into *sample) error {
	f, err := os.OpenFile(filepath.Join(dir, "syncs"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer f.Close()
	for range writesInRound {
		_, err := f.Write(make([]byte, 256))
		began := time.Now()
		if err := errors.Join(err, f.Sync()); err != nil {
			return err
		}
		*into = append(*into, time.Since(began))
	}
	return nil
}

// handOver reads the agent's own histogram, which gives only a bucket's bound.
func (s *system) handOver() (line, error) {
	status, err := s.status()
	if err != nil {
		return line{}, err
	}
	l := line{measure: "Request received to scheduled", target: "p99 under 1 ms"}
	var below uint64
	for i, bound := range report.Bounds {
		if below += status.Radios[0].ToScheduler.Buckets[i]; below >= replyRounds*writesInRound*99/100 {
			l.tocsin, l.verdict = "p99 at most "+show(time.Duration(bound*float64(time.Second))), judge(bound <= 0.001)
			return l, nil
		}
	}
	return l, fmt.Errorf("the agent's histogram has only %d writes", below)
}

func (s *system) burst() (line, error) {
	before, err := s.status()
	if err != nil {
		return line{}, err
	}
	began := time.Now()
	for i := range burstSize {
		if err := s.cbc.Send(write(10000+i, gsmCell(0), cbsp.MaxRepetitionPeriod, 1)); err != nil {
			return line{}, err
		}
	}
	for range burstSize {
		answer, err := s.cbc.Answer(s.ctx)
		if err := errors.Join(err, cbc.Refusal(answer)); err != nil {
			return line{}, err
		}
	}
	took := time.Since(began)
	after, err := s.status()
	syncs := after.Store.Syncs - before.Store.Syncs
	return line{
		measure: fmt.Sprintf("- a burst of %d, on disk", burstSize), tocsin: fmt.Sprintf("%d fsyncs, %s in all", syncs, show(took)),
		target: "writes share an fsync", verdict: judge(syncs <= burstSize/2),
	}, err
}
