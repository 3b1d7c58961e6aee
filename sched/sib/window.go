package sib

import "github.com/tocsin/tocsin/cbs"

const (
	sib1Subframe    = 5 // of a period's first frame, where its plan starts
	periodSubframes = 10 * cbs.SIB1Period
)

// noWindow marks a place in the list that cannot be used.
const noWindow cbs.Subframe = -1

// bestSubframe chooses where in its window a place's SI message goes, counted from
// the start of an SI period. A window may span two plans, and a radio that picks
// its own subframe stays within one, so the plan with more of the window is taken.
func bestSubframe(t cbs.LTETiming, place int) (best cbs.Subframe) {
	first, ok := t.SISubframe(place)
	if !ok {
		return noWindow
	}
	closes := cbs.Subframe((t.OwnMessages + place + 1) * t.Window)
	split := min(closes, first+periodSubframes-(first+periodSubframes-sib1Subframe)%periodSubframes)
	best, before := roomiest(t, first, split)
	if later, after := roomiest(t, split, closes); after > before {
		return later
	}
	return best
}

// roomiest returns the subframe with the most room for SI, and how many have any.
func roomiest(t cbs.LTETiming, from, to cbs.Subframe) (best cbs.Subframe, usable int) {
	for s := from; s < to; s++ {
		if t.CanCarrySI(s) {
			if usable++; usable == 1 || room(t, s) > room(t, best) {
				best = s
			}
		}
	}
	return best, usable
}

// room ranks subframes by what else they carry.
func room(t cbs.LTETiming, s cbs.Subframe) int {
	switch n := s.Number(); {
	case n == 0: // PBCH and the synchronisation signals
		return 0
	case n == 5: // the signals alone
		return 1
	case t.IsPagingOccasion(cbs.Subframe(n)):
		return 2
	case n != 4 && n != 9: // an FDD cell may have given it to MBSFN (TS 36.331 6.3.7)
		return 3
	}
	return 4
}

// window finds the SI window of a place in the period that starts at frame.
func (c *Cell) window(place int, frame cbs.LTEFrame) (at cbs.Subframe, ok bool) {
	from, every := frame.Subframe(sib1Subframe), cbs.LTEFrame(c.timing.Period).Subframe(0)
	at = from + (c.windows[place]+every-from%every)%every
	return at, at < from+periodSubframes
}

// updateList lists each SIB that has a run. A SIB keeps its place, and so its
// window, while it is listed: handsets reread SIB1 only when they are paged.
func (c *Cell) updateList() {
	var listed [sibs]bool
	for place, sib := range c.list {
		if sib != cbs.NoSIB && c.queue(sib).current != nil {
			listed[sib-cbs.SIB10] = true
		} else {
			c.list[place] = cbs.NoSIB
		}
	}
	for i, q := range c.queues {
		for place := 0; q.current != nil && !listed[i]; place++ {
			if c.list[place] == cbs.NoSIB && c.windows[place] != noWindow {
				c.list[place], listed[i] = q.current.SIB, true
			}
		}
	}
}
