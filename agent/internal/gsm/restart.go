package gsm

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// Greet gives send the messages that open a link. They are in order with those
// that Announce gets.
func (b *BSC) Greet(send func(...cbsp.Message)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	send(indications(b.cells...)...)
}

// dropStale empties a cell that has been down too long to resume its messages.
func (b *BSC) dropStale(c *cell) {
	if c.fault != nil && b.store.IsStale(c.since) && !c.isEmpty() {
		b.empty(c, "its cell was down for longer than resume_within")
		b.store.Checkpoint(b.changes()...)
	}
}

func (c *cell) isEmpty() bool {
	return !c.primary.runs() && !slices.ContainsFunc(c.channels, func(ch *channel) bool { return len(ch.scheduled) > 0 })
}

// CellUp implements hal.Host.
func (b *BSC) CellUp(index hal.Cell) {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.cells[index]
	b.dropStale(c)
	for _, ch := range c.channels {
		ch.Restart()
	}
	b.book.Clear(report.CellDown, c.name)
	b.setFault(c, nil)
}

// CellDown implements hal.Host. The cell keeps its messages, until they are stale.
func (b *BSC) CellDown(index hal.Cell, reason error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.cells[index]
	b.book.Raise(report.CellDown, c.name, reason.Error())
	b.setFault(c, reason)
}

func (b *BSC) setFault(c *cell, fault error) {
	c.fault, c.since = fault, b.store.Now()
	for _, m := range indications(c) {
		b.announce(m)
	}
}

// indications are RESTART for the cells that work and FAILURE for the rest, once
// for each broadcast message type (TS 48.049 7.8, 7.9).
func indications(cells ...*cell) (messages []cbsp.Message) {
	for _, emergency := range []bool{false, true} {
		kept := &cbsp.Restart{Emergency: emergency}
		lost := &cbsp.Restart{Emergency: emergency, DataLost: true}
		failed := &cbsp.Failure{Emergency: emergency}
		for _, c := range cells {
			err := c.operational()
			if !emergency {
				_, err = c.working(cbs.Basic)
			}
			switch {
			case err != nil:
				failed.Failures = append(failed.Failures, cbsp.CellFailure{Cell: c.id(), Cause: causeOf(err)})
			case c.loaded:
				kept.Cells = append(kept.Cells, c.id())
			default:
				lost.Cells = append(lost.Cells, c.id())
			}
		}
		for _, restart := range []*cbsp.Restart{kept, lost} {
			if len(restart.Cells) > 0 {
				messages = append(messages, restart)
			}
		}
		if len(failed.Failures) > 0 {
			messages = append(messages, failed)
		}
	}
	return messages
}

// noteLoaded takes a request as proof that a CBC has read the RESTART of each
// working cell. Until then every greeting says "data lost", so that neither a
// port scan nor a second crash swallows the news.
func (b *BSC) noteLoaded() {
	for _, c := range b.cells {
		if c.fault == nil && !c.loaded {
			c.loaded, b.unsaved.cells[c] = true, true
		}
	}
}
