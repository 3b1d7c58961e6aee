package modem

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// maxJump is the furthest that a cell's clock may move in one tick. A wild frame
// number must not run a warning's time out.
const maxJump = 2 * time.Minute

// cell is what the cells of all technologies have in common.
type cell struct {
	*session
	traffic traffic
	id      hal.Cell
	name    string
	opening modemwire.Message
	host    hal.Host
	clock   *clock

	ready      bool // the modem says that it is up
	up         bool // and it has ticked since, so the host has been told
	refused    bool // it is ready, with settings that the host cannot use
	unanswered bool
	reason     string        // the last that the host was given for its being down
	radioTime  time.Duration // at its last tick, on clock's scale

	// The session's age at the last tick, and when the modem last owed nothing or paid something.
	ticked, settled time.Duration
}

// traffic is what a cell has with the modem.
type traffic interface {
	// overdue reports whether a confirmation should be on its way.
	overdue() bool
	onAir() bool
	// accept takes the modem's word that the cell is up. It is not ok if that is out of turn.
	accept() (ok bool)
	// announce comes just before the host is told so.
	announce()
	// explain words a state in which the cell is down.
	explain(modemwire.State) error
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
	case state == modemwire.Up && c.ready:
		return false
	case state == modemwire.Up:
		c.ready, c.ticked = true, c.age
		return c.traffic.accept()
	case c.ready:
		c.drop(c.traffic.explain(state))
		// The modem has closed the cell, and ignores it until it is opened again. So
		// a page that was on its way cannot go out after we have reported it lost.
		c.open()
	default:
		reason := c.traffic.explain(state)
		c.radio.config.Log.WithField("cell", c.name).WithField("reason", reason.Error()).Warn("the modem keeps a cell down")
		c.tell(reason)
	}
	return true
}

func (*cell) accept() bool { return true }

func (*cell) announce() {}

func (*cell) explain(state modemwire.State) error { return fmt.Errorf("the modem says: %v", state) }

// keepDown tells why a cell does not come up.
func (c *cell) keepDown(reason error) {
	if reason.Error() != c.reason {
		c.radio.config.Log.WithError(reason).WithField("cell", c.name).Error("a cell stays down")
		c.tell(reason)
	}
}

func (c *cell) tell(reason error) {
	c.reason = reason.Error()
	if host, ok := c.host.(hal.ReasonHost); ok {
		host.CellStaysDown(c.id, reason)
	}
}

func (c *cell) drop(reason error) {
	c.traffic.abandon()
	switch {
	case reason == nil:
	case c.up:
		c.reason = reason.Error()
		c.host.CellDown(c.id, reason)
	default:
		c.tell(reason)
	}
	c.ready, c.up, c.refused = false, false, false
}

// advance moves the cell's clock on. The first tick only sets it, and brings the
// cell up: a modem whose clock has stopped may still say that all is well.
func (c *cell) advance(elapsed time.Duration) (ok bool) {
	c.ticked = c.age
	if !c.up {
		c.up, c.reason, c.radioTime = true, "", c.clock.now()
		c.traffic.announce()
		c.host.CellUp(c.id)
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
	case c.ready && !c.refused && c.age-c.ticked > patience:
		stopped := fmt.Errorf("the frame clock of %s has stopped", c.name)
		// The session that it stalled in has been ended already. Ending this one
		// too helps only if that resets the modem, and takes no working cell down.
		resets := c.radio.config.Board != nil && c.radio.config.Board.Reset != nil
		if !c.up && (!resets || slices.ContainsFunc(c.cells, func(other *cell) bool { return other.up })) {
			c.keepDown(stopped)
			return nil
		}
		return stopped
	case c.age-c.settled > patience:
		return fmt.Errorf("the modem has not confirmed what it was given for %s", c.name)
	}
	return nil
}

// isOwed reports whether the cell waits for an answer, a confirmation or a late tick.
func (c *cell) isOwed() bool {
	return c.unanswered || c.traffic.overdue() || c.ready && !c.refused && c.age-c.ticked >= idlePoll
}

// noteResult counts a confirmation.
func (c *cell) noteResult(r modemwire.Result) {
	c.settled = c.age
	if r != modemwire.Sent && r != modemwire.Cancelled {
		c.radio.rejections.Add(1)
	}
}
