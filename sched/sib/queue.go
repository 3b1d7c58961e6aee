package sib

import "github.com/tocsin/tocsin/cbs"

// A queue is the warnings of one SIB in a cell. It carries one broadcast at a time, from
// its first paging to its last segment, because a handset has one buffer for
// SIB11 and may have few for SIB12 (TS 36.331 5.2.1.5, 5.2.2.18).
type queue struct {
	running []*Broadcast // oldest first

	// The run in progress.
	current *Broadcast
	start   cbs.LTEFrame
	segment int // the next to send
	tail    int // segments sent since the last handset to be paged could listen
}

// choose starts a run if the queue is free. A warning that has never been sent
// goes first, the newest before all, and takes over from a repeat as soon as
// that has finished a round of its segments. The rest go as they fell due.
func (q *queue) choose(now cbs.LTEFrame) {
	if q.current != nil && (q.current.planned == 0 || q.segment > 0) {
		return
	}
	var unsent, repeat *Broadcast
	for _, b := range q.running {
		switch {
		case b.planned == 0:
			unsent = b
		case b.isDue(now) && (repeat == nil || b.due < repeat.due):
			repeat = b
		}
	}
	switch {
	case unsent != nil:
		unsent.due = now // its periods count from its first broadcast
		q.begin(unsent, now)
	case repeat != nil && q.current == nil:
		q.begin(repeat, now)
	}
}

func (q *queue) begin(b *Broadcast, now cbs.LTEFrame) {
	b.run++
	q.current, q.start, q.segment, q.tail = b, now, 0, 0
}

// isPaging reports whether the run's paging cycle is still going on. A primary
// notification is paged for throughout.
func (q *queue) isPaging(now cbs.LTEFrame, t cbs.LTETiming) bool {
	return now < q.start+cbs.LTEFrame(t.PagingCycle) || q.current.SIB == cbs.SIB10
}

// leadIn is the time from a run's start until every handset has been paged and
// has read SIB1.
func leadIn(t cbs.LTETiming) cbs.LTEFrame { return cbs.LTEFrame(t.PagingCycle) + cbs.SIB1Period }

// send returns the segment for an SI window. The run ends with the first round
// that lets the last handset to be paged have every segment.
func (q *queue) send(now cbs.LTEFrame, t cbs.LTETiming) (segment int, last bool) {
	b, segment := q.current, q.segment
	q.segment = (q.segment + 1) % len(b.Segments)
	if now >= q.start+leadIn(t) {
		q.tail++
	}
	if last = q.segment == 0 && q.tail >= len(b.Segments); last {
		b.advance(q.start)
		q.current = nil
	}
	return segment, last
}

// load is the share of the queue's time that its repeating warnings ask for.
func (q *queue) load(t cbs.LTETiming) (load float64) {
	for _, b := range q.running {
		if b.SIB == cbs.SIB10 {
			return 1 // primary notifications share all of it, and have no period to miss
		}
		if b.Period == 0 || b.Count == 1 {
			continue
		}
		n := len(b.Segments)
		windows := ceilDiv(ceilDiv(int(leadIn(t)), t.Period)+n, n) * n
		load += float64(windows*t.Period) / float64(b.Period)
	}
	return load
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
