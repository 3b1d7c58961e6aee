package lte

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// Reply gives the area list of a response. It waits until that is true: until the
// change is durable, and the radio holds nothing of what was stopped. That wait is
// bounded. A request that is not to be answered has a nil Reply.
type Reply func() s1ap.BroadcastArea

const foreignArea = "its area has none of our cells"

var (
	errNothing   = errors.New("it has no warning type, and its contents, count and period call for no broadcast")
	errFull      = errors.New("too many warnings are running")
	errOvertaken = errors.New("it could not be sent when it first came, and has since been replaced or killed")
)

// A write is a Write-Replace Warning Request being carried out.
type write struct {
	*ENB
	*s1ap.WriteReplaceWarningRequest
	mme     string
	origin  *history.Origin
	parts   []*warning // the primary notification, the text, or both
	started bool       // in any cell
}

// Write carries out a Write-Replace Warning Request at once (TS 36.413 8.12.1).
func (e *ENB) Write(r *s1ap.WriteReplaceWarningRequest, mme string, arrived time.Time) Reply {
	w := &write{ENB: e, WriteReplaceWarningRequest: r, mme: mme, origin: history.From(mme, areaName(r.Area)), parts: parts(r, arrived)}
	entry := telemetry.Request{Peer: mme, Procedure: "write", Message: r.String()}
	targets := e.targets(r.Area)
	if len(targets) == 0 {
		entry.Detail = foreignArea
	}
	for _, c := range targets {
		for _, part := range w.parts {
			part.cutFor(c.cell)
		}
	}

	defer e.End()
	if !e.Begin() {
		return nil
	}
	for _, part := range w.parts {
		e.lastID++
		part.id, part.first = e.lastID, e.Store.Now()
	}
	var completed []s1ap.Cell
	for _, c := range targets {
		if err := w.inCell(c); err != nil {
			entry.Detail = cmp.Or(entry.Detail, fmt.Sprintf("%s: %v", c.Name, err))
		} else {
			completed = append(completed, c.s1)
			e.Confirm(c.Cell, ran.Key{Reference: r.Reference})
		}
		e.Yield()
	}
	entry.Result = telemetry.Result(len(completed), len(targets)-len(completed))
	if w.started {
		e.Recorder.Scheduled(arrived)
		w.checkContents()
	} else if len(completed) > 0 {
		entry.Result = report.Duplicate
	}
	ticket := e.Commit()
	e.Recorder.Requested(entry)
	if len(targets) > 0 {
		e.Written(r.Reference, entry.Detail)
	}

	return func() s1ap.BroadcastArea {
		e.Store.Wait(ticket)
		return r.Area.Report(completed, nil)
	}
}

func areaName(a s1ap.WarningArea) string {
	return cmp.Or(history.Area("cell", a.Cells), history.Area("tracking area", a.TAIs), history.Area("emergency area", a.EmergencyAreas), "all cells")
}

// parts are what a request asks to have sent (TS 36.413 8.12.1.2).
func parts(r *s1ap.WriteReplaceWarningRequest, arrived time.Time) (parts []*warning) {
	add := func(s cbs.SIB, w store.LTEWarning) {
		parts = append(parts, &warning{Reference: r.Reference, LTEWarning: w, sib: s, arrived: arrived})
	}
	if r.Type != nil {
		add(cbs.SIB10, store.LTEWarning{Type: *r.Type, Security: store.Security(r.Security)})
	}
	s := cbs.SIB12
	if r.ID.IsETWS() || r.Type != nil {
		s = cbs.SIB11
	}
	// Only an ETWS text needs the concurrent indicator to go on until it is killed
	// (TS 29.168 4.4.5).
	repeats := r.Period > 0 && (r.Broadcasts > 1 || r.Concurrent || s == cbs.SIB12)
	if len(r.Contents) == 0 || r.DCS == nil || r.Broadcasts != 1 && !repeats {
		return parts
	}
	add(s, store.LTEWarning{
		Period: time.Duration(r.Period) * time.Second, Count: int(r.Broadcasts), DCS: *r.DCS,
		// The copies let go of the request, whose area can be half a megabyte.
		Contents: bytes.Clone(r.Contents), Coordinates: bytes.Clone(r.Coordinates),
	})
	return parts
}

// checkContents logs what is aired as it came, but that no handset will show.
func (w *write) checkContents() {
	if _, err := text.ParseCBData(w.Contents); err != nil && len(w.Contents) > 0 {
		w.Recorder.Log.WithField("reference", w.String()).WithError(err).Warn("the contents go on air, but a handset may show nothing")
	}
}

