package lte

import (
	"math"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/s1ap"
)

// Kill carries out a Kill Request at once (TS 36.413 8.12.2). It works in a failed
// cell too, or the warning would come back with the radio.
func (e *ENB) Kill(r *s1ap.KillRequest, mme string, arrived time.Time) Reply {
	targets := e.targets(r.Area)

	defer e.End()
	if !e.Begin() {
		return nil
	}
	for _, c := range targets {
		e.prune(c.cell)
	}
	first, late := e.originalKill(r, targets, mme)
	e.lastID++

	var cancelled []s1ap.Cell
	var stopped, counted []*airing
	for _, c := range targets {
		before := len(stopped)
		for _, a := range c.airings {
			if !r.All && a.Reference != r.Reference || late && a.id > first && !a.cameFrom(mme) {
				continue
			}
			// Even a warning that has ended is committed, as its end may not be durable yet.
			e.unsaved[a.warning] = true
			e.overtake(a)
			if a.runs() {
				a.progress.Kill = &store.LTEKill{Order: e.lastID, All: r.All, DeliveredBy: []string{mme}}
				e.stop(a, "killed")
				stopped = append(stopped, a)
			} else if a.wasKilledInDoubt() {
				deliver(&a.progress.Kill.DeliveredBy, mme)
			}
		}
		if len(stopped) > before {
			cancelled, counted = append(cancelled, c.s1), append(counted, c.counted(stopped[len(stopped)-1]))
		}
		e.Yield()
	}
	ticket := e.Commit()
	e.Recorder.Requested(killEntry(r, mme, len(targets), len(cancelled), late))

	return func() s1ap.BroadcastArea {
		e.Store.Wait(ticket)
		for _, a := range stopped {
			ran.Await(a.settled, arrived)
		}
		counts := make([]uint16, len(counted))
		if !r.All { // TS 36.413 8.12.2.2: kill-all reports every count as 0.
			e.Lock()
			for i, a := range counted {
				counts[i] = uint16(min(a.progress.Completed, math.MaxUint16))
			}
			e.Unlock()
		}
		return r.Area.Report(cancelled, counts)
	}
}

// counted is the part of a's warning whose count stands for the whole: its text,
// if it has had one.
func (c *cell) counted(a *airing) *airing {
	if a.progress.Followed {
		for _, text := range slices.Backward(c.airings) {
			if text.Reference == a.Reference && !text.isPrimary() && !text.progress.Refused {
				return text
			}
		}
	}
	return a
}

func killEntry(r *s1ap.KillRequest, mme string, named, cancelled int, late bool) telemetry.Request {
	entry := telemetry.Request{Peer: mme, Procedure: "kill", Message: r.String(), Result: report.OK}
	if r.All {
		entry.Procedure, entry.Message = "kill_all", ""
	}
	switch {
	case cancelled > 0:
	case named == 0:
		entry.Result, entry.Detail = report.Foreign, foreignArea
	case late:
		entry.Result = report.Duplicate
	default:
		entry.Result, entry.Detail = report.Failed, "no such warning was running"
	}
	return entry
}
