// Package trail keeps the audit trail and the alarm table.
//
// The trail lives in memory, where the scheduling loops add to it and pollers
// read it. A goroutine copies it to the disk when the disk allows.
//
// Each event has a number that is never used again, and knows the number of the
// event before it. A poller's cursor is the last number it saw, so it has missed
// nothing exactly when the events that it is given chain on from that cursor.
package trail

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/internal/report"
)

// Past either limit the oldest events go.
const (
	maxEvents = 4096
	maxOctets = 512 << 10
)

const (
	openTimeout  = 500 * time.Millisecond
	closeTimeout = 2 * time.Second
)

// Trail is the audit trail. Its methods may be called from any goroutine.
type Trail struct {
	wake    chan struct{}
	closing chan struct{}
	closed  chan struct{}
	health  disk.Health

	mu       sync.Mutex
	records  []record // in the order of their numbers
	octets   int
	next     uint64
	previous uint64 // what the next event is to name as the one before it
}

// Open reads the trail in folder and starts keeping it there. It cannot fail,
// and waits half a second at most: without a disk the trail works in memory.
func Open(folder disk.Folder, log logrus.FieldLogger) *Trail {
	t := &Trail{wake: make(chan struct{}, 1), closing: make(chan struct{}), closed: make(chan struct{})}
	t.resume(stored{})
	tried := make(chan struct{})
	go (&writer{trail: t, folder: folder, log: log}).run(tried)
	select {
	case <-tried:
	case <-time.After(openTimeout):
	}
	return t
}

// Add gives e its Seq and Time and appends it. It never waits for the disk.
func (t *Trail) Add(e report.Event) {
	e.Time = time.Now()
	t.mu.Lock()
	t.add(e)
	t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

func (t *Trail) add(e report.Event) {
	e.Seq = t.next
	t.keep(newRecord(e, t.previous))
	t.previous = t.next
	t.next++
}

func (t *Trail) keep(r record) {
	t.records = append(t.records, r)
	t.octets += len(r.frame)
	for len(t.records) > maxEvents || t.octets > maxOctets {
		t.octets -= len(t.records[0].frame)
		t.records[0] = record{}
		t.records = t.records[1:]
	}
}

// resume carries on from what the disk holds. Events added before the disk could
// be read follow it under new numbers.
func (t *Trail) resume(s stored) {
	t.mu.Lock()
	defer t.mu.Unlock()
	early := t.records
	t.records, t.octets = nil, 0
	for _, r := range s.records {
		t.keep(r)
	}
	highest := s.last()
	if len(early) > 0 {
		highest = max(highest, early[len(early)-1].seq)
	}
	t.next, t.previous = firstNumber(highest, time.Now()), s.last()
	if !s.whole || len(early) > 0 {
		t.previous = t.next - 1 // stands for the events that may be lost
	}
	for _, r := range early {
		if e, err := r.event(); err == nil {
			t.add(e)
		}
	}
}

// firstNumber starts a run above all that pollers may have seen, which can be more
// than the disk knows of. Microseconds since 1970 are, as events come far more
// slowly. A clock that is unset or behind proves nothing; then the numbers leap
// over any likely loss, and by a random amount more, so that two runs that both
// lose their events do not meet. All stay below 2^53, which JSON readers need.
func firstNumber(highest uint64, now time.Time) uint64 {
	if micros := uint64(now.UnixMicro()); now.Year() >= 2025 && now.Year() < 2200 && micros > highest+1 {
		return micros
	}
	return highest + 1<<24 + rand.Uint64N(1<<32)
}

// After gives up to limit events that follow the cursor, which is 0 at first and
// then the Next of the page before.
func (t *Trail) After(cursor uint64, limit int) report.Events {
	page, records := t.page(cursor, limit)
	page.Events = make([]report.Event, 0, len(records))
	for _, r := range records {
		e, err := r.event()
		if err == nil {
			page.Events = append(page.Events, e)
		}
		page.Gap = page.Gap || err != nil || r.previous != page.Next
		page.Next = r.seq
	}
	return page
}

func (t *Trail) page(cursor uint64, limit int) (report.Events, []record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	page, records := report.Events{Next: cursor}, t.following(cursor)
	if n := len(t.records); cursor > 0 && (n == 0 || cursor > t.records[n-1].seq) {
		// The cursor is from a trail that has been lost.
		records, page = t.records, report.Events{Gap: true}
	}
	page.More = len(records) > limit
	return page, slices.Clone(records[:min(limit, len(records))])
}

func (t *Trail) following(seq uint64) []record {
	i, found := slices.BinarySearchFunc(t.records, seq, func(r record, seq uint64) int { return cmp.Compare(r.seq, seq) })
	if found {
		i++
	}
	return t.records[i:]
}

// Close writes what is not yet on disk, and gives up after two seconds. Call it
// once, after the last Add.
func (t *Trail) Close() {
	close(t.closing)
	select {
	case <-t.closed:
	case <-time.After(closeTimeout):
	}
}
