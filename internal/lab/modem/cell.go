package modem

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// cell is what the cells of all technologies have in common. Each has a Baseband of its own,
// and is that Baseband's host.
type cell struct {
	emulator *Emulator
	kind     kind
	id       hal.Cell
	baseband *baseband.Baseband // nil until the cell is up, and once it is closed
	closed   bool               // it has failed, and waits for the host to open it again
}

// kind is what differs between the technologies.
type kind interface {
	// start starts a Baseband for the cell.
	start() (*baseband.Baseband, error)
	state(modemwire.CellState) modemwire.Message
	// tick sends the ticks that are due by radio time t, and returns when the next is.
	tick(t time.Duration) time.Duration
}

func (c *cell) up() bool { return c.baseband != nil }

func (c *cell) open() {
	e := c.emulator
	e.cells = append(slices.DeleteFunc(e.cells, func(old *cell) bool { return old.closed }), c)
	if e.radioDown {
		c.report(modemwire.RadioDown)
	}
	c.followRadio()
}

func (c *cell) followRadio() {
	switch down := c.emulator.radioDown; {
	case down && c.up():
		c.baseband, c.closed = nil, true
		c.report(modemwire.RadioDown)
	case !down && !c.up() && !c.closed:
		var err error
		if c.baseband, err = c.kind.start(); err != nil {
			c.emulator.options.Log.WithError(err).Warn("cannot open a cell")
			c.report(modemwire.Mismatch)
			return
		}
		c.baseband.Skip(c.emulator.clock.Now())
		c.report(modemwire.Up)
	}
}

func (c *cell) report(s modemwire.State) {
	c.emulator.link.Queue(c.kind.state(modemwire.CellState{Cell: c.id, State: s}))
}

func (c *cell) advance(now time.Duration) (next time.Duration) {
	if !c.up() {
		return now + time.Hour
	}
	e := c.emulator
	if e.clock.Real(now-c.baseband.Next()) > maxLateness {
		c.baseband.Skip(now)
	}
	c.baseband.Advance(now)
	return min(c.baseband.Next(), c.kind.tick(now))
}

func (c *cell) config() baseband.Config {
	o := &c.emulator.options
	return baseband.Config{FirstGSM: o.FirstGSM, FirstLTE: o.FirstLTE, FirstUMTS: o.FirstUMTS, Send: o.Air}
}

// The emulator has no use for these parts of hal.Host.

func (*cell) CellUp(hal.Cell)          {}
func (*cell) CellDown(hal.Cell, error) {}
func (*cell) Tick(time.Duration)       {}
