package relay

import (
	"context"
	"io"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Handler is the agent, as a Port sees it. The calls come one at a time and in order.
// One that blocks holds up no call of the cell's.
//
// When a Port attaches, Opened and Seen tell of what is there already.
type Handler interface {
	// Opened says that a stack has been joined to the core.
	Opened(c *Conn)

	// Seen shows a message that the link's filter picks for the agent.
	Seen(c *Conn, m Message)

	// Request hands over a message from the core that the stack does not get. Until
	// it is answered, the relay keeps it for the next agent.
	Request(r *Request)

	// Closed says that c has ended or, if c is nil, that the core could not be reached
	// for a stack. It is not called when the context of Run ends.
	Closed(c *Conn, why error)
}

// Message is a message on its way through the relay.
type Message struct {
	sctp.Message
	From    Side
	Arrived time.Time
}

// Conn is a stack's connection and the core's that it is joined to.
type Conn struct {
	Addresses
	id      uint32
	session *session
	closed  atomic.Bool
}

// Send queues a message, and reports false if the connection is known to have ended.
// It may be called from any goroutine and never blocks.
func (c *Conn) Send(to Side, m sctp.Message) bool {
	return c.session.order(frame{kind: frameSend, side: to, pair: c.id, Message: m}) && !c.closed.Load()
}

// Request is a message from the core for the agent alone.
type Request struct {
	Message
	Conn *Conn
	id   uint32
}

// Answer ends the request, and sends the core the reply if that has any data. It is
// otherwise as Send.
func (r *Request) Answer(reply sctp.Message) bool {
	c := r.Conn
	return c.session.order(frame{kind: frameAnswer, side: Core, pair: c.id, request: r.id, Message: reply}) && !c.closed.Load()
}

// Watch is told what concerns a link of any kind. Each function may be nil.
type Watch struct {
	Listening func(fault error) // nil if the link listens
	Missed    func(why string)  // requests from the core may have been lost
	Joined    func(Addresses)
}

// Port is the agent's hold on one link.
type Port struct {
	attach func(tap bool) (*session, error)
	watch  Watch
	own    *link // if no Relay holds the link
}

// Open listens for a link that is the caller's own, and ends when Run does.
func Open(s Spec, log logrus.FieldLogger) (*Port, error) {
	p, err := newOwn(s, log)
	if err == nil {
		err = p.own.bind()
	}
	return p, err
}

// Over is Open on a network that a test provides.
func Over(s Spec, log logrus.FieldLogger, listener sctp.Listener, dial func(context.Context) (sctp.Conn, error)) *Port {
	p, _ := newOwn(s, log)
	p.own.listener, p.own.dial = listener, func(ctx context.Context, _ Spec) (sctp.Conn, error) { return dial(ctx) }
	return p
}

func newOwn(s Spec, log logrus.FieldLogger) (*Port, error) {
	if log == nil {
		log = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	}
	l, err := newLink(s, log)
	return &Port{own: l, attach: func(tap bool) (*session, error) { return l.attach(tap).session(), nil }}, err
}

// Addr is where a link from Open listens.
func (p *Port) Addr() netip.AddrPort { return p.own.listener.Addr() }

// SetAllow replaces the allow-list of a link from Open. A Client's links have Set.
func (p *Port) SetAllow(networks []netip.Prefix) {
	if p != nil && p.own != nil {
		p.own.allow.Set(networks)
	}
}

// Close ends a link from Open.
func (p *Port) Close() {
	if p != nil && p.own != nil {
		p.own.close()
	}
}

type portKey struct{}

// Lend gives the Run of a released package a Port to use. It goes by the context so
// that no type of this package becomes part of theirs.
func Lend(ctx context.Context, p *Port) context.Context { return context.WithValue(ctx, portKey{}, p) }

// Lent returns the Port of Lend, or nil.
func Lent(ctx context.Context) *Port {
	p, _ := ctx.Value(portKey{}).(*Port)
	return p
}

// Tap is shown each message that is sent to the core or comes from it.
type Tap func(from, to netip.AddrPort, data []byte)

// Run serves the link until ctx ends, and attaches anew whenever the relay is lost.
// tap may be nil.
func (p *Port) Run(ctx context.Context, h Handler, tap Tap) {
	defer p.Close()
	retry := backoff.Backoff{Min: 20 * time.Millisecond, Max: tickEvery / 2}
	var lost error
	for first := true; first || backoff.Sleep(ctx, retry.Next()); first = false {
		s, err := p.attach(tap != nil)
		if err != nil {
			continue
		}
		if first && p.own != nil {
			p.own.serve()
		}
		if lost != nil {
			p.missed(lost.Error())
		}
		d := dispatcher{Port: p, session: s, handler: h, tap: tap, conns: map[uint32]*Conn{}}
		lost = d.run(ctx)
		s.close()
		for _, c := range d.conns {
			if c.closed.Store(true); ctx.Err() == nil {
				h.Closed(c, lost)
			}
		}
		retry.Reset()
	}
}

func (p *Port) missed(why string) {
	if p.watch.Missed != nil {
		p.watch.Missed(why)
	}
}
