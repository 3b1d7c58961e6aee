package abis

import (
	"context"

	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

// follower brings what the relay tells of the links to Run's goroutine. It is a
// relay.Handler.
type follower struct {
	*Radio
	running context.Context
}

func (f follower) do(work func()) {
	select {
	case f.work <- work:
	case <-f.running.Done():
	}
}

func (f follower) Opened(c *relay.Conn) {
	f.do(func() { f.links[c] = newLink(f.Radio, c) })
}

func (f follower) Seen(c *relay.Conn, m relay.Message) {
	f.do(func() {
		if m.From == relay.Stack {
			f.links[c].fromBTS(rsl.Frame(m.Data), m.Arrived)
		} else {
			f.links[c].fromBSC(rsl.Frame(m.Data))
		}
	})
}

// Request is never called, as the BSC asks nothing of the driver.
func (f follower) Request(*relay.Request) {}

func (f follower) Closed(c *relay.Conn, why error) {
	if c == nil {
		f.config.Log.WithError(why).Error("dropped an RSL link")
		return
	}
	f.do(func() { f.links[c].lost(why) })
}
