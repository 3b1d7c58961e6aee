package ran

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

var nodeIDs = map[report.Technology]store.ID{report.GSM: store.GSMNode, report.LTE: store.LTENode, report.UMTS: store.UMTSNode}

// Discard deletes what the store has of a technology that is not configured.
// Nothing would age it, and it would go on air when that technology came back.
func (s Site) Discard(t report.Technology, kinds ...store.Kind) {
	s.Store.Discard(kinds...)
	s.Store.Tidy(store.Delete(store.Nodes, nodeIDs[t]))
}

// Resume takes up the node's own record, once its cells are added. It returns what
// the technology may resume, and discards its kinds of record if that is nothing.
func (n *Node) Resume(held store.Contents, kinds ...store.Kind) store.Contents {
	r := held.Nodes[nodeIDs[n.Recorder.Technology]]
	n.unsaved = true
	if r.Radio != "" && r.Radio != string(n.Radio.Kind) {
		// What was written for the virtual radio must not reach real handsets.
		n.Store.Discard(kinds...)
		n.Recorder.StartedEmpty(fmt.Sprintf("its radio was %s, and is now %s", r.Radio, n.Radio.Kind))
		return store.Contents{}
	}
	// The outage counts as time off the air, and as time without the core network.
	n.unattended = cmp.Or(r.Unattended, held.LastRun, n.unattended)
	for _, c := range n.cells {
		c.since = cmp.Or(held.LastRun, c.since)
	}
	for _, stored := range r.Cells {
		if c := n.byID[stored.ID]; c != nil {
			c.since, c.loadedBy = cmp.Or(stored.Down, c.since), stored.LoadedBy
			for _, d := range stored.Doubts {
				c.doubts.add(Key{cbs.Reference{ID: d.ID, Serial: d.Serial}, d.Channel}, -d.Waited)
				c.doubts.reminders = reminders
			}
		}
	}
	return held
}

// Commit saves the changes that a reply is to vouch for.
func (n *Node) Commit() store.Ticket {
	changes := n.changes()
	n.busy = n.busy || len(changes) > 0
	return n.Store.Commit(changes...)
}

// Save saves changes that nobody waits for.
func (n *Node) Save() { n.Store.Checkpoint(n.changes()...) }

// Tidy saves changes that are not worth a write of their own.
func (n *Node) Tidy() { n.Store.Tidy(n.changes()...) }

// saveState saves the node's own record, which matters only to what is on air.
func (n *Node) saveState() {
	if n.unsaved = true; n.busy {
		n.Save()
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
		n.unsaved = n.unsaved || len(c.doubts.since) > 0
	}
	if n.busy = n.hooks.Review(); n.busy {
		n.Save()
	} else {
		n.Tidy()
	}
}

func (n *Node) changes() []store.Change {
	if n.yielded {
		return nil // the request commits them all together
	}
	changes := n.hooks.Changes()
	if !n.unsaved {
		return changes
	}
	n.unsaved = false
	r := store.Node{Radio: string(n.Radio.Kind), Unattended: n.unattended}
	for _, c := range n.cells {
		stored := store.NodeCell{ID: c.ID, LoadedBy: c.loadedBy}
		if c.fault != nil {
			stored.Down = c.since
		}
		for key, since := range c.doubts.since {
			if n.isStored(c, since) {
				stored.Doubts = append(stored.Doubts, store.Doubt{ID: key.ID, Serial: key.Serial, Channel: key.Channel, Waited: c.doubts.clock - since})
			}
		}
		r.Cells = append(r.Cells, stored)
	}
	return append(changes, store.Put(store.Nodes, nodeIDs[n.Recorder.Technology], &r))
}

// isStored leaves out a fresh doubt that the next start would raise anyway. Most
// end within a second, and each would cost a record.
func (n *Node) isStored(c *Cell, doubt time.Duration) bool {
	return !n.Stateless || c.doubts.clock-doubt >= time.Second
}
