package ran

import (
	"slices"
	"sync"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Reporter is the Hooks that tell a poller of one cell. The lock is taken for one
// cell or one broadcast at a time, so a poller delays a slot by no more than that.
type Reporter interface {
	// Channels describes a cell's channels, from their counters.
	Channels(hal.Cell) []report.Channel

	// Airings calls each for every message that a cell is to show, in any order.
	Airings(cell hal.Cell, each func(Key, Airing))
}

// An Airing is a technology's own record of one message on one channel of one cell.
type Airing interface {
	// Report describes it, even if it has ended since it was listed.
	Report() report.Broadcast
}

// A Broadcast is an airing that is yet to be described. It is a tenth of the size
// of its description, so a poller can hold all of them.
type Broadcast struct {
	cbs.Reference
	Airing Airing
	Lock   *sync.Mutex // guards Airing
}

// Report describes the airing as it is now.
func (b Broadcast) Report() report.Broadcast {
	b.Lock.Lock()
	defer b.Lock.Unlock()
	return b.Airing.Report()
}

// Report adds the cells and the counters to a status.
func (n *Node) Report(s *report.Status) {
	health := n.Radio.Health()
	n.locked(func() { n.Recorder.Report(s, health) })
	for _, c := range n.cells {
		n.locked(func() {
			cell := n.Recorder.Cell(c.Name, c.fault)
			cell.Channels = n.hooks.Channels(c.Index)
			s.Cells = append(s.Cells, cell)
		})
	}
}

// Broadcasts appends those of every cell to a list.
func (n *Node) Broadcasts(list []Broadcast) []Broadcast {
	var inCell []Broadcast // so that the sorting and the long list stay outside the lock
	add := func(key Key, a Airing) { inCell = append(inCell, Broadcast{key.Reference, a, &n.mu}) }
	for _, c := range n.cells {
		n.locked(func() { n.hooks.Airings(c.Index, add) })
		slices.SortStableFunc(inCell, func(a, b Broadcast) int { return report.GravestFirst(a.Reference, b.Reference) })
		list, inCell = append(list, inCell...), inCell[:0]
	}
	return list
}

// HasCellUp reports whether any cell can transmit.
func (n *Node) HasCellUp() bool { return len(n.CellsDown()) < len(n.cells) }

// locked lets go of the lock even if f panics, which then ends one HTTP request
// and not the broadcasts.
func (n *Node) locked(f func()) {
	n.Lock()
	defer n.Unlock()
	f()
}
