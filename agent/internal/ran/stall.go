package ran

import (
	"fmt"
	"time"
)

// A process that is stopped or starved is off the air, like one that has crashed,
// but finds its state and its sockets as they were. Whoever takes the lock first
// afterwards notices that the radio's ticks are overdue.

// A tick that is later than this, or than resume_within if that is at least a
// second, is a stall.
const stallAfter = 5 * time.Second

type stall uint8

const (
	noStall    stall = iota
	shortStall       // the broadcasts resume
	outage           // it has lasted for resume_within
)

// Lock takes the node's lock, and first deals with a stall that has just ended.
func (n *Node) Lock() {
	n.mu.Lock()
	if n.checked = n.Store.Now(); n.ticked != 0 && n.stall != outage {
		n.noticeStall()
	}
	if n.stall != noStall {
		n.swept = n.checked // no reload could be read meanwhile
	}
}

func (n *Node) noticeStall() {
	switch late := n.checked - n.ticked - n.Radio.MaxTick; {
	case late >= time.Second && n.Store.IsStale(n.ticked):
		n.stall = outage
		n.startAfresh(fmt.Sprintf("the agent stalled for %v, which is longer than resume_within", late.Round(time.Second)))
	case late >= stallAfter && n.stall == noStall:
		n.stall = shortStall
		n.Recorder.Log.WithField("for", late.Round(time.Second)).Warn("the agent stalled")
		for _, c := range n.cells {
			n.resumed(c)
		}
	}
}

// indicateStall follows a stall by a moment, in which a radio that has given up on us
// says so. Its cells would else be indicated as back, as failed, and as back again.
func (n *Node) indicateStall() {
	var untold []*Cell
	for _, c := range n.cells {
		if c.untold {
			untold = append(untold, c)
		}
	}
	n.indicate(untold...)
}

// Unlock lets go of the lock.
func (n *Node) Unlock() { n.mu.Unlock() }

// startAfresh ends an outage. The requests that wait in the sockets are as stale
// as the broadcasts, so none is heeded until the links have been made anew. A relay
// then offers again those that it knows to be fresh, with all that followed them.
func (n *Node) startAfresh(why string) {
	n.Recorder.Log.WithField("why", why).Warn("starting empty")
	n.emptyAll(why)
	n.staleLinks = true
	n.reconnect()
}

func (n *Node) emptyAll(why string) {
	for _, c := range n.cells {
		n.hooks.Empty(c.Index, why)
	}
	n.Doubt(n.cells...)
	n.Save()
}

// NeedsNewLinks reports whether the node heeds no request from its present links.
func (n *Node) NeedsNewLinks() bool {
	n.Lock()
	defer n.Unlock()
	return n.staleLinks
}

// LinksDropped says that those links are gone.
func (n *Node) LinksDropped() {
	n.Lock()
	defer n.Unlock()
	n.emptyAll("the agent stalled during its request") // which went on in its other cells
	n.staleLinks = false
	n.SetReachable(false)
}
