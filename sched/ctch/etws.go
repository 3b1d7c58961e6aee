package ctch

import (
	"encoding/binary"

	"github.com/tocsin/tocsin/cbs"
)

// Notification is an ETWS primary notification in each form that a radio sends.
// It converts to a hal.ETWS.
type Notification struct {
	Reference cbs.Reference
	Type      cbs.WarningType
	Paging    [8]byte
	Change    [8]byte
}

// Notify lays out p. Its security information is left out, as TS 25.331 has
// withdrawn the field.
func Notify(p cbs.Primary) Notification {
	// ETWS-Information in unaligned PER: one bit for a warning type of two octets,
	// the type, the identifier and the serial number (TS 25.331 11.3).
	const infoBits = 1 + 3*16
	info := 1<<48 | uint64(p.Type)<<32 | uint64(p.ID)<<16 | uint64(p.Serial)

	// Before it, each message has only its type and the presence bits that lead
	// to its Release 8 extension. The change indication has its value tag too.
	const (
		paging, pagingBits = 0b0001011001, 10
		change, changeBits = 0b01100000101, 11
	)
	n := Notification{Reference: p.Reference, Type: p.Type}
	binary.BigEndian.PutUint64(n.Paging[:], (paging<<infoBits|info)<<(64-infoBits-pagingBits))
	binary.BigEndian.PutUint64(n.Change[:], (change<<infoBits|info)<<(64-infoBits-changeBits))
	return n
}
