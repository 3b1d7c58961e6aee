package cbs

// Rank says which of two broadcasts gives way when there is no room for both.
type Rank uint8

// The ranks, from the lowest.
const (
	Ordinary Rank = iota // no public warning
	Test                 // a test or an exercise of the warning system
	Real                 // a public warning
)

// Rank goes by the identifier alone (TS 23.041 9.4.1.2.2). The operator-defined
// identifiers count as tests, since no authority issues them.
func (id MessageID) Rank() Rank {
	switch id {
	case 4355, 4380, 4381, 4382, 4393, 4394, 4395, 4398, 4399, 4411, 4422:
		return Test
	}
	if id.IsETWS() || id >= 4370 && id <= 4411 {
		return Real
	}
	return Ordinary
}
