package sabp

import (
	"context"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

var (
	errNoStack     = errors.New("the HNB stack has not connected")
	errRegistering = errors.New("the HNB stack is not registered yet")
)

// inline is an Iuh link that the agent shares with the cell's own HNB stack. The
// relay passes the stack's traffic, and inline is its relay.Handler.
type inline struct{ *IuhLink }

func (l *IuhLink) runInline(ctx context.Context, port *relay.Port) {
	l.goDown(errNoStack)
	port.Run(ctx, inline{l}, nil)
}

func through(c *relay.Conn) *association {
	return &association{c.Local, c.Core, func(m sctp.Message) bool { return c.Send(relay.Core, m) }}
}

func (h inline) Opened(*relay.Conn) {}

func (h inline) Closed(_ *relay.Conn, why error) { h.goDown(why) }

func (h inline) Request(r *relay.Request) { h.request(through(r.Conn), r.Message.Message, r.Answer) }

// Seen gets the registration, as the relay passed it on, and what becomes of it.
// Whether those messages will do is for the stack and the gateway to judge.
func (h inline) Seen(c *relay.Conn, seen relay.Message) {
	if seen.From == relay.Stack {
		h.tap(c.Local, c.Core, seen.Message)
	} else {
		h.tap(c.Core, c.Local, seen.Message)
	}
	switch m, _ := hnbap.Decode(seen.Data); m := m.(type) {
	case *hnbap.Register:
		h.change(func() (error, bool) {
			h.registered, h.status.Mismatch = nil, h.compare(m)
			return errRegistering, false
		})
	case *hnbap.Accept:
		h.goUp(through(c))
	default:
		if _, why := dismissal(m); why != nil {
			h.goDown(why)
		}
	}
}

// compare matters because the gateway goes by the stack's area, and we by ours.
func (h inline) compare(m *hnbap.Register) (difference string) {
	if m.BroadcastSAC == nil {
		return "the HNB stack's registration cannot be read"
	}
	if area := (cbs.SAI{PLMN: m.Area.PLMN, LAC: m.Area.LAC, SAC: *m.BroadcastSAC}); area != h.config.Area {
		return fmt.Sprintf("the stack has the service area %v for broadcast, where the configuration has %v", area, h.config.Area)
	}
	return ""
}
