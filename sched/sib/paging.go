package sib

import "github.com/tocsin/tocsin/cbs"

// maxCycle is the longest paging cycle, in SIB1 periods.
const maxCycle = 256 / cbs.SIB1Period

// occasions is a set of paging occasions: for each SIB1 period of the cycle, a bit
// for each occasion in it, of which there are at most 32 (TS 36.304 7.2).
type occasions [maxCycle]uint32

// deadAfter is how many times in a row an occasion is lost before broadcasts stop
// waiting for it. A narrow cell may never have room for one that meets SIB1.
const deadAfter = 8

// paging is a cell's paging occasions, and how each has fared.
type paging struct {
	all     occasions
	dead    occasions           // not paged since they were given up
	givenUp occasions           // no broadcast waits for these
	losses  [maxCycle][32]uint8 // in a row
}

func newPaging(t cbs.LTETiming) (p paging) {
	var every cbs.LTELoss
	for i := range every.Paging {
		every.Paging[i] = true
	}
	for frame := cbs.LTEFrame(0); frame < cbs.LTEFrame(t.PagingCycle); frame += cbs.SIB1Period {
		p.all[inCycle(frame, t)] = lostOccasions(frame, &every, t)
	}
	return p
}

// inCycle is the place in the paging cycle of the period that starts at frame.
func inCycle(frame cbs.LTEFrame, t cbs.LTETiming) int {
	return int(frame) & (t.PagingCycle - 1) / cbs.SIB1Period
}

func lostOccasions(frame cbs.LTEFrame, lost *cbs.LTELoss, t cbs.LTETiming) (set uint32) {
	bit := uint32(1)
	for i, isLost := range lost.Paging {
		if t.IsPagingOccasion(frame.Subframe(sib1Subframe + i)) {
			if isLost {
				set |= bit
			}
			bit <<= 1
		}
	}
	return set
}

// note takes the radio's word on each occasion of a period that paged.
func (p *paging) note(period int, lost uint32) {
	if p.givenUp[period]&^lost != 0 {
		// The radio has room again, so the others get all their tries anew.
		clear(p.givenUp[:])
		clear(p.losses[:])
	}
	p.dead[period] &= lost
	if lost == 0 {
		p.losses[period] = [32]uint8{}
		return
	}
	for i := range p.losses[period] {
		switch n := &p.losses[period][i]; {
		case lost>>i&1 == 0:
			*n = 0
		case *n < deadAfter-1:
			*n++
		default:
			p.dead[period] |= 1 << i
			p.givenUp[period] |= 1 << i
		}
	}
}

// areServed reports whether a broadcast that still owes these occasions has paged
// all that it can, and at least three in four. A cell that loses more is not just
// narrow, and its warnings must outlast the fault.
func (p *paging) areServed(owed *occasions) bool {
	for period, set := range owed {
		if set&^p.givenUp[period] != 0 {
			return false
		}
	}
	return 4*owed.count() <= p.all.count()
}

func (o *occasions) count() (n int) {
	for _, set := range o {
		for ; set != 0; set &= set - 1 {
			n++
		}
	}
	return n
}
