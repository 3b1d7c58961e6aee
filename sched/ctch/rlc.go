package ctch

import "github.com/tocsin/tocsin/cbs"

// macHeader names the CTCH among a FACH's logical channels (TS 25.321 9.2.1).
const macHeader = 0x80

// payloadSize is what a block holds after MAC's octet and RLC's sequence number.
const payloadSize = len(cbs.FACHBlock{}) - 2

// The special length indicators of RLC's unacknowledged mode (TS 25.322 9.2.2.8).
const (
	startsHere = 124 // always sent, since a handset may tune in at any block
	padded     = 127
)

// blocksFor counts an indicator for the message's start and one for its end. A
// message that fills its last block needs another, for the indicator 0.
func blocksFor(octets int) int { return (octets + 2 + payloadSize - 1) / payloadSize }

// rlc is the sending side of the CTCH's RLC entity.
type rlc struct {
	sequence uint8
	open     bool // a message has been begun and not ended
}

// segment fills blocks with one occasion's part of the BMC message that is head
// and then rest, and returns how many it used.
func (r *rlc) segment(head, rest []byte, part int, blocks []cbs.FACHBlock) int {
	if part == 0 && r.open {
		r.sequence++ // the gap makes a handset drop the message that was cut short
	}
	first, total := part*len(blocks), blocksFor(len(head)+len(rest))
	n := min(len(blocks), total-first)
	for i := range n {
		r.block(&blocks[i], head, rest, first+i)
	}
	r.open = first+n < total
	return n
}

func (r *rlc) block(b *cbs.FACHBlock, head, rest []byte, index int) {
	*b = cbs.FACHBlock{macHeader, r.sequence << 1}
	r.sequence++
	at := 2
	indicate := func(length int) {
		b[at-1] |= 1 // the extension bit
		b[at] = byte(length << 1)
		at++
	}
	from, end := index*payloadSize-1, len(head)+len(rest)
	if index == 0 {
		from = 0
		indicate(startsHere)
	}
	if left := end - from; left < len(b)-at {
		if indicate(left); left < len(b)-at {
			indicate(padded)
		}
	}
	for ; at < len(b) && from < end; at, from = at+1, from+1 {
		if from < len(head) {
			b[at] = reversed(head[from])
		} else {
			b[at] = reversed(rest[from-len(head)])
		}
	}
}

// reversed turns an octet round, since BMC sends its low bit first and RLC its
// high bit (TS 23.041 9.4.2.2).
func reversed(o byte) byte {
	o = o>>4 | o<<4
	o = o&0xcc>>2 | o&0x33<<2
	return o&0xaa>>1 | o&0x55<<1
}
