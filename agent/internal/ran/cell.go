package ran

import (
	"errors"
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

	fault error
	since time.Duration // when fault last changed, by the store's clock
}

// Fault says why the cell cannot transmit, and is nil if it can.
func (c *Cell) Fault() error { return c.fault }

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

// CellUp implements hal.Host.
func (n *Node) CellUp(index hal.Cell) {
	n.Lock()
	defer n.Unlock()
	c := n.cells[index]
	n.dropStale(c)
	n.hooks.Restart(index)
	n.Recorder.Clear(report.CellDown, c.Name)
	n.setFault(c, nil)
}

// CellDown implements hal.Host. The cell keeps its broadcasts, until they are stale.
func (n *Node) CellDown(index hal.Cell, reason error) {
	n.Lock()
	defer n.Unlock()
	c := n.cells[index]
	n.Recorder.Raise(report.CellDown, c.Name, reason.Error())
	n.setFault(c, reason)
}

func (n *Node) setFault(c *Cell, fault error) {
	c.fault, c.since = fault, n.Store.Now()
	n.hooks.Indicate(c.Index)
}

// dropStale empties a cell that has been down too long to resume its broadcasts.
func (n *Node) dropStale(c *Cell) {
	if c.fault != nil && n.Store.IsStale(c.since) && n.hooks.Empty(c.Index, "its cell was down for longer than resume_within") {
		n.Save()
	}
}
