// Package cbs holds the words that every part of Tocsin shares: what names a
// broadcast (TS 23.041), what it carries, which cell it is for, and how each
// radio counts time.
package cbs

import "fmt"

// MessageID says what kind of message a broadcast is (TS 23.041 9.4.1.2.2).
type MessageID uint16

// IsETWS reports whether id is one of the earthquake and tsunami identifiers.
func (id MessageID) IsETWS() bool {
	return id >= 4352 && id <= 4359 || id >= 4412 && id <= 4422
}

// SerialNumber tells messages of one identifier apart (TS 23.041 9.4.1.2.1).
type SerialNumber uint16

// Scope is the geographical scope: how far a handset may move before the
// message counts as new.
func (s SerialNumber) Scope() uint8 { return uint8(s >> 14) }

// Code is the 10-bit message code.
func (s SerialNumber) Code() uint16 { return uint16(s>>4) & 0x3ff }

// Update is the update number, which changes when only the content does.
func (s SerialNumber) Update() uint8 { return uint8(s) & 0xf }

func (s SerialNumber) String() string { return fmt.Sprintf("0x%04x", uint16(s)) }

// Reference names one broadcast.
type Reference struct {
	ID     MessageID
	Serial SerialNumber
}

// SameMessage reports whether r and other differ in the update number at most,
// which makes them one message to a BSC (TS 23.041 9.2.2).
func (r Reference) SameMessage(other Reference) bool {
	return r.ID == other.ID && r.Serial>>4 == other.Serial>>4
}

func (r Reference) String() string { return fmt.Sprintf("%d/%v", r.ID, r.Serial) }

// DCS is the data coding scheme: a text's alphabet and language (TS 23.038 5).
type DCS uint8

// The size of a CBS message (TS 23.041 9.3.19, 9.4.1.2.4).
const (
	PageSize = 82
	MaxPages = 15
)

// Page is one page of a CBS message. All of Content goes on air, padding too.
type Page struct {
	Length  uint8 // useful octets (TS 23.041 9.3.20)
	Content [PageSize]byte
}

// Category is a CBS message's priority (TS 23.041 9.3.7). The zero value is
// Normal, as an absent category is; CBSP numbers them differently.
type Category uint8

// The categories.
const (
	Normal Category = iota
	High
	Background
)

func (c Category) String() string {
	switch c {
	case High:
		return "high"
	case Background:
		return "background"
	default:
		return "normal"
	}
}