// inCell succeeds if all that was asked for runs in the cell, or has run. A repeat
// of a running warning need ask for nothing (TS 36.413 8.12.1.2).
func (w *write) inCell(c target) (err error) {
	w.prune(c.cell)
	if len(w.parts) == 0 && c.running(w.Reference, true) == nil && c.running(w.Reference, false) == nil {
		return errNothing
	}
	for _, part := range w.parts {
		err = cmp.Or(err, w.partInCell(part, c.cell, c.areas))
	}
	return cmp.Or(c.Fault(), err)
}

func (w *write) partInCell(part *warning, c *cell, areas []store.ID) error {
	progress := store.LTEAiring{DeliveredBy: []string{w.mme}, Areas: areas}
	newest := store.ID(math.MaxUint64) // that it may replace
	if first := w.original(c, part, w.mme); first != nil {
		if !first.cameFrom(w.mme) {
			deliver(&first.progress.DeliveredBy, w.mme)
			w.unsaved[first.warning] = true
		}
		switch {
		case !first.progress.Refused, c.running(w.Reference, part.isPrimary()) != nil:
			return nil
		case first.progress.Overtaken:
			return errOvertaken
		}
		// What was refused gets another try, but not at the cost of anything newer.
		if err := w.admit(part, c); err != nil {
			return err
		}
		progress.DeliveredBy, newest = first.progress.DeliveredBy, first.id
	}

	err := w.admit(part, c)
	// The second part of a warning joins the first, and replaces nothing more.
	if !w.Concurrent && c.running(w.Reference, !part.isPrimary()) == nil {
		w.replace(c, newest, err == nil)
	}
	if err != nil {
		progress.Refused, progress.Ended = true, w.Store.Now()
		w.remember(part, c, progress)
		return err
	}
	w.air(part, c, progress)
	return nil
}

// replace ends a cell's other warnings, up to the given one. If the request was
// not admitted, those that run carry on.
func (w *write) replace(c *cell, newest store.ID, admitted bool) {
	for _, a := range c.airings {
		if a.id > newest || a.Reference == w.Reference {
			continue
		}
		if a.runs() && admitted {
			w.stop(a, "replaced by "+w.String())
		}
		w.overtake(a)
	}
}

// air starts a part in a cell, in place of any earlier refusal of it.
func (w *write) air(part *warning, c *cell, progress store.LTEAiring) {
	for _, a := range slices.Backward(c.airings) {
		if a.isLike(part) && a.progress.Refused && !a.progress.Overtaken {
			w.forget(a)
		}
	}
	a := w.remember(part, c, progress)
	if part.isPrimary() {
		a.life = ran.Start(w.primaryDuration)
	}
	w.start(a, w.origin)
	w.started = true
	if primary := c.running(w.Reference, true); primary != nil && c.running(w.Reference, false) != nil {
		primary.progress.Followed, w.unsaved[primary.warning] = true, true
	}
}

// admit makes room for a part in a cell, or says why the cell cannot send it.
func (w *write) admit(part *warning, c *cell) error {
	if err := cmp.Or(c.Fault(), part.cutFor(c).err); err != nil || !w.Concurrent {
		return err // without the indicator, it makes its own room
	}
	if !c.schedule.HasRoom(part.sib) && !w.makeRoom(part, c) || part.running == 0 && w.stored[part.sib] >= maxStored && !w.makeRoom(part, w.cells...) {
		return errFull
	}
	return nil
}

// makeRoom ends, in some cells, the oldest warning of the lowest rank in a part's
// SIB. It fails if no rank there is below the part's.
func (w *write) makeRoom(part *warning, cells ...*cell) bool {
	weakest := part
	for _, c := range cells {
		for _, a := range c.airings {
			if a.runs() && a.sib == part.sib && cmp.Or(cmp.Compare(a.ID.Rank(), weakest.ID.Rank()), cmp.Compare(a.id, weakest.id)) < 0 {
				weakest = a.warning
			}
		}
	}
	if weakest.ID.Rank() == part.ID.Rank() {
		return false
	}
	for _, c := range cells {
		w.drop(c, "gave way to "+part.String(), func(a *airing) bool { return a.warning == weakest })
	}
	return true
}

// overtake keeps a warning that was refused from being sent when a copy comes,
// since by now it would have been ended.
func (e *ENB) overtake(a *airing) {
	if a.progress.Refused {
		a.progress.Overtaken, e.unsaved[a.warning] = true, true
	}
}
