package sib

import "github.com/tocsin/tocsin/cbs"

// Warning is the contents of one SIB and how often to send them. Cells share
// it, and nobody changes it.
type Warning struct {
	cbs.Reference
	SIB      cbs.SIB
	Segments [][]byte     // each an encoded SI message; at most 64
	Period   cbs.LTEFrame // 0 is as often as possible
	Count    int          // broadcasts; 0 is until removed
}

// Broadcast is the life of a Warning in one Cell. The Warning may be replaced by
// the same in other segments, just before Cell.Restart.
type Broadcast struct {
	*Warning

	rank      cbs.Rank
	due       cbs.LTEFrame // by the cell's clock
	arrears   cbs.LTEFrame // how far losses may have put it behind
	completed uint32
	inFlight  int // plans with the radio
	stalls    int // times that it got nowhere, since it was last sent whole

	// announced says of a primary notification that its text need wait no longer.
	announced bool

	// When the first and the latest broadcasts were completed, and how many
	// periods lie between.
	first, latest cbs.LTEFrame
	periods       int64
}

// Completed is the number of broadcasts that the radio has sent whole.
func (b *Broadcast) Completed() uint32 { return b.completed }

// InFlight reports whether the radio holds an unconfirmed plan with b in it.
func (b *Broadcast) InFlight() bool { return b.inFlight > 0 }

// Finished reports whether every broadcast asked for has been sent.
func (b *Broadcast) Finished() bool { return b.Count > 0 && b.completed >= uint32(b.Count) }

// Stuck reports whether the radio keeps losing what b needs. It is tried again
// for as long as it runs, and stays stuck until it has been sent whole.
func (b *Broadcast) Stuck() bool { return b.stalls > 1 }

// AchievedPeriod is the mean number of frames from one broadcast to the next,
// or 0 before the second.
func (b *Broadcast) AchievedPeriod() float64 {
	if b.periods < 1 {
		return 0
	}
	return float64(b.latest-b.first) / float64(b.periods)
}

// isNew reports whether b is still to have its first turn.
func (b *Broadcast) isNew() bool { return b.completed == 0 && b.stalls == 0 }

// isResting reports whether b has stalled, and for now gets only the time that
// nothing else wants.
func (b *Broadcast) isResting(now cbs.LTEFrame) bool { return b.stalls > 0 && b.due > now }

// goesBefore orders the broadcasts that want the air.
func (b *Broadcast) goesBefore(other *Broadcast, now cbs.LTEFrame) bool {
	switch {
	case b.isResting(now) != other.isResting(now):
		return other.isResting(now)
	case b.rank != other.rank:
		return b.rank > other.rank
	case b.isNew() || other.isNew():
		return !other.isNew()
	}
	return b.due < other.due
}

// confirm counts a broadcast that began at start, and makes the next one due.
// Periods that have gone by entirely are not made up for, unless they went on making
// losses good.
func (b *Broadcast) confirm(start, now cbs.LTEFrame, lossy bool) {
	if b.due += b.Period; b.due <= start-b.arrears || b.stalls > 0 {
		b.due, b.arrears = start+b.Period, 0
	}
	if b.due > now {
		b.arrears = 0
	} else if lossy {
		b.arrears = max(b.arrears, now-start)
	}
	b.completed++
	b.stalls, b.announced = 0, true
	if b.periods++; b.periods == 0 {
		b.first = now
	}
	b.latest = now
}
