package umts

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sabp"
	"github.com/tocsin/tocsin/sched/ctch"
)

func causeOf(err error) sabp.Cause {
	switch {
	case errors.Is(err, controller.ErrDown):
		return sabp.BroadcastNotOperational
	case errors.Is(err, controller.ErrDuplicate):
		return sabp.ReferenceAlreadyUsed
	case errors.Is(err, controller.ErrUnknown):
		return sabp.MessageNotIdentified
	case errors.Is(err, controller.ErrMemory), errors.Is(err, ctch.ErrMemory):
		return sabp.MemoryExceeded
	case errors.Is(err, ctch.ErrCapacity), errors.Is(err, errOutranked):
		return sabp.CapacityExceeded
	case errors.Is(err, errNothingToSend):
		return sabp.SemanticError
	default:
		return sabp.UnspecifiedError
	}
}

// A call is a request being carried out.
type call struct {
	*controller.Call
	primaryDuration time.Duration
	outcome         sabp.Outcome
	counted         map[int]*controller.Airing // by their place in outcome.Completed
}

// Handle implements sabp.Handler. The request takes effect before it returns, and outcome
// waits until the reply is true. It is nil if the request is not to be answered.
func (r *RNC) Handle(request sabp.Request, peer netip.AddrPort, arrived time.Time) (outcome func() sabp.Outcome) {
	c := &call{Call: r.NewCall(peer.String(), arrived), primaryDuration: r.primaryDuration, counted: map[int]*controller.Airing{}}
	inCell := c.procedure(request)
	if w, ok := request.(*sabp.WriteReplace); ok {
		c.Origin = history.From(peer.String(), history.Area("service area", w.Areas))
	}
	named, foreign := r.resolve(request.ServiceAreas())

	defer r.End()
	if !r.Begin() || !r.awaitTurns(request, named) {
		return nil
	}
	for _, cell := range named {
		err := inCell(cell)
		if err != nil {
			c.outcome.Failures = append(c.outcome.Failures, sabp.AreaFailure{Area: cell.area, Cause: causeOf(err)})
		}
		c.Note(&cell.area, err, causeOf(err))
	}
	c.outcome.Failures = append(c.outcome.Failures, foreign...)
	for i := range foreign {
		c.NoteForeign(&foreign[i].Area, foreign[i].Cause)
	}
	c.Conclude()

	return func() sabp.Outcome {
		c.Await()
		for i, a := range c.counted {
			count := &c.outcome.Completed[i]
			var overflow bool
			if count.Count, overflow = c.Completed(a); overflow {
				count.Info = sabp.CountOverflow
			}
		}
		return c.outcome
	}
}

// awaitTurns holds back a write that would displace a real primary notification before
// every handset has been paged with it. An update of that notification does not wait.
func (r *RNC) awaitTurns(request sabp.Request, cells []*cell) (heeded bool) {
	w, ok := request.(*sabp.WriteReplace)
	if !ok || !w.Paging || w.ID.Rank() != cbs.Real {
		return true
	}
	old, since := w.Reference, time.Now()
	if w.OldSerial != nil {
		old.Serial = *w.OldSerial
	}
	for _, c := range cells {
		if c.Primary.Runs() && c.Primary.ID.Rank() == cbs.Real && !c.isPaging(old) && !r.AwaitTurn(c.Cell, since) {
			return false
		}
	}
	return true
}

// resolve takes each area once, however often it is named.
func (r *RNC) resolve(areas []cbs.SAI) (named []*cell, foreign []sabp.AreaFailure) {
	seen := map[cbs.SAI]bool{}
	for _, area := range areas {
		switch c := r.byArea[area]; {
		case seen[area]:
		case c != nil:
			named = append(named, c)
		default:
			foreign = append(foreign, sabp.AreaFailure{Area: area, Cause: sabp.ServiceAreaNotValid})
		}
		seen[area] = true
	}
	return named, foreign
}

// procedure returns what a request does in each cell.
func (c *call) procedure(request sabp.Request) func(*cell) error {
	switch r := request.(type) {
	case *sabp.WriteReplace:
		return c.writeReplace(r)
	case *sabp.Kill:
		c.Procedure, c.Subject = controller.Kill, &r.Reference
		return func(cell *cell) error { return c.kill(cell, r.Reference, "killed") }
	case *sabp.StatusQuery:
		c.Procedure, c.Subject = controller.Status, &r.Reference
		return func(cell *cell) error { return c.count(cell, r.Reference) }
	case *sabp.LoadQuery:
		c.Procedure = controller.Load
		return c.load
	case *sabp.Reset:
		c.Procedure = controller.Reset
		return c.reset
	default:
		panic(fmt.Sprintf("umts: no procedure for %v", request))
	}
}
