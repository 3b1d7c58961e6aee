package gsm

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
)

// CBC is one connection with a CBC.
type CBC struct {
	bsc      *BSC
	peer     string
	announce func(cbsp.Message)
}

// Join gives greet the messages that open a connection, and from then on gives
// announce each RESTART and FAILURE. Neither blocks.
func (b *BSC) Join(peer string, greet func(...cbsp.Message), announce func(cbsp.Message)) *CBC {
	b.Lock()
	defer b.Unlock()
	c := &CBC{b, peer, announce}
	b.cbcs = append(b.cbcs, c)
	greet(indications(peer, b.cells)...)
	return c
}

// Leave undoes Join.
func (c *CBC) Leave() {
	c.bsc.Lock()
	defer c.bsc.Unlock()
	c.bsc.cbcs = slices.DeleteFunc(c.bsc.cbcs, func(other *CBC) bool { return other == c })
}

// SetLinkUp says whether a CBC is connected.
func (b *BSC) SetLinkUp(up bool) {
	b.Lock()
	defer b.Unlock()
	b.SetReachable(up)
}

func (b protocol) Indicate(indexes []hal.Cell) {
	var cells []*cell
	for _, i := range indexes {
		cells = append(cells, b.cells[i])
	}
	for _, c := range b.cbcs {
		for _, m := range indications(c.peer, cells) {
			c.announce(m)
		}
	}
}

// indications are RESTART for the cells that work and FAILURE for the rest, once
// for each broadcast message type (TS 48.049 7.8, 7.9).
func indications(peer string, cells []*cell) (messages []cbsp.Message) {
	for _, emergency := range []bool{false, true} {
		kept := &cbsp.Restart{Emergency: emergency}
		lost := &cbsp.Restart{Emergency: emergency, DataLost: true}
		failed := &cbsp.Failure{Emergency: emergency}
		for _, c := range cells {
			err := c.Operational()
			if !emergency {
				_, err = c.working(cbs.Basic)
			}
			switch {
			case err != nil:
				failed.Failures = append(failed.Failures, cbsp.CellFailure{Cell: c.id(), Cause: causeOf(err)})
			case c.IsLoadedBy(peer):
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
