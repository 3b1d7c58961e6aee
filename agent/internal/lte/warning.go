package lte

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/sib"
)

// maxStored is the most warnings of each SIB that run, in all cells together.
const maxStored = 512

// A warning is what one request asked for in one SIB.
type warning struct {
	cbs.Reference
	store.LTEWarning
	sib     cbs.SIB
	id      store.ID
	arrived time.Time     // zero if it was resumed
	first   time.Duration // its arrival by the store's clock
	cuts    map[int]cut   // by the size of an SI message
	airings []*airing
	running int  // airings
	saved   bool // the store has its contents
	moved   bool // its progress has changed since it was saved
}

func (w *warning) isPrimary() bool { return w.sib == cbs.SIB10 }

// isLike reports whether w and other are the same part of the same warning.
func (w *warning) isLike(other *warning) bool {
	return w.Reference == other.Reference && w.isPrimary() == other.isPrimary()
}

// An airing is a warning in one cell, from the request until it is forgotten.
type airing struct {
	*warning
	on        *cell
	progress  store.LTEAiring
	broadcast *sib.Broadcast // nil unless it has run since the agent started
	life      ran.Countdown  // of a primary notification
	record    *history.Airing
	aired     bool
	why       string
	settled   chan struct{} // closed when the radio holds none of it; nil if it held none
}

func (a *airing) runs() bool { return a.progress.Ended == 0 }

func (a *airing) name() telemetry.Airing {
	return telemetry.Airing{Cell: a.on.Name, Channel: channelName(a.sib), Reference: a.Reference, Record: a.record}
}

// running finds the primary notification or the text that runs under a reference.
func (c *cell) running(ref cbs.Reference, primary bool) *airing {
	for _, a := range c.airings {
		if a.runs() && a.Reference == ref && a.isPrimary() == primary {
			return a
		}
	}
	return nil
}

// remember adds an airing to a cell, without putting it on air.
func (e *ENB) remember(w *warning, c *cell, progress store.LTEAiring) *airing {
	progress.Cell = c.ID
	a := &airing{warning: w, on: c, progress: progress}
	c.airings, w.airings = append(c.airings, a), append(w.airings, a)
	e.warnings[w.id], e.unsaved[w] = w, true
	return a
}

func (e *ENB) start(a *airing, origin *history.Origin) {
	a.broadcast = a.on.schedule.Add(a.cutFor(a.on).Warning, a.progress.Completed)
	a.record = e.Recorder.Started(a.Report(), origin)
	a.on.scheduled[a.broadcast] = a
	if a.running++; a.running == 1 {
		e.stored[a.sib]++
	}
	e.watchLoad(a.on, a.sib)
}

// stop takes a running airing off the air. Its count is final once it has settled.
func (e *ENB) stop(a *airing, why string) {
	a.progress.Ended, a.why = e.Store.Now(), why
	a.on.schedule.Remove(a.broadcast)
	if a.running--; a.running == 0 {
		e.stored[a.sib]--
	}
	e.unsaved[a.warning] = true
	e.watchLoad(a.on, a.sib)
	if a.broadcast.InFlight() {
		a.settled = make(chan struct{})
	} else {
		e.settle(a)
	}
}

func (e *ENB) settle(a *airing) {
	delete(a.on.scheduled, a.broadcast)
	a.broadcast = nil
	e.Recorder.Ended(a.name(), a.progress.Completed, a.why)
	if a.settled != nil {
		close(a.settled)
	}
}

// forget drops an airing that does not run.
func (e *ENB) forget(a *airing) {
	is := func(other *airing) bool { return other == a }
	a.on.airings, a.airings = slices.DeleteFunc(a.on.airings, is), slices.DeleteFunc(a.airings, is)
	e.unsaved[a.warning] = true
}

// drop ends some of a cell's warnings, and returns them. It forgets them too, so
// that no reload passes for a copy.
func (e *ENB) drop(c *cell, why string, which func(*airing) bool) (ended []cbs.Reference) {
	for _, a := range slices.Clone(c.airings) {
		if a.runs() && which(a) {
			e.stop(a, why)
			e.forget(a)
			ended = append(ended, a.Reference)
		}
	}
	return ended
}

func (e hooks) Stop(index hal.Cell, why string, which func(ran.Key) bool) []cbs.Reference {
	return e.drop(e.cells[index], why, func(a *airing) bool { return which(ran.Key{Reference: a.Reference}) })
}

func (e hooks) Empty(index hal.Cell, why string) {
	e.drop(e.cells[index], why, func(*airing) bool { return true })
}

func (e *ENB) watchLoads(c *cell) {
	for _, s := range sibs {
		e.watchLoad(c, s)
	}
}

// watchLoad raises nothing for a cell that is down, whose timing may be yet to come.
func (e *ENB) watchLoad(c *cell, s cbs.SIB) {
	load, ch := c.schedule.Load(s), c.channel(s)
	if !ch.overloaded && (load <= 1 || c.Fault() != nil) {
		return
	}
	object := c.Name + " " + channelName(s)
	if ch.overloaded = load > 1; ch.overloaded {
		e.Recorder.Raise(report.Overloaded, object, fmt.Sprintf("the warnings ask for %.0f%% of the airtime, so they repeat more slowly than asked", 100*load))
	} else {
		e.Recorder.Clear(report.Overloaded, object)
	}
}
