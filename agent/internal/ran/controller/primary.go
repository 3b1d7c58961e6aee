package controller

import (
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
)

const pagingChannel = "paging"

// pagingTurn is how long it takes to page every handset once: the longest paging
// cycle with which a cell can keep to ETWS's 4 s.
const pagingTurn = 2560 * time.Millisecond

// A Primary is a cell's ETWS primary notification.
type Primary struct {
	cbs.Primary
	Sent  uint32        // 1 once the radio has confirmed it
	Ended time.Duration // by the store's clock; 0 while it runs

	cell    *Cell
	parts   int
	life    ran.Countdown // not running if it is sent until killed
	turn    ran.Countdown // see AwaitTurn; it runs once the radio has confirmed it
	over    chan struct{} // to be closed when the turn is; nil if nobody waits
	arrived time.Time     // zero if it was resumed
	record  *history.Airing
}

// Runs reports whether there is a notification, and it has not ended.
func (p *Primary) Runs() bool { return p != nil && p.Ended == 0 }

// InDoubt reports whether the CBC has yet to confirm the notification.
func (p *Primary) InDoubt() bool { return p.cell.InDoubt(p.key()) }

func (p *Primary) key() ran.Key { return ran.Key{Reference: p.Reference, Channel: pagingChannel} }

func (p *Primary) name() telemetry.Airing {
	return telemetry.Airing{Cell: p.cell.Name, Channel: pagingChannel, Reference: p.Reference, Record: p.record}
}

// Page starts a primary notification in a cell where none runs. It lasts for period
// or, if that is 0, until it is stopped.
func (c *Call) Page(cell *Cell, p cbs.Primary, period time.Duration) {
	c.startPrimary(&Primary{Primary: p, cell: cell, life: ran.Start(period), arrived: c.arrived}, c.Origin)
	c.Confirm(cell.Cell, cell.Primary.key())
}

// AwaitTurn holds a request until a cell's notification has been paged for
// pagingTurn. It is as ran.Node.Pause.
func (n *Node) AwaitTurn(c *Cell, since time.Time) (heeded bool) {
	p := c.Primary
	if !p.Runs() || p.turn.Over() || c.Fault() != nil {
		return true
	}
	p.over = make(chan struct{})
	return n.Pause(p.over, since)
}

func (n *Node) startPrimary(p *Primary, origin *history.Origin) {
	p.parts = n.protocol.Page(p.cell.Index, &p.Primary)
	p.record = n.Recorder.Started(p.Report(), origin)
	p.cell.Primary, p.cell.Unsaved = p, true
}

// StopPrimary ends a cell's primary notification, if it runs.
func (n *Node) StopPrimary(c *Cell, why string) {
	c.Unsaved = true
	if p := c.Primary; p.Runs() {
		p.Ended = n.Store.Now()
		n.protocol.Page(c.Index, nil)
		n.Recorder.Ended(p.name(), p.Sent, why)
	}
}

// KillPrimary ends and forgets it.
func (n *Node) KillPrimary(c *Cell, why string) {
	n.StopPrimary(c, why)
	c.Primary = nil
}

// Paged takes the radio's word that a cell's notification is on air.
func (n *Node) Paged(c *Cell) {
	if p := c.Primary; p.Runs() && p.Sent == 0 {
		p.Sent, p.turn = 1, ran.Start(pagingTurn)
		c.paging.Broadcasts++
		n.Recorder.FirstAired(p.name(), p.arrived)
		if !p.arrived.IsZero() {
			p.record.Sent(0) // the radio repeats it uncounted
		}
	}
}

// Elapse runs a notification's time on even while its cell is down.
func (n hooks) Elapse(elapsed time.Duration) {
	for _, c := range n.cells {
		if p := c.Primary; p.Runs() && p.Sent > 0 && c.Fault() == nil {
			p.record.OnAir()
			if p.turn.Tick(elapsed) && p.over != nil {
				close(p.over)
				p.over = nil
			}
		}
		if c.Primary.Runs() && c.Primary.life.Tick(elapsed) {
			n.StopPrimary(c, "its warning period is over")
			n.Save()
		}
	}
}

// StoredPrimary is a cell's notification for its record, or nil.
func (n *Node) StoredPrimary(c *Cell) *store.Primary {
	p := c.Primary
	if p == nil {
		return nil
	}
	return &store.Primary{
		ID: p.ID, Serial: p.Serial, Type: p.Type, Security: store.Security(p.Security),
		Until: p.life.Until(n.Store.Now()), Ended: p.Ended,
	}
}

// ResumePrimary undoes StoredPrimary.
func (n *Node) ResumePrimary(c *Cell, r *store.Primary) {
	if r == nil {
		return
	}
	c.Primary = &Primary{cell: c, life: ran.Resume(r.Until, n.Store.Now()), Ended: r.Ended, Primary: cbs.Primary{
		Reference: cbs.Reference{ID: r.ID, Serial: r.Serial}, Type: r.Type, Security: store.SecurityInfo(r.Security),
	}}
	switch {
	case !c.Primary.Runs():
	case c.Primary.life.Over():
		n.StopPrimary(c, "its warning period ended during the outage")
	default:
		n.startPrimary(c.Primary, nil)
	}
}
