package gsm

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
)

// Greet gives send the messages that open a link. They are in order with those
// that Announce gets.
func (b *BSC) Greet(send func(...cbsp.Message)) {
	b.Lock()
	defer b.Unlock()
	send(indications(b.cells...)...)
}

func (b hooks) Empty(index hal.Cell, why string) bool {
	c := b.cells[index]
	if c.isEmpty() {
		return false
	}
	b.empty(c, why)
	return true
}

func (c *cell) isEmpty() bool {
	return !c.primary.runs() && !slices.ContainsFunc(c.channels, func(ch *channel) bool { return len(ch.scheduled) > 0 })
}

func (b hooks) Restart(index hal.Cell) {
	for _, ch := range b.cells[index].channels {
		ch.Restart()
	}
}

func (b hooks) Indicate(index hal.Cell) {
	for _, m := range indications(b.cells[index]) {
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
		if c.Fault() == nil && !c.loaded {
			c.loaded, b.unsaved.cells[c] = true, true
		}
	}
}
