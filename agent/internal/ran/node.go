package ran

import (
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Node is the part of a BSC or an eNB that does not depend on its protocols. It
// is the hal.Host of the technology that embeds it.
//
// Its lock owns all of that technology's state. Requests and the radio both take
// it, and nothing that holds it waits for a disk, a socket or a log line.
type Node struct {
	sync.Mutex
	Radio    *Radio
	Store    *store.Store
	Recorder *telemetry.Recorder

	hooks    Hooks
	cells    []*Cell
	byID     map[store.ID]*Cell
	unticked time.Duration // radio time since the last checkpoint
}

// Hooks are the steps that a Node leaves to its technology. It holds its lock
// when it calls them.
type Hooks interface {
	Reporter

	// Restart tells a cell's schedulers that its radio is back.
	Restart(hal.Cell)

	// Indicate tells the core network that a cell has failed or recovered.
	Indicate(hal.Cell)

	// Empty ends and forgets a cell's broadcasts, and reports whether it had any.
	Empty(cell hal.Cell, why string) bool

	// Elapse ends the broadcasts whose time runs out.
	Elapse(time.Duration)

	// Review forgets what ended long ago, marks what has moved on as unsaved, and
	// reports whether anything is on air.
	Review() (busy bool)

	// Changes returns the records of all that is unsaved, which then is no longer.
	Changes() []store.Change
}

// NewNode returns a node with no cells.
func NewNode(t report.Technology, site Site, radio *Radio, hooks Hooks) *Node {
	return &Node{
		Radio: radio, Store: site.Store, hooks: hooks, byID: map[store.ID]*Cell{},
		Recorder: &telemetry.Recorder{
			Technology: t, Driver: string(radio.Kind), Log: site.Log.WithField("technology", t),
			Trail: site.Trail, Alarms: site.Alarms, Heartbeat: telemetry.NewHeartbeat(radio.MaxTick),
		},
	}
}

// Procedures implements Technology.
func (n *Node) Procedures() *Node { return n }

// Commit saves the changes that a reply is to vouch for.
func (n *Node) Commit() store.Ticket { return n.Store.Commit(n.hooks.Changes()...) }

// Save saves changes that nobody waits for.
func (n *Node) Save() { n.Store.Checkpoint(n.hooks.Changes()...) }

// Tick implements hal.Host. Time runs on for a cell that is down.
func (n *Node) Tick(elapsed time.Duration) {
	n.Lock()
	defer n.Unlock()
	n.Recorder.Beat()
	n.hooks.Elapse(elapsed)
	if n.unticked += elapsed; n.unticked >= n.Store.CheckpointEvery() {
		n.unticked = 0
		n.checkpoint()
	}
}

// Checkpoint saves the progress of what is on air.
func (n *Node) Checkpoint() {
	n.Lock()
	defer n.Unlock()
	n.checkpoint()
}

func (n *Node) checkpoint() {
	for _, c := range n.cells {
		n.dropStale(c)
	}
	if n.hooks.Review() {
		n.Save()
	} else {
		n.Store.Tidy(n.hooks.Changes()...)
	}
}
