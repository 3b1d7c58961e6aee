// Package priority orders the messages of a CBCH or a CTCH by their claim to room.
package priority

import "github.com/tocsin/tocsin/cbs"

// A Class is messages that slow down together when room is short. The later
// classes give way first. Warnings of a rank are one class, so none shuts out
// another: their category says only whether the first broadcast is urgent.
type Class uint8

// The classes, strongest first, and how many there are.
const (
	RealWarning Class = iota
	TestWarning
	High
	Normal
	Background
	Classes
)

// Of returns a message's class.
func Of(id cbs.MessageID, category cbs.Category) Class {
	switch rank := id.Rank(); {
	case rank == cbs.Real:
		return RealWarning
	case rank == cbs.Test:
		return TestWarning
	case category == cbs.High:
		return High
	case category == cbs.Background:
		return Background
	default:
		return Normal
	}
}
