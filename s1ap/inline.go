package s1ap

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

var errNoStack = errors.New("the eNB stack has not connected")

// inline is a link that the agent shares with the cell's own eNB stack. The relay
// passes the stack's traffic, and inline is its relay.Handler.
type inline struct {
	*Link
	running context.Context

	// stream is the one that the stack reserves for signalling that concerns no UE
	// (TS 36.412 7).
	stream uint16
}

func (c *Config) spec() relay.Spec {
	return relay.Spec{
		Kind: relay.S1, Listen: c.Relay.forRelay(), Core: c.MME.forRelay(), Allow: c.Allow,
		OtherAddresses: c.OtherAddresses, LocalAddresses: c.LocalAddresses, DeadAfter: c.DeadAfter, DSCP: c.DSCP,
	}
}

func (e Endpoint) forRelay() relay.Endpoint {
	return relay.Endpoint{Address: e.Address, Transport: sctp.Transport(e.Transport), UDPPort: e.UDPPort}
}

func (l *Link) runInline(ctx context.Context, port *relay.Port) {
	l.goDown(ctx, errNoStack)
	port.Run(ctx, &inline{Link: l, running: ctx}, l.config.Tap)
	l.up.Store(nil)
}

func (e *inline) Opened(*relay.Conn) { e.stream = 0 }

func (e *inline) Closed(_ *relay.Conn, why error) { e.goDown(e.running, why) }

// Seen gets the stack's S1 Setup Request, and its outcome.
func (e *inline) Seen(c *relay.Conn, m relay.Message) {
	if m.From == relay.Stack {
		e.stream = m.Stream
		e.checkIdentity(m.Data)
	} else {
		e.followSetup(c, m.Data)
	}
}

func (e *inline) Request(r *relay.Request) {
	answer := e.poster(r.Answer)
	if m, notify, fault := e.admit(r.Message.Message); fault == nil {
		e.handOver(answer, m, notify, r.Arrived)
	} else if reply := fault.Reply(); reply != nil {
		answer(reply)
	} else {
		r.Answer(sctp.Message{})
	}
}

func (e *inline) poster(send func(sctp.Message) bool) poster {
	stream := e.stream
	return func(m Message) bool {
		out, ok := e.encode(stream, m)
		return send(out) && ok // even an empty answer ends a request
	}
}

func (e *inline) checkIdentity(octets []byte) {
	var difference error
	m, _, fault := decode(octets)
	if setup, ok := m.(*S1SetupRequest); ok {
		ours := e.config.Setup
		if e.config.AnyPagingCycle {
			ours.PagingCycle = setup.PagingCycle
		}
		difference = compareIdentity(setup, &ours)
	} else {
		difference = fmt.Errorf("the eNB stack's identity cannot be read: %w", fault)
	}
	if difference != nil {
		e.log.WithError(difference).Warn("the eNB stack's S1 Setup disagrees with the configuration")
	}
	e.handler.Mismatch(difference)
}

// followSetup goes by the kind of outcome alone. Whether the rest of it will do
// is for the stack to judge.
func (e *inline) followSetup(c *relay.Conn, outcome []byte) {
	if e.up.Load() != nil {
		e.goDown(e.running, errors.New("the eNB stack repeated S1 Setup"))
	}
	m, _, _ := decode(outcome)
	if pdu, _, _ := unwrap(outcome); pdu.Kind == Successful {
		response, _ := m.(*S1SetupResponse)
		toMME := e.poster(func(m sctp.Message) bool { return c.Send(relay.Core, m) })
		e.goUp(toMME, cmp.Or(response, new(S1SetupResponse)).Name, c.Transport)
	} else {
		failure, _ := m.(*S1SetupFailure)
		e.goDown(e.running, cmp.Or(failure, new(S1SetupFailure)).refusal())
	}
}
