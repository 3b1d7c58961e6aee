package ran

import (
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Node is the part of a BSC or an eNB that does not depend on its protocols. It
// is the hal.Host of the technology that embeds it.
//
// Its lock owns all of that technology's state. Requests and the radio both take
// it, and nothing that holds it waits for a disk, a socket or a log line.
type Node struct {
	Radio    *Radio
	Store    *store.Store
	Recorder *telemetry.Recorder

	// ReloadWithin is how long a broadcast may stay in doubt; 0 is for ever.
	ReloadWithin time.Duration

	// Stateless says that the protocol cannot tell the core network that a cell has
	// kept its broadcasts. Whenever a cell resumes, they are then in doubt.
	Stateless bool

	// Intermittent says that the core network connects only when it has a request. Once
	// it has been asked for a reload, that time then runs on without a link.
	Intermittent bool

	hooks           Hooks
	unattendedLimit time.Duration
	reconnect       func()
	cells           []*Cell
	byID            map[store.ID]*Cell

	requests sync.Mutex // taken before mu, and held while a request yields that
	mu       sync.Mutex

	// These times are by the store's clock.
	ticked, swept time.Duration
	checked       time.Duration // when Lock last looked for a stall
	unattended    time.Duration // since when no link is up; 0 while one is

	unticked   time.Duration // radio time since the last checkpoint
	stall      stall         // since the last tick
	yielded    bool          // a request is half done
	staleLinks bool          // see NeedsNewLinks
	abandoned  bool          // unattendedLimit has passed
	busy       bool          // something may be on air
	unsaved    bool          // its own record
	incidents  []incident
}

// Hooks are the steps that a Node leaves to its technology. It holds its lock
// when it calls them.
type Hooks interface {
	Reporter

	// Restart tells a cell's schedulers that its radio is back.
	Restart(hal.Cell)

	// Indicate tells the core network whether some cells work, and whether they
	// have lost their data.
	Indicate([]hal.Cell)

	// Stop ends and forgets some of a cell's running broadcasts, and returns them.
	Stop(cell hal.Cell, why string, which func(Key) bool) []cbs.Reference

	// Empty returns a cell to its state at power-on.
	Empty(cell hal.Cell, why string)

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
		ReloadWithin: defaultReloadWithin, unattendedLimit: site.Settings.UnattendedLimit, reconnect: site.Reconnect,
		unattended: site.Store.Now(), busy: site.Held.Lost == nil,
		Recorder: &telemetry.Recorder{
			Technology: t, Driver: string(radio.Kind), Log: site.Log.WithField("technology", t),
			Trail: site.Trail, History: site.History, Alarms: site.Alarms, Heartbeat: telemetry.NewHeartbeat(radio.MaxTick),
		},
	}
}

// Procedures implements Technology.
func (n *Node) Procedures() *Node { return n }

// Begin takes the lock for a request, until End. It reports false if the request is
// to be dropped unanswered; see NeedsNewLinks.
func (n *Node) Begin() (heeded bool) {
	n.requests.Lock()
	n.Lock()
	return !n.staleLinks
}

// End ends a request.
func (n *Node) End() {
	n.Unlock()
	n.requests.Unlock()
}

// Yield lets the radio in between two cells of a long request, but no other request.
func (n *Node) Yield() {
	n.yielded = true
	n.mu.Unlock()
	n.mu.Lock()
	n.yielded = false
}

// Pause lets the radio run, but no other request, before a request changes anything.
// It waits as Await does, and reports as Begin does.
func (n *Node) Pause(until <-chan struct{}, since time.Time) (heeded bool) {
	n.Unlock()
	Await(until, since)
	n.Lock()
	return !n.staleLinks
}

// Tick implements hal.Host. Time runs on for a cell that is down.
func (n *Node) Tick(elapsed time.Duration) {
	n.Lock()
	defer n.Unlock()
	n.ticked, n.stall = n.checked, noStall // a later time could hide a stall
	n.Recorder.Beat()
	n.hooks.Elapse(elapsed)
	if n.ticked-n.swept >= sweepEvery {
		n.sweep()
		n.indicateStall()
	}
	if n.unticked += elapsed; n.unticked >= n.Store.CheckpointEvery() {
		n.unticked = 0
		n.checkpoint()
	}
}

const sweepEvery = 200 * time.Millisecond

// sweep applies the limits that go by real time.
func (n *Node) sweep() {
	now := n.checked // a later time could hide a stall
	elapsed := now - n.swept
	n.swept = now
	n.awaitReload(elapsed)
	if !n.IsReachable() {
		n.endUnattended()
	}
	n.clearIncidents(func(i incident) bool { return now-i.raised >= incidentStands })
}
