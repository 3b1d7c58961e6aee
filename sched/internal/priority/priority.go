// Package priority is the order in which messages claim room, on a CBCH and on a CTCH.
package priority

import "github.com/tocsin/tocsin/cbs"

// A Class is the messages that have the same claim to room, and that slow down
// together when it is short.
type Class uint8

// The classes, strongest first, and their number.
const (
	RealWarning Class = iota
	TestWarning
	High
	Normal
	Background
	Classes
)

// MaxMessages is the most messages that a channel runs of each class, so that
// lesser ones never keep out a warning or an urgent one.
const MaxMessages = 1000

// Of gives a message's class. Warnings of a rank are one class whatever their
// category, so none shuts out another.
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
