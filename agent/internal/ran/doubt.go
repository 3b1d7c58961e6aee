package ran

import (
	"fmt"
	"maps"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// Doubt.
//
// The agent is a copy of what the CBC wants on air. When it may have missed a
// request, it tells the core network that its cells are empty, and the CBC then
// writes again all that it still wants. It sends no kill for the rest. So what a
// cell holds stays on air, but in doubt: a write confirms it, and otherwise it
// ends after Node.ReloadWithin.

const (
	defaultReloadWithin = 10 * time.Minute

	// A CBC ignores indications that come close together (TS 29.168 4.3.3E.2), so
	// each is repeated, at even steps within the time for a reload.
	reminders = 2
)

// A Key names what one write confirms in a cell. A GSM notification and its text, say,
// have one reference, but are written and killed apart.
type Key struct {
	cbs.Reference
	Channel string // empty where the reference says all
}

// doubts are one cell's. Their clock runs only while a reload could come: while
// the cell is up and the core network reachable, or see Node.Intermittent.
type doubts struct {
	clock     time.Duration
	since     map[Key]time.Duration
	oldest    time.Duration // no doubt began before this
	asked     time.Duration
	reminders int  // still to be sent
	heard     bool // the core network has had its chance to hear of them
}

// Missed says that requests from the core network may have been lost on their way,
// and asks for a reload. It takes the lock.
func (n *Node) Missed(why string) {
	n.Lock()
	defer n.Unlock()
	n.Recorder.Log.WithField("why", why).Warn("asking the core network to reload")
	n.AskForReload()
}

// AskForReload puts what some cells hold in doubt, or with none given what all do,
// and tells the core network.
func (n *Node) AskForReload(cells ...*Cell) {
	if len(cells) == 0 {
		cells = n.cells
	}
	n.Doubt(cells...)
	n.indicate(cells...)
	n.saveState()
}

// Doubt is AskForReload for a caller that sees to the indication itself. What was
// in doubt already gains no time.
func (n *Node) Doubt(cells ...*Cell) {
	for _, c := range cells {
		n.Lose(c)
		n.unsaved = true
		d, before := &c.doubts, c.doubts.since
		d.since, d.oldest, d.asked, d.reminders, d.heard = nil, d.clock, d.clock, reminders, false
		n.hooks.Airings(c.Index, func(key Key, a Airing) {
			if since, ok := before[key]; ok {
				d.add(key, since)
			} else if !a.Report().Finished {
				d.add(key, d.clock)
			}
		})
	}
}

func (d *doubts) add(key Key, since time.Duration) {
	if d.since == nil {
		d.since = map[Key]time.Duration{}
	}
	d.since[key], d.oldest = since, min(d.oldest, since)
}

// InDoubt reports whether the core network has yet to confirm a broadcast.
func (c *Cell) InDoubt(key Key) bool {
	_, ok := c.doubts.since[key]
	return ok
}

// Confirm says that the core network has written a broadcast in a cell.
func (n *Node) Confirm(c *Cell, key Key) {
	if since, ok := c.doubts.since[key]; ok {
		delete(c.doubts.since, key)
		n.unsaved = n.unsaved || n.isStored(c, since)
	}
}

// awaitReload lets time pass for the doubts.
func (n *Node) awaitReload(elapsed time.Duration) {
	pause := n.ReloadWithin / (reminders + 1)
	var remind []*Cell
	for _, c := range n.cells {
		d := &c.doubts
		d.heard = c.fault == nil && (n.IsReachable() || n.Intermittent && d.heard)
		if n.ReloadWithin == 0 || !d.heard {
			continue
		}
		d.clock += elapsed
		if d.reminders > 0 && d.clock-d.asked >= pause {
			d.asked, d.reminders = d.asked+pause, d.reminders-1
			// Where an indication leaves no trace, one that was ignored may also have
			// cost a warning that the cell has never had.
			if len(d.since) > 0 || n.Stateless {
				n.Lose(c)
				remind = append(remind, c)
			}
		} else if len(d.since) > 0 && d.clock-d.oldest >= n.ReloadWithin {
			n.endUnconfirmed(c)
		}
	}
	n.indicate(remind...)
}

func (n *Node) endUnconfirmed(c *Cell) {
	d := &c.doubts
	isOver := func(_ Key, since time.Duration) bool { return d.clock-since >= n.ReloadWithin }
	n.expire(c, fmt.Sprint("the core network did not reload it within ", n.ReloadWithin), func(key Key) bool {
		return c.InDoubt(key) && isOver(key, d.since[key])
	})
	maps.DeleteFunc(d.since, isOver)
	d.oldest = d.clock
	for _, since := range d.since {
		d.oldest = min(d.oldest, since)
	}
}

func (n *Node) indicate(cells ...*Cell) {
	if len(cells) == 0 {
		return
	}
	indexes := make([]hal.Cell, len(cells))
	for i, c := range cells {
		indexes[i], c.untold = c.Index, false
	}
	n.hooks.Indicate(indexes)
}
