package relay

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"
)

// restartWithin is how long a lost relay has to come back before the agent takes
// its ports. A service manager needs a second.
const restartWithin = 3 * time.Second

// Client finds an agent's links a relay: the process that runs for its state folder,
// or else one of its own.
type Client struct {
	stateDir string
	log      logrus.FieldLogger
	stop     context.CancelFunc
	watching sync.WaitGroup
	process  atomic.Pointer[Process]
	hasLinks atomic.Bool

	mu     sync.Mutex
	specs  []Spec
	own    *Relay    // nil while another process is the relay
	lostAt time.Time // when that stopped answering; zero while it answers
}

// Process is a relay that runs apart from the agent.
type Process struct {
	Release  string
	Protocol int
	Started  time.Time
}

// Connect starts the links. One that cannot listen says so through its Port, and
// tries again. Close must follow.
func Connect(stateDir string, specs []Spec, log logrus.FieldLogger) *Client {
	ctx, stop := context.WithCancel(context.Background())
	c := &Client{stateDir: stateDir, log: log, stop: stop, specs: specs}
	c.hasLinks.Store(len(specs) > 0)
	if err := c.ask(hello{Links: &specs}); err != nil {
		c.relayByItself(err)
	}
	c.watching.Go(func() {
		everyTick(ctx, func() {
			c.mu.Lock()
			defer c.mu.Unlock()
			if len(c.specs) > 0 {
				c.handOver()
			}
		})
	})
	return c
}

// ask has the relay's process carry out a hello that does not attach.
func (c *Client) ask(h hello) error {
	if h.Links != nil && *h.Links == nil {
		h.Links = &[]Spec{} // null would leave the links as they are
	}
	conn, w, err := greet(c.stateDir, h)
	if err != nil {
		return err
	}
	conn.Close()
	if h.Links != nil {
		c.process.Store(&Process{w.Release, w.Protocol, w.Started})
	}
	return nil
}

func (c *Client) relayByItself(why error) {
	if len(c.specs) > 0 {
		c.log.WithError(why).Warn("the agent holds the inline links itself, so stopping it will end the cell's calls; run \"tocsin relay\"")
	}
	c.process.Store(nil)
	c.own = New(c.log)
	_ = c.own.Set(c.specs, false) // it knows every kind that the agent does
}

// handOver gives the links to a relay that has started after the agent, if that
// ends no call.
func (c *Client) handOver() {
	if c.own == nil || !c.own.isIdle() || c.ask(hello{Links: &c.specs}) != nil {
		return
	}
	c.log.Info("handed the inline links to the relay")
	c.own.Close()
	c.own, c.lostAt = nil, time.Time{}
	_ = c.ask(hello{Links: &c.specs}) // so that it binds now; it would soon in any case
}

// Set replaces the links, as a strict Relay.Set does.
func (c *Client) Set(specs []Spec) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.handOver() // a service starts the relay for a reload that brings the first link
	if c.own == nil {
		if err = c.ask(hello{Links: &specs, Strict: true}); errors.Is(err, errNoRelay) {
			c.relayByItself(err)
		}
	}
	if c.own != nil {
		err = c.own.Set(specs, true)
	}
	if err == nil {
		c.specs = specs
		c.hasLinks.Store(len(specs) > 0)
	}
	return err
}

// Port returns the way to one of the links, which s names by its kind and listener.
func (c *Client) Port(s Spec, w Watch) *Port {
	return &Port{watch: w, attach: func(tap bool) (*session, error) { return c.attach(s, tap) }}
}

func (c *Client) attach(s Spec, tap bool) (*session, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.own != nil {
		a, err := c.own.attach(s, tap)
		if err != nil {
			return nil, err
		}
		return a.session(), nil
	}
	// A relay that has restarted has the links of the file, which may have changed.
	err := c.ask(hello{Links: &c.specs})
	if err == nil {
		c.lostAt = time.Time{}
		conn, _, err := greet(c.stateDir, hello{Attach: &s, Tap: tap})
		if err != nil {
			return nil, err
		}
		return remoteSession(conn), nil
	}
	if c.lostAt.IsZero() {
		c.lostAt = time.Now()
	} else if time.Since(c.lostAt) > restartWithin {
		c.relayByItself(err)
	}
	return nil, err
}

// Process returns the relay that holds the links, or nil if the agent itself does. It
// is not ok if there are no links. It never waits.
func (c *Client) Process() (p *Process, ok bool) { return c.process.Load(), c.hasLinks.Load() }

// Close ends the links if the agent holds them itself.
func (c *Client) Close() {
	c.stop()
	c.watching.Wait()
	if c.own != nil {
		c.own.Close()
	}
}
