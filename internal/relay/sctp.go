package relay

import (
	"bytes"
	"context"
	"net/netip"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// maxWaiting bounds the associations that wait to replace the live stack's.
const maxWaiting = 4

// role is what a message is to the relay.
type role uint8

const (
	other         role = iota
	setupRequest       // the stack names itself to the core
	setupAccepted      // the core takes it
	setupRefused       // the core does not, or no longer
	request            // the core's, for the agent alone
)

// protocol is what the relay must know of a link on which one stack sets itself up
// with the core, and the core then makes requests.
type protocol struct {
	role func(from Side, m sctp.Message) role

	// identity is what a stack that restarts repeats in its setup request. It is nil
	// if that cannot be read.
	identity func(setup []byte) []byte

	// amend, if set, returns the setup request that the core is to get.
	amend func(s Spec, setup []byte) []byte
}

func overSCTP(stack, core, node string, proto protocol) *kind {
	return &kind{
		stack: stack, core: core, node: node, link: "the association", places: 1 + maxWaiting, maxQueued: sctp.MaxMessage,
		listen: listenSCTP, dial: dialSCTP,
		filter: func(p *pair) filter { return &setupFilter{protocol: proto, pair: p} },
	}
}

func (s Spec) options(e Endpoint) sctp.Options {
	return sctp.Options{Transport: e.Transport, UDPPort: e.UDPPort, DeadAfter: s.DeadAfter}
}

func listenSCTP(s Spec, from *allow.List, log logrus.FieldLogger) (sctp.Listener, error) {
	o := s.options(s.Listen)
	o.Allow, o.Refused = from, func(peer netip.AddrPort, why error) { turnedAway(log, peer, why) }
	return sctp.Listen(s.Listen.Address, o)
}

func dialSCTP(ctx context.Context, s Spec) (sctp.Conn, error) {
	o := s.options(s.Core)
	o.OtherAddresses, o.LocalAddresses, o.DSCP = s.OtherAddresses, s.LocalAddresses, s.DSCP
	return sctp.Dial(ctx, s.Core.Address, o)
}

// setupFilter keeps the latest setup request and its outcome, and holds the requests.
type setupFilter struct {
	protocol
	pair *pair
	who  []byte
	isUp bool
}

func (s *setupFilter) pass(f *frame) bool {
	switch role := s.role(f.side, f.Message); role {
	case request:
		s.pair.hold(*f)
		return false
	case setupRequest:
		if s.amend != nil {
			f.Data = s.amend(s.pair.link.spec, f.Data)
		}
		s.who = s.identity(f.Data)
		s.pair.keep(int(Stack), *f)
	case setupAccepted, setupRefused:
		s.isUp = role == setupAccepted
		s.pair.keep(int(Core), *f)
	}
	return true
}

func (s *setupFilter) yields(first sctp.Message) bool {
	if s.role(Stack, first) != setupRequest {
		return false
	}
	who := s.identity(first.Data)
	return who != nil && (!s.isUp || bytes.Equal(who, s.who))
}

func (*setupFilter) sent(sctp.Message) {}
func (*setupFilter) abandoned()        {}
