package sib

import "github.com/tocsin/tocsin/cbs"

// Warning is the contents of one SIB and how often to send them. Cells share
// it, and nobody changes it.
type Warning struct {
	cbs.Reference
	SIB      cbs.SIB
	Segments [][]byte     // each an encoded SI message
	Period   cbs.LTEFrame // 0 is as often as possible
	Count    int          // broadcasts; 0 is until removed
}

// Broadcast is the life of a Warning in one Cell.
type Broadcast struct {
	*Warning

	due       cbs.LTEFrame // by the cell's clock
	planned   uint32       // broadcasts planned to their end, and not spoilt
	completed uint32
	inFlight  int // plans with the radio

	// Each run has a number, so that a loss reported late spoils the right one.
	run, spoilt uint32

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

// AchievedPeriod is the mean number of frames from one broadcast to the next,
// or 0 before the second.
func (b *Broadcast) AchievedPeriod() float64 {
	if b.periods < 1 {
		return 0
	}
	return float64(b.latest-b.first) / float64(b.periods)
}

func (b *Broadcast) isDue(now cbs.LTEFrame) bool {
	return b.due <= now && (b.Count == 0 || b.planned < uint32(b.Count))
}

// advance makes the next broadcast due, after one that began at start. Periods
// that have gone by entirely are not made up for.
func (b *Broadcast) advance(start cbs.LTEFrame) {
	b.planned++
	if b.due += b.Period; b.due <= start {
		b.due = start + b.Period
	}
}

func (b *Broadcast) confirm(now cbs.LTEFrame) {
	b.completed++
	if b.periods++; b.periods == 0 {
		b.first = now
	}
	b.latest = now
}
