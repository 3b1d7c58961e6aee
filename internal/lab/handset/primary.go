package handset

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// PagingGroup is the one paging block in a cycle that an idle GSM handset reads.
type PagingGroup struct {
	IMSI uint64
	CCCH cbs.CCCH // as SYSTEM INFORMATION TYPE 3 would give it; it must be valid
}

// ccchBlocks are the first frames of the CCCH blocks (TS 45.002 7, table 5).
var ccchBlocks = [...]int{6, 12, 16, 22, 26, 32, 36, 42, 46}

// owns follows TS 45.002 6.5.2 and 6.5.3.
func (g PagingGroup) owns(timeslot uint8, frame cbs.GSMFrame) bool {
	blocks := ccchBlocks[:]
	if g.CCCH.Combined {
		blocks = blocks[:3]
	}
	blocks = blocks[g.CCCH.GrantBlocks:]
	n := len(blocks) * g.CCCH.Multiframes
	place := int(g.IMSI%1000) % (g.CCCH.Timeslots * n)
	ccchGroup, pagingGroup := place/n, place%n
	return int(timeslot) == 2*ccchGroup &&
		int(frame)/51%g.CCCH.Multiframes == pagingGroup/len(blocks) &&
		int(frame)%51 == blocks[pagingGroup%len(blocks)]
}

func (h *Handset) receivePCH(cell Cell, timeslot uint8, frame cbs.GSMFrame, block []byte) error {
	if g := h.options.PagingGroup; g != nil && !g.owns(timeslot, frame) {
		return nil
	}
	h.gsm.at(cell.ARFCN, maxCells).proposal.notePageMode(frame, block)
	segment, ok, err := parseP1Segment(block)
	if !ok {
		return err
	}
	bits, stale := h.gsm.at(cell.ARFCN, maxCells).primary.add(segment)
	if stale {
		h.counts.StalePNI++
	}
	if bits == nil {
		return nil
	}
	if len(bits) != 8*cbs.PrimarySize {
		return fmt.Errorf("a primary notification has %d bits; want %d", len(bits), 8*cbs.PrimarySize)
	}
	var octets [cbs.PrimarySize]byte
	for i, bit := range bits {
		octets[i/8] |= bit << (7 - i%8)
	}
	h.deliverPrimary(Paging, octets)
	return nil
}

// deliverPrimary reads the layout of TS 23.041 9.4.1.3.2.
func (h *Handset) deliverPrimary(bearer Bearer, octets [cbs.PrimarySize]byte) {
	p := &cbs.Primary{Reference: parseReference(octets[:]), Type: cbs.WarningType(binary.BigEndian.Uint16(octets[4:]))}
	if security := cbs.SecurityInfo(octets[6:]); security != (cbs.SecurityInfo{}) {
		p.Security = &security
	}
	h.deliver(Alert{Reference: p.Reference, Bearer: bearer, Primary: p})
}

// p1Segment is a piece of a primary notification (TS 44.018 10.5.2.23).
type p1Segment struct {
	number int
	total  int // in the first segment only
	pni    int
	bits   []byte // one in each octet, as a segment may end anywhere
}

func parseP1Segment(block []byte) (s p1Segment, ok bool, err error) {
	const radioResources, pagingRequest1 = 0x06, 0x21
	if len(block) != blockSize {
		return s, false, fmt.Errorf("a paging block has %d octets; want %d", len(block), blockSize)
	}
	if block[1] != radioResources || block[2] != pagingRequest1 {
		return s, false, nil
	}
	r := restOctets{octets: block[min(1+int(block[0]>>2), blockSize):]}
	if !r.seekETWS() {
		return s, false, nil
	}
	if later := r.read(1) == 1; later {
		s.number = r.read(4)
	} else {
		s.number, s.total = 1, r.read(4)
	}
	s.pni = r.read(1)
	for range r.read(7) {
		s.bits = append(s.bits, byte(r.read(1)))
	}
	if r.at > 8*len(r.octets) || s.number < 2 && s.total == 0 {
		return s, false, fmt.Errorf("P1 Rest Octets %x hold a malformed ETWS segment", r.octets)
	}
	return s, true, nil
}

// restOctets reads CSN.1. Past its end it reads padding.
type restOctets struct {
	octets []byte
	at     int
}

const padding = 0x2b

func (r *restOctets) read(bits int) (v int) {
	for range bits {
		octet := byte(padding)
		if r.at/8 < len(r.octets) {
			octet = r.octets[r.at/8]
		}
		v = v<<1 | int(octet>>(7-r.at%8)&1)
		r.at++
	}
	return v
}

// high reads an L or an H; H is the bit that padding does not have there.
func (r *restOctets) high() bool {
	low := padding >> (7 - r.at%8) & 1
	return r.read(1) != low
}

// seekETWS skips to the ETWS Primary Notification struct, if there is one. It
// gives up on a block that has group call or MBMS information.
func (r *restOctets) seekETWS() bool {
	for range 3 { // NLN with its status, and the two priorities
		if r.high() {
			r.read(3)
		}
	}
	if groupCall := r.high(); groupCall {
		return false
	}
	r.read(2) // the packet page indications
	if release6 := r.high(); release6 {
		return false
	}
	if release7 := r.high(); release7 && r.read(1) == 1 {
		r.read(4) // AMR configuration
	}
	if release8 := r.high(); !release8 {
		return false
	}
	r.read(1) // priority uplink access
	return r.read(1) == 1
}

// primarySegments collects one cell's notification, again and again.
type primarySegments struct {
	pni   int
	total int
	known [16][]byte // by number, the latest of each
	fresh [16]bool   // heard since the notification was last complete
}

// add returns the notification's bits once it is complete. A segment that changed
// although the PNI did not is stale: OsmoBTS never changes it.
func (p *primarySegments) add(s p1Segment) (bits []byte, stale bool) {
	stale = s.pni == p.pni && p.known[s.number] != nil && !slices.Equal(p.known[s.number], s.bits)
	if stale || s.pni != p.pni {
		*p = primarySegments{pni: s.pni}
	}
	p.known[s.number], p.fresh[s.number] = s.bits, true
	if s.number == 1 {
		p.total = s.total
	}
	if p.total == 0 || slices.Contains(p.fresh[1:p.total+1], false) {
		return nil, stale
	}
	clear(p.fresh[:])
	return slices.Concat(p.known[1 : p.total+1]...), stale
}
