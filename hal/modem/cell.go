package modem

import (
	"fmt"
	"time"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// maxJump is the furthest that a cell's clock may move in one tick. A wild frame
// number must not run a warning's time out.
const maxJump = 2 * time.Minute

// cell is what GSM and LTE cells have in common.
type cell struct {
	*session
	traffic traffic
	id      hal.Cell
	name    string
	opening modemwire.Message
	host    hal.Host
	clock   *clock

	up         bool
	unanswered bool
	ticking    bool          // it has ticked since it came up
	radioTime  time.Duration // at its last tick, on clock's scale

	// The session's age at the last tick, and when the modem last owed nothing or paid something.
	ticked, settled time.Duration
}

// traffic is what a cell has with the modem.
type traffic interface {
	// overdue reports whether a confirmation should be on its way.
	overdue() bool
	onAir() bool
	// abandon reports all that is held as not sent, and forgets the standing state.
	abandon()
}

func (c *cell) open() {
	c.Queue(c.opening)
	c.unanswered, c.settled = true, c.age
}

func (c *cell) changeState(state modemwire.State) (ok bool) {
	c.unanswered = false
	switch {
	case state == modemwire.Up && c.up:
		return false
	case state == modemwire.Up:
		c.up, c.ticking, c.ticked = true, false, c.age
		c.host.CellUp(c.id)
	case c.up:
		c.drop(fmt.Errorf("the modem says: %v", state))
		// The modem has closed the cell, and ignores it until it is opened again. So
		// a page that was on its way cannot go out after we have reported it lost.
		c.open()
	default:
		c.radio.config.Log.WithField("cell", c.name).WithField("reason", state.String()).Warn("the modem keeps a cell down")
	}
	return true
}

func (c *cell) drop(reason error) {
	c.traffic.abandon()
	if c.up && reason != nil {
		c.host.CellDown(c.id, reason)
	}
	c.up = false
}

// advance moves the cell's clock on. The first tick only sets it.
func (c *cell) advance(elapsed time.Duration) (ok bool) {
	c.ticked = c.age
	if !c.ticking {
		c.ticking, c.radioTime = true, c.clock.now()
		return true
	}
	if elapsed <= 0 || elapsed > maxJump {
		return false
	}
	c.radioTime += elapsed
	c.clock.reach(c.radioTime)
	return true
}

func (c *cell) supervise() error {
	if !c.unanswered && !c.traffic.overdue() {
		c.settled = c.age
	}
	switch {
	case c.age != c.heard:
		return nil // if the link itself is failing, that is the better reason
	case c.up && c.age-c.ticked > patience:
		return fmt.Errorf("the frame clock of %s has stopped", c.name)
	case c.age-c.settled > patience:
		return fmt.Errorf("the modem has not confirmed what it was given for %s", c.name)
	}
	return nil
}

// noteResult counts a confirmation.
func (c *cell) noteResult(r modemwire.Result) {
	c.settled = c.age
	if r != modemwire.Sent && r != modemwire.Cancelled {
		c.radio.rejections.Add(1)
	}
}
