package sib

import "github.com/tocsin/tocsin/cbs"

// A run is one broadcast of a warning. It lasts until the radio has confirmed all
// of it, so whatever is lost can be made good while the SIB is still listed.
type run struct {
	*Broadcast
	start cbs.LTEFrame

	// sure is what the radio has confirmed. hoped adds the plans that it still
	// holds, and is what the next plan builds on.
	sure, hoped progress
	fruitless   cbs.LTEFrame // since sure last moved
	plans       int          // with the radio
	lossy       bool         // the radio has lost some of it

	next      int    // segment
	offered   uint64 // segments planned since every handset was listening
	repairing bool   // each has been offered, so only the lost ones go round
}

// progress is how far a run has come for the handset that is served worst. That
// one must be paged, then read SIB1, and then get every segment.
type progress struct {
	stage   stage
	owed    occasions
	missing uint64 // segments
}

type stage uint8

const (
	beingPaged stage = iota
	readingSIB1
	listening
	served
	counted
)

// A part is one run's part in a plan.
type part struct {
	*run
	place   int
	pages   bool
	segment int  // from 1; 0 if the plan has none
	canEnd  bool // no round of segments is under way after it
}

// losses are what one part of a plan lost.
type losses struct {
	sib1, segment bool
	occasions     uint32
}

func (r *run) allSegments() uint64 { return 1<<len(r.Segments) - 1 }

// advance adds a part of a plan to p, and reports whether that helped.
func (c *Cell) advance(p *progress, f *pendingPlan, part part, lost losses) (helped bool) {
	switch p.stage {
	case beingPaged:
		if owed := &p.owed[inCycle(f.frame, c.timing)]; part.pages {
			helped = *owed&^lost.occasions != 0
			*owed &= lost.occasions
		}
		if f.now+cbs.SIB1Period >= part.start+cbs.LTEFrame(c.timing.PagingCycle) && c.paging.areServed(&p.owed) {
			p.stage, helped = readingSIB1, true
		}
	case readingSIB1:
		if !lost.sib1 {
			p.stage, helped = listening, true
		}
	case listening:
		if part.segment > 0 && !lost.segment {
			bit := uint64(1) << (part.segment - 1)
			helped = p.missing&bit != 0
			if p.missing &^= bit; p.missing == 0 {
				p.stage = served
			}
		}
	}
	return helped
}

// needsPaging reports whether the period at frame pages for r: through its first
// cycle, and then wherever an occasion was lost. A primary notification is paged
// for throughout.
func (r *run) needsPaging(frame, now cbs.LTEFrame, t cbs.LTETiming) bool {
	return r.SIB == cbs.SIB10 || now < r.start+cbs.LTEFrame(t.PagingCycle) ||
		r.hoped.stage == beingPaged && r.hoped.owed[inCycle(frame, t)] != 0
}

// isBetweenRounds reports whether r can end without cutting a round of segments short.
func (r *run) isBetweenRounds() bool { return r.next == 0 || r.repairing }

// nextSegment returns the segment for an SI window, from 1, or 0 while the run
// only waits for the radio's word. Segments go in whole rounds until each has had
// its chance. Going on so would never get past a loss that comes at the same
// point of each round.
func (r *run) nextSegment() int {
	n := len(r.Segments)
	r.repairing = r.repairing || r.next == 0 && r.offered == r.allSegments()
	if r.repairing && n > 1 {
		if r.hoped.missing == 0 {
			return 0
		}
		for r.hoped.missing>>r.next&1 == 0 {
			r.next = (r.next + 1) % n
		}
	}
	segment := r.next
	r.next = (segment + 1) % n
	if r.hoped.stage >= listening {
		r.offered |= 1 << segment
	}
	return segment + 1
}

// length is how long a run of b takes if nothing is lost.
func (b *Broadcast) length(t cbs.LTETiming) cbs.LTEFrame {
	n, leadIn := len(b.Segments), t.PagingCycle+cbs.SIB1Period
	return cbs.LTEFrame(ceilDiv(ceilDiv(leadIn, t.Period)+n, n) * n * t.Period)
}

// patience is how long a run of b may get nowhere before it has stalled. It gives
// whatever was lost several more tries, and is never less than a whole run: a
// radio that cannot say what it lost may be sending nearly all.
func (b *Broadcast) patience(t cbs.LTETiming) cbs.LTEFrame {
	return max(cbs.LTEFrame(max(4*t.PagingCycle, 8*t.Period, 256)), b.length(t))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
