//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/cbsp"
)

// pollers compares an agent's peak memory before any poller has asked with that
// after two have asked each route without a pause.
func pollers(b *trial) (lines []line, err error) {
	const span, target = 10 * time.Second, "at most 25 % more"
	routes := []string{"/readyz", "/metrics", "/api/v1/status", "/api/v1/history"}
	for i, measure := range []string{"Peak memory with pollers flat out, 100 messages", "- with ten times the cells and messages"} {
		s, err := b.filled([]int{2, 20}[i], 1)
		if err != nil {
			return lines, err
		}
		waited := b.sleep(span / 2)
		before, errBefore := peakMemory(s.agent.Process)
		var answers atomic.Int64
		ctx, cancel := context.WithTimeout(b.ctx, span)
		polled := each(2*len(routes), func(i int) error {
			for {
				if _, err := s.agent.Get(ctx, routes[i/2]); err == nil {
					answers.Add(1)
				} else if ctx.Err() == nil {
					return err
				} else {
					return b.ctx.Err()
				}
			}
		})
		cancel()
		after, errAfter := peakMemory(s.agent.Process)
		if err := errors.Join(waited, errBefore, polled, errAfter); err != nil {
			return lines, err
		}
		s.agent.Kill()
		more := 100 * float64(after-before) / float64(before)
		lines = append(lines, line{
			measure: measure, target: target, verdict: judge(more <= 25),
			tocsin: fmt.Sprintf("%.0f %% more (%s to %s, %d answers)", more, showSize(before), showSize(after), answers.Load()),
		})
	}
	return lines, nil
}

// reset times a RESET until its reply. Each cell has as many ordinary messages as it
// takes, and no two of them have the same period.
func reset(b *trial) ([]line, error) {
	const cells, messages, trials, budget = 256, 1000, 3, 100 * time.Millisecond
	s, err := b.virtual(layout{gsm: cells, unheard: true})
	if err != nil {
		return nil, err
	}
	all := cbsp.CellList{{Form: cbsp.AllCells}}
	var took sample
	for range trials {
		for i := range messages {
			if err := s.do(write(i, all, messages+i, 1)); err != nil {
				return nil, err
			}
		}
		full := s.expectMessages(cells * messages)
		began := time.Now()
		err := s.do(&cbsp.Reset{Cells: all})
		took = append(took, time.Since(began))
		if err := errors.Join(full, err, s.expectMessages(0)); err != nil {
			return nil, err
		}
	}
	return []line{{measure: "RESET of 256 cells with 1000 messages each", tocsin: took.String(), target: "under " + show(budget), verdict: judge(took.median() < budget)}}, nil
}

// expectMessages goes by the channels' counters, as the list would be 100 MB long.
func (s *system) expectMessages(want int) error {
	status, err := s.status("limit=0")
	got := 0
	for _, cell := range status.Cells {
		for _, channel := range cell.Channels {
			got += channel.Messages
		}
	}
	if err == nil && got != want {
		err = fmt.Errorf("the agent has %d messages, want %d", got, want)
	}
	return err
}
