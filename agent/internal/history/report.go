package history

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// loadPatience is how long a poller waits for the file to be read.
const loadPatience = 2 * time.Second

// A Filter chooses records. The zero Filter chooses all.
type Filter struct {
	ID    *cbs.MessageID
	Since time.Time // it was still running then, or began later
	Rank  cbs.Rank  // the lowest
}

func (f Filter) chooses(r *record) bool {
	since := f.Since.UnixMilli()
	return r.rank() >= f.Rank && (f.ID == nil || *f.ID == cbs.MessageID(r.ID)) &&
		(r.running > 0 || slices.ContainsFunc(r.airings, func(a *Airing) bool { return a.Ended >= since }))
}

// A Record is one that is yet to be described.
type Record struct {
	history *History
	number  uint64
	head    head
	airings []*Airing
}

// List gives the chosen records, oldest first.
func (h *History) List(f Filter) (list []Record) {
	select {
	case <-h.loaded:
	case <-time.After(loadPatience):
	}
	// A scheduler may be waiting for the lock, so it is held for one record at a time.
	for _, r := range h.all() {
		if chosen, ok := h.choose(r, f); ok {
			list = append(list, chosen)
		}
	}
	return list
}

func (h *History) all() []*record {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.records)
}

func (h *History) choose(r *record, f Filter) (_ Record, ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return Record{h, r.number, r.head, r.airings}, !r.dropped && f.chooses(r)
}

// Report describes a record, but for what is decoded from its contents.
func (r *Record) Report() report.Record {
	h := &r.head
	d := report.Record{
		Number: r.number, Technology: report.Technology(h.Technology), ID: h.ID, Serial: h.Serial, Received: time.UnixMilli(h.Received),
		Requester: h.Requester, Area: h.Area, Coordinates: hex.EncodeToString(h.Coordinates), WarningType: h.WarningType,
		Period: h.Period, Requested: h.Requested, DCS: h.DCS, Contents: h.Contents, Cells: make([]report.Airing, len(r.airings)),
	}
	if len(h.Contents) > 0 {
		sum := sha256.Sum256(h.Contents)
		d.SHA256 = hex.EncodeToString(sum[:])
	}
	r.history.mu.Lock()
	defer r.history.mu.Unlock()
	for i, a := range r.airings {
		d.Running = d.Running || a.Ended == 0
		d.Cells[i] = report.Airing{
			Cell: a.Cell, Channel: a.Channel, Completed: a.Completed, AtLeast: a.AtLeast, AchievedPeriod: a.Period,
			FirstAired: instant(a.First), LastAired: instant(a.Last), Ended: instant(a.Ended), Reason: a.Reason,
		}
	}
	return d
}

func instant(milliseconds int64) *time.Time {
	if milliseconds == 0 {
		return nil
	}
	return new(time.UnixMilli(milliseconds))
}
