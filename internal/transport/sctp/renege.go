package sctp

import "errors"

var errReneged = errors.New("the peer took back data that it had acknowledged")

// gapAcks remembers the TSNs that the peer's SACKs have reported beyond a gap.
//
// A peer that is short of memory may drop such data again, and expects it to be resent
// (RFC 9260 6.2.1). pion has freed it by then, so nothing more would ever be
// delivered, while heartbeats kept the association up. It has to end.
type gapAcks struct {
	cumulative uint32
	seen       [1 << 16 / 64]uint64 // by a TSN's low 16 bits, which is as far as a block reaches
}

// reneged takes a SACK (3.3.4), and reports whether the next TSN that the peer lacks
// is one that it had.
func (g *gapAcks) reneged(sack []byte) bool {
	if len(sack) < 12 || int32(be.Uint32(sack)-g.cumulative) < 0 {
		return false // it is damaged, or was overtaken
	}
	cumulative := be.Uint32(sack)
	for i := range min(cumulative-g.cumulative, 1<<16) {
		word, bit := g.place(cumulative - i)
		*word &^= bit
	}
	g.cumulative = cumulative
	word, bit := g.place(cumulative + 1)
	lacks := *word&bit != 0

	offset := uint32(1) // it only grows, which bounds the work whatever the blocks say
	for blocks, n := sack[12:], be.Uint16(sack[8:]); n > 0 && len(blocks) >= 4; blocks, n = blocks[4:], n-1 {
		for offset = max(offset, uint32(be.Uint16(blocks))); offset <= uint32(be.Uint16(blocks[2:])); offset++ {
			word, bit := g.place(cumulative + offset)
			*word |= bit
			lacks = lacks && offset != 1
		}
	}
	return lacks
}

func (g *gapAcks) place(tsn uint32) (word *uint64, bit uint64) {
	return &g.seen[uint16(tsn)/64], 1 << (tsn % 64)
}
