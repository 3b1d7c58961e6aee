// Package controller is what a BSC and an RNC have in common. TS 23.041 9.2 gives
// them one set of procedures: a CBC writes messages that a cell knows by their
// reference, repeats and counts until they are killed or have had their broadcasts,
// and each cell pages one primary notification at a time. Only the protocol and the
// scheduler differ.
package controller

import (
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Node is the messages of all of one technology's cells.
type Node struct {
	*ran.Node
	protocol Protocol
	kinds    Kinds

	cells    []*Cell
	messages map[store.ID]*Message
	lastID   store.ID
	stored   map[quota]int // messages that run in any cell
	finished []*Message    // those that only answer queries, oldest first
	unsaved  map[*Message]bool
}

// Protocol is the steps that a Node leaves to its technology. It holds its lock when
// it calls them.
type Protocol interface {
	// Indicate is as in ran.Hooks.
	Indicate([]hal.Cell)

	// Page has the radio page a primary notification or, given nil, stop. It returns
	// the number of parts that it goes in.
	Page(cell hal.Cell, p *cbs.Primary) (parts int)

	// Record is what a cell keeps in the store besides its messages.
	Record(hal.Cell) msgp.Marshaler
}

// Kinds are a technology's records in the store.
type Kinds struct{ Cells, Messages, Progresses store.Kind }

// All lists the kinds.
func (k Kinds) All() []store.Kind { return []store.Kind{k.Cells, k.Messages, k.Progresses} }

// Cell is one cell's channels and paging.
type Cell struct {
	*ran.Cell
	Primary *Primary // the latest, which may have ended; or nil
	Unsaved bool     // its Protocol.Record has changed

	technology report.Technology
	loaded     bool // IsLoaded, as its record has it
	channels   []*Channel
	paging     telemetry.Timeline
}

// Channel is what one of a cell's schedulers has been given.
type Channel struct {
	Cell     *Cell
	Timeline telemetry.Timeline

	scheduler  Scheduler
	name       string
	unit       time.Duration             // of its periods
	known      map[cbs.Reference]*Airing // running or finished, by identity
	scheduled  map[Broadcast]*Airing     // running, or with parts still at the radio
	overloaded bool
}

// Scheduler is a cbch.Channel or a ctch.Channel, in this package's types.
type Scheduler interface {
	Admit(*Message) error
	Add(m *Message, completed uint32) Broadcast

	// Remove also takes back from the radio what it can.
	Remove(Broadcast)

	// Clear returns the channel to its state at power-on.
	Clear()

	Restart()
	Overloaded() bool

	// Describe gives the channel's counters, with its timeline.
	Describe(name string, t *telemetry.Timeline) report.Channel
}

// Broadcast is a *cbch.Broadcast or a *ctch.Broadcast.
type Broadcast interface {
	Completed() uint32
	InFlight() bool
	Finished() bool
	AchievedPeriod() float64
}

// New returns a node with no cells.
func New(t report.Technology, site ran.Site, radio *ran.Radio, p Protocol, kinds Kinds) *Node {
	n := &Node{
		protocol: p, kinds: kinds,
		messages: map[store.ID]*Message{}, stored: map[quota]int{}, unsaved: map[*Message]bool{},
	}
	n.Node = ran.NewNode(t, site, radio, hooks{n})
	return n
}

// hooks are a Node as its ran.Node calls it.
type hooks struct{ *Node }

// AddCell adds the radio's next cell.
func (n *Node) AddCell(id store.ID, name string) *Cell {
	c := &Cell{Cell: n.Node.AddCell(id, name), technology: n.Recorder.Technology}
	n.cells = append(n.cells, c)
	return c
}

// AddChannel adds the cell's next channel, in the order of cbs.Channel. Its
// scheduler counts periods in the given unit.
func (c *Cell) AddChannel(name string, s Scheduler, unit time.Duration) *Channel {
	ch := &Channel{Cell: c, scheduler: s, name: name, unit: unit, known: map[cbs.Reference]*Airing{}, scheduled: map[Broadcast]*Airing{}}
	c.channels = append(c.channels, ch)
	return ch
}

func (n hooks) Indicate(cells []hal.Cell) { n.protocol.Indicate(cells) }

func (n hooks) Restart(index hal.Cell) {
	for _, ch := range n.cells[index].channels {
		ch.scheduler.Restart()
	}
}

// WatchLoad keeps a channel's alarm in step with its scheduler.
func (n *Node) WatchLoad(ch *Channel) {
	if ch.overloaded == ch.scheduler.Overloaded() {
		return
	}
	object := ch.Cell.Name + " " + ch.name
	if ch.overloaded = !ch.overloaded; ch.overloaded {
		n.Recorder.Raise(report.Overloaded, object, "warnings or high-priority messages ask for more slots than are left, so some messages repeat more slowly than asked")
	} else {
		n.Recorder.Clear(report.Overloaded, object)
	}
}
