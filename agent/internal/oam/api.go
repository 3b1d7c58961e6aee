package oam

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/report"
)

const maxPage = 500 // events

// serveStatus describes each broadcast as it is written, so that neither the time
// under a scheduler's lock nor the memory held grows with what they contain.
func (s *Server) serveStatus(w http.ResponseWriter, r *http.Request) {
	limit, err := parameter(r, "limit", math.MaxInt32, 0, math.MaxInt32)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	answer(w, r, s.status(int(limit)))
}

func (s *Server) status(limit int) msgp.Encodable {
	var broadcasts []ran.Broadcast
	if limit > 0 {
		broadcasts = s.Agent.Broadcasts()
	}
	slices.SortStableFunc(broadcasts, func(a, b ran.Broadcast) int { return report.GravestFirst(a.Reference, b.Reference) })
	var b report.Broadcast
	var texts texts
	return longDocument{new(s.snapshot()), "broadcasts", min(limit, len(broadcasts)), func(i int) msgp.Encodable {
		b = broadcasts[i].Report()
		makeFinite(&b.Period, &b.AchievedPeriod, &b.Remaining)
		texts.describe(&b)
		return &b
	}}
}

// snapshot is the status without its broadcasts.
func (s *Server) snapshot() report.Status {
	status := s.Agent.Status()
	err := s.Agent.Ready()
	if status.Ready = err == nil; !status.Ready {
		status.Reason = err.Error()
	}
	for _, cell := range status.Cells {
		for i := range cell.Channels {
			c := &cell.Channels[i]
			makeFinite(&c.Load, &c.BackgroundLoad, &c.SlotSeconds)
		}
	}
	return status
}

// makeFinite keeps one odd ratio from spoiling a whole document: JSON has no NaN.
func makeFinite(values ...*float64) {
	for _, v := range values {
		if math.IsNaN(*v) || math.IsInf(*v, 0) {
			*v = 0
		}
	}
}

func (s *Server) serveAlarms(w http.ResponseWriter, r *http.Request) {
	answer(w, r, new(s.Alarms.List()))
}

func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) {
	after, err1 := parameter(r, "after", 0, 0, math.MaxUint64)
	limit, err2 := parameter(r, "limit", maxPage, 1, maxPage)
	if err := cmp.Or(err1, err2); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	answer(w, r, new(s.Trail.After(after, int(limit))))
}

func parameter(r *http.Request, name string, fallback, lowest, highest uint64) (uint64, error) {
	query := r.URL.Query()
	if !query.Has(name) {
		return fallback, nil
	}
	n, err := strconv.ParseUint(query.Get(name), 10, 64)
	if err != nil || n < lowest || n > highest {
		return 0, fmt.Errorf("%s: %+.40q is not a whole number from %d to %d", name, query.Get(name), lowest, highest)
	}
	return n, nil
}
