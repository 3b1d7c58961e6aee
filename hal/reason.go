package hal

// ReasonHost is a Host that wants to know why a cell does not come up. A driver
// finds it by a type assertion.
type ReasonHost interface {
	Host

	// CellStaysDown gives a new reason for a cell that is down already.
	CellStaysDown(cell Cell, reason error)
}
