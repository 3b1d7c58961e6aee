// Package pch lays out an ETWS primary notification for a GSM cell's paging
// channel and for its handsets in a call (TS 23.041 9.1.3.2).
package pch

import "github.com/tocsin/tocsin/cbs"

// Notification is a primary notification in each form that a radio sends.
type Notification struct {
	Notification [cbs.PrimarySize]byte
	Paging       [4][23]byte
	Dedicated    [4 + cbs.PrimarySize]byte
}

// segmentSize is what the 17 P1 Rest Octets hold when nobody is paged.
const segmentSize = 14

// Encode lays out p. The Primary Notification Identifier, pni, must differ from
// the last notification's, or a handset may join segments of the two.
func Encode(p cbs.Primary, pni bool) Notification {
	n := Notification{Notification: p.Octets()}
	for i := range n.Paging {
		// TS 44.018 10.5.2.23: the first segment has a 0 and the total, and each
		// later one a 1 and its number.
		segment := byte(len(n.Paging))
		if i > 0 {
			segment = 0x10 | byte(i+1)
		}
		length := byte(8 * segmentSize)
		if pni {
			length |= 0x80
		}
		header := []byte{
			0x15, 0x06, 0x21, // L2 pseudo length 5, RR, PAGING REQUEST TYPE 1 (9.1.22)
			0x00, 0x01, 0xf0, // normal paging of no identity
			0x2b,           // eight L bits: nothing from before Release 8
			0xa0 | segment, // H, no priority uplink access, ETWS present
			length,
		}
		copy(n.Paging[i][:], append(header, n.Notification[i*segmentSize:][:segmentSize]...))
	}
	// TS 44.018 9.1.53: APDU ID 1 is ETWS, and clear flags mean first and last segment.
	copy(n.Dedicated[:], append([]byte{0x06, 0x38, 0x01, cbs.PrimarySize}, n.Notification[:]...))
	return n
}
