// Package hal is the edge between Tocsin and a radio.
//
// The radio owns time. As each slot comes up, and as late as it can, a driver
// asks its host what to send, and afterwards tells the host whether that went
// on air. So the host never holds a queue that an urgent page would have to
// wait behind, and counts only what was sent. A driver knows no warning rules.
//
// Host methods return at once, and may be called from any goroutine. The host
// may call the Radio's methods from inside them, so a driver must not hold a
// lock across a host call that those methods take too.
package hal

import (
	"context"
	"time"
)

// Cell is a cell's position, from 0, in the list of its technology's cells.
type Cell int

// Radio is a driver. Only Run blocks, and only Run calls a host.
type Radio interface {
	// Run drives the radio until ctx ends, then leaves it safe and silent and
	// returns nil. It recovers from faults by itself, and fails only if it cannot
	// start. A host is nil if the driver was given no cell of that technology.
	Run(ctx context.Context, gsm GSMHost, lte LTEHost) error

	// SetPrimary puts a primary notification on air in a GSM cell, in place of any
	// other; nil stops it. It is a standing state, which may be set before Run
	// and which the driver restores when the cell comes back from a fault.
	SetPrimary(cell Cell, p *Primary)

	// Cancel withdraws the page given for a slot, if it is not too late.
	// PageDone tells how that ended.
	Cancel(slot Slot)

	// Health returns the driver's counters.
	Health() Health
}

// Host is what a driver tells either technology.
type Host interface {
	// CellUp says that a cell can transmit. Every cell is down until then. Frame
	// numbers may start anywhere after it.
	CellUp(cell Cell)

	// CellDown says that a cell that was up cannot transmit. The driver has
	// already reported everything that it held for the cell as done.
	CellDown(cell Cell, reason error)

	// Tick says how much radio time has passed since the last Tick. It comes at
	// least every MaxTick of radio time, whether or not any cell is up.
	Tick(elapsed time.Duration)
}

// MaxTick is the longest time between two Ticks of a process that is not stalled.
const MaxTick = 250 * time.Millisecond

// Health counts what went wrong between a driver and its radio since the start.
type Health struct {
	Resets          uint64 // times the radio was reset, rebooted or lost
	BadFrames       uint64 // transfers that arrived damaged
	Retransmissions uint64
	Rejections      uint64 // commands that the radio refused
}

// Tap receives a copy of what went on air, one GSMTAP datagram a call. It does
// not block or keep the slice.
type Tap func(datagram []byte)
