package controller

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// Why a cell refuses a request, besides its scheduler's reasons. Each protocol has
// its own cause for each.
var (
	ErrDown      = errors.New("the cell cannot transmit")
	ErrDuplicate = errors.New("the message runs already")
	ErrUnknown   = errors.New("the message is not known")
	ErrMemory    = errors.New("too many messages run")
)

var errOtherUpdate = fmt.Errorf("%w, with another update number", ErrDuplicate)

// Collision refuses a write of a message that runs, whatever its update number
// (TS 23.041 9.2.2). Another update is news to a handset, though, so its refusal
// is no harmless duplicate.
func Collision(running, written cbs.Reference) error {
	if running != written {
		return errOtherUpdate
	}
	return ErrDuplicate
}

// Operational is the check of a request that a failed cell must refuse
// (TS 23.041 9.2.12).
func (c *Cell) Operational() error {
	if c.Fault() != nil {
		return ErrDown
	}
	return nil
}

// Procedure is a kind of request, as the audit trail and the metrics name it.
type Procedure string

// The procedures.
const (
	Write   Procedure = "write"
	Replace Procedure = "replace"
	Kill    Procedure = "kill"
	Status  Procedure = "status"
	Load    Procedure = "load"
	DRX     Procedure = "drx"
	Reset   Procedure = "reset"
)

// A Call is a request being carried out, between the Node's Begin and End.
type Call struct {
	*Node
	Procedure Procedure
	Origin    *history.Origin // of a write
	Subject   *cbs.Reference  // nil if it names no message

	peer    string
	arrived time.Time

	done, duplicates int                    // cells
	refused          list                   // our cells, but for the duplicates
	failed           list                   // all
	wiped            map[cbs.Reference]bool // the warnings that a RESET has ended
	stopped          []*Airing              // which the reply waits for
	saved            store.Ticket
}

// list is the first of some failures, and their number.
type list struct {
	first string
	n     int
}

func (l *list) add(cell, cause fmt.Stringer) {
	if l.n++; l.n == 1 {
		l.first = cell.String() + ": " + cause.String()
	}
}

func (l list) String() string {
	if l.n > 1 {
		return fmt.Sprintf("%s, and %d more", l.first, l.n-1)
	}
	return l.first
}

// NewCall needs no lock.
func (n *Node) NewCall(peer string, arrived time.Time) *Call {
	return &Call{Node: n, peer: peer, arrived: arrived}
}

// Write starts a message on a channel of a working cell.
func (c *Call) Write(ch *Channel, m *Message) error {
	if other := ch.Find(m.Reference); other.Runs() {
		if !ch.Cell.InDoubt(other.key()) {
			return Collision(other.Reference, m.Reference)
		}
		c.stop(other, ReloadedAs(m.Reference)) // the CBC was told that the cell is empty
	}
	if err := ch.scheduler.Admit(m); err != nil {
		return err
	}
	if m.running == 0 && c.stored[m.quota()] >= maxStored {
		return ErrMemory
	}
	if m.id == 0 {
		c.lastID++
		m.id, m.arrived = c.lastID, c.arrived
	}
	c.start(m, ch, 0, c.Origin)
	c.Confirm(ch.Cell.Cell, ran.Key{Reference: m.Reference, Channel: ch.name})
	return nil
}

// ReloadedAs is why a broadcast that was in doubt ends when it is written again.
func ReloadedAs(ref cbs.Reference) string { return "replaced by the reload of " + ref.String() }

// Kill ends and forgets an airing. It works in a failed cell too, or the message
// would come back with the radio.
func (c *Call) Kill(a *Airing, why string) {
	c.stop(a, why)
	c.forget(a)
	c.stopped = append(c.stopped, a)
}

// Reset returns a cell to its state at power-on. A failed cell is emptied too,
// but says that it has failed, since a CBC polls with RESET (TS 23.041 9.2.11).
// Its next RESTART then says that its data was lost.
func (c *Call) Reset(cell *Cell) error {
	if c.wiped == nil {
		c.wiped = map[cbs.Reference]bool{}
	}
	for _, ref := range c.empty(cell, "reset", &c.stopped) {
		if !c.wiped[ref] {
			c.wiped[ref] = true
			c.Warn(ref, "the CBC reset its cell")
		}
	}
	if cell.Fault() != nil {
		c.Lose(cell.Cell)
	}
	return cell.Operational()
}

// Note records how the request ended in one of our cells, and lets the radio in
// before the next. cause is the protocol's word for err, if there is one.
func (c *Call) Note(cell fmt.Stringer, err error, cause fmt.Stringer) {
	switch {
	case err == nil:
		c.done++
	case errors.Is(err, ErrDuplicate) && !errors.Is(err, errOtherUpdate):
		c.duplicates++
		c.failed.add(cell, cause)
	default:
		c.refused.add(cell, cause)
		c.failed.add(cell, cause)
	}
	c.Yield()
}

// NoteForeign records that the request names a cell that is not ours.
func (c *Call) NoteForeign(cell, cause fmt.Stringer) { c.failed.add(cell, cause) }

// Conclude records the request, and saves what it changed.
func (c *Call) Conclude() {
	entry := telemetry.Request{
		Peer: c.peer, Procedure: string(c.Procedure), Query: c.Procedure == Status || c.Procedure == Load,
		Result: telemetry.Result(c.done, c.refused.n), Detail: c.failed.String(),
	}
	if c.done+c.refused.n == 0 && c.duplicates > 0 {
		entry.Result = report.Duplicate
	}
	if c.Subject != nil {
		entry.Message = c.Subject.String()
	}
	c.Recorder.Requested(entry)

	switch c.Procedure {
	case Write, Replace:
		c.Wrote(c.peer)
		if c.done > 0 {
			c.Recorder.Scheduled(c.arrived)
		}
		if entry.Result != report.Foreign {
			c.Written(*c.Subject, c.refused.String())
		}
	case Reset:
		c.Wrote(c.peer)
	}
	c.saved = c.Commit()
}

// Await waits, without the lock, until the reply is true: until the change is durable
// and the radio holds nothing of what was killed. That wait is bounded.
func (c *Call) Await() {
	c.Store.Wait(c.saved)
	for _, a := range c.stopped {
		ran.Await(a.settled, c.arrived)
	}
}

// Completed is the number of an airing's broadcasts, as a reply has it. It takes the lock.
func (n *Node) Completed(a *Airing) (count uint16, overflow bool) {
	n.Lock()
	defer n.Unlock()
	return uint16(min(a.completed, math.MaxUint16)), a.completed > math.MaxUint16
}
