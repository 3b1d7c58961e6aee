package ran

import (
	"errors"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Cell is what every technology knows of a cell.
type Cell struct {
	Index hal.Cell
	ID    store.ID
	Name  string

	fault    error
	since    time.Duration // when it last went on or off the air, by the store's clock
	untold   bool          // see resumed
	doubts   doubts
	loadedBy []string // see IsLoadedBy
}

// Fault says why the cell cannot transmit, and is nil if it can.
func (c *Cell) Fault() error { return c.fault }

// IsLoaded is IsLoadedBy for any CBC at all.
func (c *Cell) IsLoaded() bool { return len(c.loadedBy) > 0 }

var errStarting = errors.New("the radio has not come up yet")

// AddCell adds the radio's next cell, which is down until the radio says otherwise.
func (n *Node) AddCell(id store.ID, name string) *Cell {
	c := &Cell{Index: hal.Cell(len(n.cells)), ID: id, Name: name, fault: errStarting, since: n.Store.Now()}
	n.cells, n.byID[id] = append(n.cells, c), c
	return c
}

// Find returns the place of a stored cell, if it is still configured.
func (n *Node) Find(id store.ID) (index hal.Cell, ok bool) {
	if c := n.byID[id]; c != nil {
		return c.Index, true
	}
	return 0, false
}

// CellsDown describes the cells that cannot transmit.
func (n *Node) CellsDown() (down []report.Cell) {
	n.Lock()
	defer n.Unlock()
	for _, c := range n.cells {
		if c.fault != nil {
			down = append(down, n.Recorder.Cell(c.Name, c.fault))
		}
	}
	return down
}

// alarmObject tells a cell from those of other technologies. A service area is
// written like a GSM cell, and a site may well give both the same numbers.
func (n *Node) alarmObject(c *Cell) string {
	if n.Recorder.Technology == report.UMTS {
		return "umts " + c.Name
	}
	return c.Name
}

// AwaitRadio raises the alarm of each cell, for a radio that takes time to start.
func (n *Node) AwaitRadio() {
	for _, c := range n.cells {
		n.CellStaysDown(c.Index, errStarting)
	}
}

// CellUp implements hal.Host.
func (n *Node) CellUp(index hal.Cell) {
	n.Lock()
	defer n.Unlock()
	c := n.cells[index]
	if n.ticked == 0 {
		n.ticked = n.checked // the radio runs, so a stall before its first tick counts too
	}
	if !n.IsReachable() {
		n.endUnattended()
	}
	n.dropStale(c)
	c.fault, c.since = nil, n.Store.Now()
	n.hooks.Restart(index)
	n.Recorder.Clear(report.CellDown, n.alarmObject(c))
	n.resumed(c)
	n.indicate(c)
	n.saveState()
}

// resumed notes that a cell is back on air, of which the core network is yet to hear.
func (n *Node) resumed(c *Cell) {
	if c.untold = true; n.Stateless {
		n.Doubt(c)
	}
}

// CellDown implements hal.Host. The cell keeps its broadcasts, until they are stale.
func (n *Node) CellDown(index hal.Cell, reason error) {
	n.Lock()
	defer n.Unlock()
	c := n.cells[index]
	n.Recorder.Raise(report.CellDown, n.alarmObject(c), reason.Error())
	if c.fault == nil {
		c.since = n.Store.Now()
	}
	c.fault = reason
	n.indicate(c)
	n.saveState()
}

// CellStaysDown implements hal.ReasonHost. The core network has been told already.
func (n *Node) CellStaysDown(index hal.Cell, reason error) {
	n.Lock()
	defer n.Unlock()
	if c := n.cells[index]; c.fault != nil {
		c.fault = reason
		n.Recorder.Raise(report.CellDown, n.alarmObject(c), reason.Error())
	}
}

// dropStale empties a cell that has been down too long to resume its broadcasts.
func (n *Node) dropStale(c *Cell) {
	if c.fault != nil && n.Store.IsStale(c.since) && !n.isEmpty(c) {
		n.hooks.Empty(c.Index, "its cell was down for longer than resume_within")
		n.Lose(c)
		n.Save()
	}
}

func (n *Node) isEmpty(c *Cell) bool {
	return !slices.ContainsFunc(n.hooks.Channels(c.Index), func(ch report.Channel) bool { return ch.Messages > 0 })
}
