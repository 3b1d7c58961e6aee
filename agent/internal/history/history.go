// Package history keeps one record for each message that ran: what it said, who
// asked for it, and what each cell sent of it.
//
// The history lives in memory, where the scheduling loops add to it and pollers
// read it. A goroutine copies it to the disk, and nothing waits for that.
package history

import (
	"bytes"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// room is the octets that the records of each rank may take, so that no rank
// pushes out another.
var room = [...]int{cbs.Ordinary: 256 << 10, cbs.Test: 256 << 10, cbs.Real: 1 << 20}

const (
	maxAirings = 1024 // of one record: every channel of every cell, and some twice

	// What each takes beside its texts, which is no less than in the file.
	headOctets   = 200
	airingOctets = 80
)

// History is the records of all technologies. Its methods, and those of its
// airings, may be called from any goroutine.
type History struct {
	wake    chan struct{}
	loaded  chan struct{} // closed when the file has been read, or that has failed once
	closing chan struct{}
	closed  chan struct{}
	health  disk.Health

	mu      sync.Mutex
	records []*record // oldest first
	running map[key][]*record
	octets  [len(room)]int
	inUse   [len(room)]int // the octets of running records
	last    uint64         // the highest number
}

type key struct {
	technology report.Technology
	cbs.Reference
}

type record struct {
	head
	number  uint64
	airings []*Airing
	running int // airings
	octets  int
	dropped bool

	headSaved bool
	unsaved   change
}

// A change is how much the file lacks of a record.
type change uint8

const (
	none     change = iota
	progress        // counts and times have moved on
	event           // it has started, first aired or ended somewhere
)

func (h *head) key() key {
	return key{report.Technology(h.Technology), cbs.Reference{ID: cbs.MessageID(h.ID), Serial: cbs.SerialNumber(h.Serial)}}
}

func (h *head) rank() cbs.Rank { return cbs.MessageID(h.ID).Rank() }

// agrees reports whether two heads of one key can be the same message. A primary
// notification and its text are.
func (h *head) agrees(other *head) bool {
	sameText := h.DCS == other.DCS && h.Period == other.Period && h.Requested == other.Requested &&
		bytes.Equal(h.Contents, other.Contents) && bytes.Equal(h.Coordinates, other.Coordinates)
	return (sameText || len(h.Contents) == 0 || len(other.Contents) == 0) &&
		(h.WarningType == other.WarningType || h.WarningType == "" || other.WarningType == "")
}

// New returns an empty history, which is in memory only until Keep.
func New() *History {
	return &History{
		wake: make(chan struct{}, 1), loaded: make(chan struct{}), closing: make(chan struct{}), closed: make(chan struct{}),
		running: map[key][]*record{},
	}
}

// Start records that a channel of a cell has been given a message. It joins the
// record of the same message, if that still runs anywhere. The origin is nil for
// a message that is resumed from the store. A nil History records nothing.
//
// Cells can hold far more ordinary messages than the history can. While those that
// run take half of their room, a new one gets a nil Airing, which costs nothing.
func (h *History) Start(b report.Broadcast, origin *Origin) *Airing {
	if h == nil {
		return nil
	}
	told := head{
		Technology: string(b.Technology), ID: b.ID, Serial: b.Serial, Received: now(), WarningType: b.WarningType,
		DCS: b.DCS, Contents: b.Contents, Coordinates: b.Coordinates, Period: b.Period, Requested: b.Requested,
	}
	if origin != nil {
		told.Requester, told.Area = origin.requester, origin.area
	}

	h.mu.Lock()
	defer h.mu.Unlock()
	r := h.find(&told)
	if r == nil {
		if origin != nil && h.isCrowded(told.rank()) { // a resumed one must first look for its stored record
			return nil
		}
		h.last++
		r = h.add(h.last, told)
	}
	a := &Airing{history: h, resumed: origin == nil, before: b.Completed, airing: airing{Cell: b.Cell, Channel: b.Channel, Completed: b.Completed}}
	h.complete(r, &told)
	h.attach(r, a)
	a.changed(event)
	if !a.resumed { // those are few enough, and must first meet their stored records
		h.trim(r.rank())
	}
	return a
}

func (h *History) isCrowded(rank cbs.Rank) bool {
	return rank == cbs.Ordinary && h.inUse[rank] > room[rank]/2
}

// find returns the running record of a message, or nil.
func (h *History) find(told *head) *record {
	for _, r := range h.running[told.key()] {
		if r.agrees(told) && len(r.airings) < maxAirings {
			return r
		}
	}
	return nil
}

func (h *History) add(number uint64, told head) *record {
	r := &record{head: told, number: number}
	h.records = append(h.records, r)
	h.grow(r, headOctets+len(r.Requester)+len(r.Area)+len(r.Contents)+len(r.Coordinates))
	return r
}

// complete gives a record the primary notification or the text that it lacks.
func (h *History) complete(r *record, told *head) {
	if r.WarningType == "" && told.WarningType != "" {
		r.WarningType, r.headSaved = told.WarningType, false
	}
	if len(r.Contents) == 0 && len(told.Contents) > 0 {
		r.DCS, r.Contents, r.Coordinates, r.Period, r.Requested = told.DCS, told.Contents, told.Coordinates, told.Period, told.Requested
		r.headSaved = false
		h.grow(r, len(r.Contents)+len(r.Coordinates))
	}
}

func (h *History) attach(r *record, a *Airing) {
	a.record, r.airings = r, append(r.airings, a)
	h.grow(r, airingOctets+len(a.Cell)+len(a.Channel)+len(a.Reason))
	if a.Ended != 0 {
		return
	}
	if r.running++; r.running == 1 {
		h.running[r.key()] = append(h.running[r.key()], r)
		h.inUse[r.rank()] += r.octets
	}
}

// retire takes a record from among the running ones.
func (h *History) retire(r *record) {
	h.inUse[r.rank()] -= r.octets
	k := r.key()
	if h.running[k] = slices.DeleteFunc(h.running[k], func(other *record) bool { return other == r }); len(h.running[k]) == 0 {
		delete(h.running, k)
	}
}

func (h *History) grow(r *record, octets int) {
	r.octets += octets
	h.octets[r.rank()] += octets
	if r.running > 0 {
		h.inUse[r.rank()] += octets
	}
}

// trim drops a rank's oldest records until the rest fit, those that have ended
// first. The newest of all stays, as the next number follows from it.
func (h *History) trim(rank cbs.Rank) {
	for _, evenRunning := range []bool{false, true} {
		if h.octets[rank] <= room[rank] {
			return
		}
		h.records = slices.DeleteFunc(h.records, func(r *record) bool {
			if h.octets[rank] > room[rank] && r.rank() == rank && r.number != h.last && (evenRunning || r.running == 0) {
				if h.octets[rank] -= r.octets; r.running > 0 {
					h.retire(r)
				}
				r.head, r.airings, r.dropped = head{}, nil, true // its airings may hold it for long
			}
			return r.dropped
		})
	}
}

// now is the wall clock as the file has it, and is never 0.
func now() int64 { return max(1, time.Now().UnixMilli()) }
