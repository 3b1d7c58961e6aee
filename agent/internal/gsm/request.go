package gsm

import (
	"errors"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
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
	case errors.Is(err, controller.ErrDown):
		return cbsp.CellBroadcastNotOperational
	case errors.Is(err, controller.ErrDuplicate):
		return cbsp.MessageReferenceAlreadyUsed
	case errors.Is(err, controller.ErrUnknown):
		return cbsp.MessageReferenceNotIdentified
	case errors.Is(err, controller.ErrMemory):
		return cbsp.BSCMemoryExceeded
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
	*controller.Call
	outcome cbsp.Outcome
	counted []*controller.Airing // those of outcome.Completed
}

// Handle carries out a request at once. It returns a function that gives the
// reply, and that waits until the reply is true: until the change is durable and
// the radio holds no page of what was killed. That wait is bounded. It returns
// nil if the request is not to be answered.
func (b *BSC) Handle(request cbsp.Request, peer string, arrived time.Time) (reply func() cbsp.Message) {
	c := &call{Call: b.NewCall(peer, arrived)}
	list, inCell := c.procedure(request)
	if request.Type() == cbsp.TypeWriteReplace {
		c.Origin = history.From(peer, history.Area("", list))
	}
	named, foreign := list.Resolve(b.cgis)

	defer b.End()
	if !b.Begin() {
		return nil
	}
	for _, i := range named {
		cell := b.cells[i]
		err := inCell(cell)
		if err != nil {
			c.outcome.Failures = append(c.outcome.Failures, cbsp.CellFailure{Cell: cell.id(), Cause: causeOf(err)})
		} else {
			c.outcome.Cells = append(c.outcome.Cells, cell.id())
		}
		c.Note(cell.id(), err, causeOf(err))
	}
	c.outcome.Failures = append(c.outcome.Failures, foreign...)
	for i := range foreign {
		c.NoteForeign(&foreign[i].Cell, foreign[i].Cause)
	}
	c.Conclude()
	if request.Type() == cbsp.TypeKill && len(c.counted) > 0 {
		c.outcome.Cells = nil // TS 48.049 8.1.3.5: the counts name the cells of a CBS message
	}

	return func() cbsp.Message {
		c.Await()
		for i, a := range c.counted {
			count := &c.outcome.Completed[i]
			var overflow bool
			if count.Count, overflow = c.Completed(a); overflow {
				count.Info = cbsp.CountOverflow
			}
		}
		return request.Reply(c.outcome)
	}
}

// procedure returns the cells that a request names, and what it does in each.
func (c *call) procedure(request cbsp.Request) (cbsp.CellList, func(*cell) error) {
	switch r := request.(type) {
	case *cbsp.WriteReplace:
		return r.Cells, c.writeReplace(r)
	case *cbsp.Kill:
		ref := cbs.Reference{ID: r.ID, Serial: r.OldSerial}
		c.Procedure, c.Subject = controller.Kill, &ref
		return r.Cells, func(cell *cell) error { return c.kill(cell, ref, r.Channel, "killed") }
	case *cbsp.MessageStatusQuery:
		ref := cbs.Reference{ID: r.ID, Serial: r.OldSerial}
		c.Procedure, c.Subject = controller.Status, &ref
		return r.Cells, func(cell *cell) error {
			_, err := c.count(cell, ref, r.Channel)
			return err
		}
	case *cbsp.LoadQuery:
		c.Procedure = controller.Load
		return r.Cells, func(cell *cell) error { return c.load(cell, r.Channel) }
	case *cbsp.SetDRX:
		c.Procedure = controller.DRX
		return r.Cells, func(cell *cell) error { return c.setDRX(cell, r) }
	case *cbsp.Reset:
		c.Procedure = controller.Reset
		return r.Cells, func(cell *cell) error { return c.Reset(cell.Cell) }
	default:
		panic(fmt.Sprintf("gsm: no procedure for %v", request.Type()))
	}
}
