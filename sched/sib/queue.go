package sib

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// A queue is the warnings of one SIB in a cell. It carries one broadcast at a time, from
// its first paging to its last segment, because a handset has one buffer for
// SIB11 and may have few for SIB12 (TS 36.331 5.2.1.5, 5.2.2.18).
type queue struct {
	running []*Broadcast // oldest first
	current *run

	// The rank of the last run to be completed, and the first period after it.
	lastRank cbs.Rank
	freed    cbs.LTEFrame

	// That run's warning, until the radio restarts, and the occasions that it never paged.
	last    *Broadcast
	unpaged occasions
}

// byRank holds for each rank the least of the times that the higher ranks set.
type byRank [cbs.Real + 1]cbs.LTEFrame

const never cbs.LTEFrame = 1<<63 - 1

var unbounded = byRank{never, never, never}

func (r *byRank) bound(by cbs.Rank, t cbs.LTEFrame) {
	for lower := range by {
		r[lower] = min(r[lower], t)
	}
}

// choose gives the air to the warnings that should have it in the period at now.
func (c *Cell) choose(now cbs.LTEFrame) {
	var room [sibs]*Broadcast
	waiting, free := room[:0], c.places
	for i := range c.queues {
		q := &c.queues[i]
		if q.current != nil && q.current.Finished() {
			c.end(q) // by an earlier run, which the radio has only now confirmed
		}
		switch b := c.candidate(q, now); {
		case q.current != nil:
			free--
			if b != nil && q.current.givesWayTo(b, now) {
				c.begin(b, now)
			}
		case b != nil:
			at := slices.IndexFunc(waiting, func(other *Broadcast) bool { return b.goesBefore(other, now) })
			if at < 0 {
				at = len(waiting)
			}
			waiting = slices.Insert(waiting, at, b)
		}
	}
	for _, b := range waiting {
		if free > 0 {
			free--
			c.begin(b, now)
		} else if c.makeRoomFor(b, now) {
			c.begin(b, now)
		}
	}
}

// makeRoomFor ends another SIB's run, in a cell that has too few windows for all.
func (c *Cell) makeRoomFor(b *Broadcast, now cbs.LTEFrame) bool {
	var weakest *queue
	for i := range c.queues {
		q := &c.queues[i]
		if q.current != nil && q.current.givesWayTo(b, now) && (weakest == nil || q.current.rank <= weakest.current.rank) {
			weakest = q
		}
	}
	if weakest != nil {
		c.end(weakest)
	}
	return weakest != nil
}

// candidate is the warning of q that should go next, if any, other than the one on
// air. The highest rank goes first. Within it a new warning does, the newest before
// all, and the rest go as they fell due.
func (c *Cell) candidate(q *queue, now cbs.LTEFrame) (best *Broadcast) {
	due, overdue := unbounded, unbounded
	for _, b := range q.running {
		if b.completed > 0 && b.stalls == 0 && !b.Finished() {
			due.bound(b.rank, b.due)
			overdue.bound(b.rank, b.due+b.Period-1)
		}
	}
	// A lower rank gets the gaps that the higher ones leave. One too long for a gap
	// may start straight after them, and make them late, if they can catch up.
	fits := func(b *Broadcast) bool {
		if due[b.rank] == never {
			return true
		}
		end := now + b.length(c.timing) + cbs.LTEFrame(len(c.pending))*cbs.SIB1Period
		return end <= due[b.rank] || now == q.freed && q.lastRank > b.rank && end <= overdue[b.rank]
	}
	for _, b := range slices.Backward(q.running) {
		wants := (b.due <= now || b.stalls > 0) && !b.Finished() && (q.current == nil || b != q.current.Broadcast)
		earlier := wants && (best == nil || b.goesBefore(best, now) || !b.isNew() && !best.goesBefore(b, now) ||
			b.isNew() && b.SameMessage(best.Reference)) // a handset must end on the latest update
		if earlier && fits(b) && !c.awaitsPrimary(b) {
			best = b
		}
	}
	return best
}

// awaitsPrimary reports whether b is an ETWS text whose primary notification has
// yet to reach every handset. One that gets the text first discards the primary
// (TS 23.041 9.1.3.4.4).
func (c *Cell) awaitsPrimary(b *Broadcast) bool {
	return b.SIB == cbs.SIB11 && slices.ContainsFunc(c.queue(cbs.SIB10).running, func(p *Broadcast) bool {
		return !p.announced && p.Reference == b.Reference
	})
}

// givesWayTo reports whether r is to be cut short for b.
func (r *run) givesWayTo(b *Broadcast, now cbs.LTEFrame) bool {
	switch {
	case b.isResting(now):
		return false
	case r.isResting(now):
		return b.isNew() || r.isBetweenRounds()
	case b.rank > r.rank:
		return b.isNew() || b.stalls == 0 && now+cbs.SIB1Period >= b.due+b.Period
	case b.rank < r.rank || !b.isNew():
		return false
	}
	primaryFirst := b.SIB == cbs.SIB10 && r.SIB != cbs.SIB10
	return primaryFirst || r.stalls > 0 || !r.isNew() && r.isBetweenRounds()
}

func (c *Cell) begin(b *Broadcast, now cbs.LTEFrame) {
	q := c.queue(b.SIB)
	c.end(q)
	if b.isNew() {
		b.due = now // its periods count from its first broadcast
	}
	if last := len(c.spare) - 1; last >= 0 {
		q.current, c.spare = c.spare[last], c.spare[:last]
	} else {
		q.current = new(run)
	}
	r := q.current
	*r = run{Broadcast: b, start: now}
	r.sure = progress{owed: c.paging.all, missing: r.allSegments()}
	if b == q.last && now == q.freed {
		// The SIB has stayed listed, so a handset either has the warning or found it
		// on entering the cell (TS 36.331 5.2.2.4). The run pages as any does, but
		// waiting for each lost occasion would only make the warning outlive its count.
		r.sure.owed = q.unpaged
	}
	r.hoped = r.sure
}

// end takes q's run off the air, if it has one.
func (c *Cell) end(q *queue) {
	r := q.current
	if q.current = nil; r != nil {
		c.recycle(r)
	}
}

func (c *Cell) recycle(r *run) {
	if r.plans == 0 && r != c.queue(r.SIB).current {
		r.Broadcast = nil
		c.spare = append(c.spare, r)
	}
}

// stall makes a run's warning rest. All that have stalled in a SIB then take about
// half of its time from the others, at most.
func (q *queue) stall(r *run, now cbs.LTEFrame, t cbs.LTETiming) {
	r.stalls++
	r.fruitless, r.due, r.announced = 0, now, true
	for _, b := range q.running {
		if b.stalls > 0 {
			r.due += b.length(t) + b.patience(t)
		}
	}
}

// load is the share of the queue's time that its repeating warnings ask for. One
// that no gap between the higher ranks can hold asks for more than all.
func (q *queue) load(t cbs.LTETiming) (load float64) {
	longest := unbounded
	for _, b := range q.running {
		if b.SIB == cbs.SIB10 {
			return 1 // primary notifications share all of it, and have no period to miss
		}
		if b.Period != 0 && b.Count != 1 {
			load += float64(b.length(t)) / float64(b.Period)
			longest.bound(b.rank, 2*b.Period-b.length(t))
		}
	}
	if load <= 1 && slices.ContainsFunc(q.running, func(b *Broadcast) bool { return b.length(t) >= longest[b.rank] }) {
		load++
	}
	return load
}
