package gsm

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/cbch"
)

// A refusal is the cause for which a cell refuses a request.
type refusal cbsp.Cause

func (r refusal) Error() string { return cbsp.Cause(r).String() }

func causeOf(err error) cbsp.Cause {
	if r, ok := errors.AsType[refusal](err); ok {
		return cbsp.Cause(r)
	}
	switch {
	case errors.Is(err, cbch.ErrCapacity):
		return cbsp.BSCCapacityExceeded
	case errors.Is(err, cbch.ErrMemory):
		return cbsp.CellMemoryExceeded
	case errors.Is(err, cbch.ErrDRX):
		return cbsp.IncompatibleDRXParameter
	default:
		return cbsp.UnspecifiedError
	}
}

// A call is a request being carried out.
type call struct {
	*BSC
	arrived time.Time
	entry   telemetry.Request
	outcome cbsp.Outcome
	wiped   map[cbs.Reference]bool // the warnings that a RESET has ended
	counted []*airing              // whose counts the reply gives
	stopped []*airing              // whose pages the reply waits for
}

// Handle carries out a request at once. It returns a function that gives the
// reply, and that waits until the reply is true: until the change is durable and
// the radio holds no page of what was killed. That wait is bounded. It returns
// nil if the request is not to be answered.
func (b *BSC) Handle(request cbsp.Request, peer string, arrived time.Time) (reply func() cbsp.Message) {
	c := &call{BSC: b, arrived: arrived, entry: telemetry.Request{Peer: peer}}
	list, inCell := c.procedure(request)
	named, foreign := list.Resolve(b.cgis)

	defer b.End()
	if !b.Begin() {
		return nil
	}
	for _, i := range named {
		cell := b.cells[i]
		if err := inCell(cell); err != nil {
			c.outcome.Failures = append(c.outcome.Failures, cbsp.CellFailure{Cell: cell.id(), Cause: causeOf(err)})
		} else {
			c.outcome.Cells = append(c.outcome.Cells, cell.id())
		}
		b.Yield()
	}
	own := len(c.outcome.Failures)
	c.outcome.Failures = append(c.outcome.Failures, foreign...)
	c.conclude(request, c.outcome.Failures[:own])
	ticket := b.Commit()
	if request.Type() == cbsp.TypeKill && len(c.counted) > 0 {
		c.outcome.Cells = nil // TS 48.049 8.1.3.5: the counts name the cells of a CBS message
	}

	return func() cbsp.Message {
		b.Store.Wait(ticket)
		c.gatherCounts()
		return request.Reply(c.outcome)
	}
}

// conclude records a request, given the failures of our own cells.
func (c *call) conclude(request cbsp.Request, own []cbsp.CellFailure) {
	done := len(c.outcome.Cells)
	refused := slices.DeleteFunc(slices.Clone(own), func(f cbsp.CellFailure) bool { return f.Cause == cbsp.MessageReferenceAlreadyUsed })
	if c.entry.Result = telemetry.Result(done, len(refused)); done+len(refused) == 0 && len(own) > 0 {
		c.entry.Result = report.Duplicate
	}
	c.entry.Detail = describe(c.outcome.Failures)
	c.Recorder.Requested(c.entry)

	switch r := request.(type) {
	case *cbsp.WriteReplace:
		c.Wrote(c.entry.Peer)
		if done > 0 {
			c.Recorder.Scheduled(c.arrived)
		}
		if c.entry.Result != report.Foreign {
			c.Written(cbs.Reference{ID: r.ID, Serial: r.NewSerial}, describe(refused))
		}
	case *cbsp.Reset:
		c.Wrote(c.entry.Peer)
	}
}

func describe(failures []cbsp.CellFailure) (detail string) {
	if len(failures) > 0 {
		detail = fmt.Sprintf("%v: %v", failures[0].Cell, failures[0].Cause)
	}
	if len(failures) > 1 {
		detail += fmt.Sprintf(", and %d more", len(failures)-1)
	}
	return detail
}

func (c *call) gatherCounts() {
	for _, a := range c.stopped {
		ran.Await(a.settled, c.arrived)
	}
	if len(c.counted) == 0 {
		return
	}
	c.Lock()
	defer c.Unlock()
	for _, a := range c.counted {
		count := cbsp.CellCount{Cell: a.on.cell.id(), Count: uint16(min(a.completed, math.MaxUint16))}
		if a.completed > math.MaxUint16 {
			count.Info = cbsp.CountOverflow
		}
		c.outcome.Completed = append(c.outcome.Completed, count)
	}
}

// procedure returns the cells that a request names, and what it does in each.
func (c *call) procedure(request cbsp.Request) (cbsp.CellList, func(*cell) error) {
	switch r := request.(type) {
	case *cbsp.WriteReplace:
		return r.Cells, c.writeReplace(r)
	case *cbsp.Kill:
		ref := cbs.Reference{ID: r.ID, Serial: r.OldSerial}
		c.entry.Procedure, c.entry.Message = "kill", ref.String()
		return r.Cells, func(cell *cell) error { return c.kill(cell, ref, r.Channel, "killed") }
	case *cbsp.MessageStatusQuery:
		ref := cbs.Reference{ID: r.ID, Serial: r.OldSerial}
		c.entry.Procedure, c.entry.Message, c.entry.Query = "status", ref.String(), true
		return r.Cells, func(cell *cell) error {
			_, err := c.count(cell, ref, r.Channel)
			return err
		}
	case *cbsp.LoadQuery:
		c.entry.Procedure, c.entry.Query = "load", true
		return r.Cells, func(cell *cell) error { return c.load(cell, r.Channel) }
	case *cbsp.SetDRX:
		c.entry.Procedure = "drx"
		return r.Cells, func(cell *cell) error { return c.setDRX(cell, r) }
	case *cbsp.Reset:
		c.entry.Procedure, c.wiped = "reset", map[cbs.Reference]bool{}
		return r.Cells, c.reset
	default:
		panic(fmt.Sprintf("gsm: no procedure for %v", request.Type()))
	}
}
