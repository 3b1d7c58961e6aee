package report

import (
	"cmp"
	"slices"

	"github.com/tocsin/tocsin/cbs"
)

// Gravity says how much a message matters to those who get it.
type Gravity string

// The gravities. The first three are real warnings.
const (
	Extreme  Gravity = "extreme"  // earthquake, tsunami, presidential and extreme alerts
	Severe   Gravity = "severe"   // severe alerts
	Advisory Gravity = "advisory" // Amber, public safety and all other real warnings
	Test     Gravity = "test"
	Ordinary Gravity = "ordinary"
)

// GravityOf goes by the identifier alone (TS 23.041 9.4.1.2.2).
func GravityOf(id cbs.MessageID) Gravity {
	switch rank := id.Rank(); {
	case rank == cbs.Ordinary:
		return Ordinary
	case rank == cbs.Test:
		return Test
	case id.IsETWS(), id >= 4370 && id <= 4372, id >= 4383 && id <= 4385:
		return Extreme
	case id >= 4373 && id <= 4378, id >= 4386 && id <= 4391:
		return Severe
	default:
		return Advisory
	}
}

// GravestFirst is the order in which messages are shown.
func GravestFirst(a, b cbs.Reference) int {
	if a.ID == b.ID {
		return cmp.Compare(a.Serial, b.Serial)
	}
	order := []Gravity{Extreme, Severe, Advisory, Test, Ordinary}
	return cmp.Or(cmp.Compare(slices.Index(order, GravityOf(a.ID)), slices.Index(order, GravityOf(b.ID))), cmp.Compare(a.ID, b.ID))
}
