package sabp

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

// maxUnanswered is the most requests that wait for their outcome. The gateway is
// not read from while there are so many.
const maxUnanswered = 256

// IuhConfig describes a home NodeB and its gateway.
type IuhConfig struct {
	Gateway   string // HOST:PORT
	Transport string // "auto" (the default), "kernel", "raw" or "udp"
	UDPPort   uint16 // carries the udp transport (RFC 6951); the default is 9899
	DSCP      uint8

	// OtherAddresses are more addresses of a multi-homed gateway, and LocalAddresses
	// are ours. Only the kernel transport takes either.
	OtherAddresses, LocalAddresses []netip.Addr

	// DeadAfter is how long the gateway may leave heartbeats unanswered, or a message
	// waiting for room. The default is 15 s.
	DeadAfter time.Duration

	// Area is the cell's service area for broadcast.
	Area cbs.SAI

	// The rest of what the HNB registers as (TS 25.469 9.1.3).
	Identity string // 1 to 255 octets
	Cell     uint32 // 28 bits
	RAC      uint8
	CallSAC  cbs.SAC

	// Tap, if set, sees each message of SABP and of the registration, with its payload
	// protocol. It does not block or keep the octets.
	Tap func(from, to netip.AddrPort, ppid uint32, message []byte)

	Log logrus.FieldLogger // may be nil
}

// IuhLink is a home NodeB's end of Iuh, as far as broadcasts need it. It registers
// the HNB, and then carries SABP on the same association (TS 25.467 7.1).
type IuhLink struct {
	end
	config IuhConfig
	dial   func(context.Context) (sctp.Conn, error)

	unanswered chan struct{} // has an item for each request
	answered   chan struct{} // closed when the latest request has been; the reader's own

	registered *association // or nil; the mutex guards it
}

// association is the way to the gateway.
type association struct {
	local, remote netip.AddrPort
	post          func(sctp.Message) bool // does not block
}

// NewIuhLink checks the configuration.
func NewIuhLink(c IuhConfig) (*IuhLink, error) {
	c.DeadAfter = cmp.Or(c.DeadAfter, sctp.DefaultDeadAfter)
	l := &IuhLink{config: c, unanswered: make(chan struct{}, maxUnanswered), answered: make(chan struct{})}
	close(l.answered)
	l.init(c.Log, errNotStarted)
	l.dial = func(ctx context.Context) (sctp.Conn, error) {
		return sctp.Dial(ctx, c.Gateway, sctp.Options{
			Transport: sctp.Transport(c.Transport), UDPPort: c.UDPPort, DSCP: c.DSCP, DeadAfter: c.DeadAfter,
			OtherAddresses: c.OtherAddresses, LocalAddresses: c.LocalAddresses,
		})
	}
	if _, err := hnbap.Encode(l.registration()); err != nil {
		return nil, err
	}
	return l, nil
}

// Run keeps the HNB registered until ctx ends.
func (l *IuhLink) Run(ctx context.Context, h Handler) {
	l.handler = h
	if port := relay.Lent(ctx); port != nil {
		l.runInline(ctx, port)
	} else {
		l.runAlone(ctx)
	}
}

// Indicate is as TCPLink's. The gateway stands for the CBC.
func (l *IuhLink) Indicate(_ cbs.SAI, indication func(cbc netip.Addr) Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.registered; a != nil {
		l.send(a, indication(a.remote.Addr()))
	}
}

func (l *IuhLink) send(a *association, m Message) {
	a.post(l.outgoing(a, hnbap.SABPPPID, l.encode(m)))
}

// outgoing puts everything on stream 0, so that a RESTART cannot pass the messages
// before it.
func (l *IuhLink) outgoing(a *association, ppid uint32, octets []byte) sctp.Message {
	m := sctp.Message{PPID: ppid, Data: octets}
	l.tap(a.local, a.remote, m)
	return m
}

func (l *IuhLink) tap(from, to netip.AddrPort, m sctp.Message) {
	if l.config.Tap != nil && m.Data != nil {
		l.config.Tap(from, to, m.PPID, m.Data)
	}
}

// request deals with a SABP message, registered or not. reply is called once, after
// that of the message before; it gets no data if there is no answer.
func (l *IuhLink) request(a *association, in sctp.Message, reply func(sctp.Message) bool) {
	l.tap(a.remote, a.local, in)
	l.unanswered <- struct{}{}
	answer := l.receive(in.Data, a.remote, func() {})
	before, done := l.answered, make(chan struct{})
	l.answered = done
	go func() {
		octets := answer()
		<-before
		reply(l.outgoing(a, hnbap.SABPPPID, octets))
		close(done)
		<-l.unanswered
	}()
}

// goUp follows each HNB REGISTER ACCEPT with how the area stands, as the gateway has
// told the CBC that it failed.
func (l *IuhLink) goUp(a *association) {
	l.change(func() (error, bool) {
		l.registered, l.status.Peer = a, a.remote
		l.status.Connects++
		return nil, true
	})
	l.handler.Greet(a.remote.Addr(), []cbs.SAI{l.config.Area}, func(messages ...Message) {
		for _, m := range messages {
			l.send(a, m)
		}
	})
}

func (l *IuhLink) goDown(why error) {
	l.change(func() (error, bool) {
		l.registered = nil
		return why, false
	})
}

// dismissal says why a message leaves the HNB unregistered, and for how long it
// must stay so. It returns nil for any other message.
func dismissal(m hnbap.Message) (wait time.Duration, why error) {
	switch m := m.(type) {
	case *hnbap.Reject:
		return time.Duration(m.Backoff) * time.Second, fmt.Errorf("the gateway refused the registration: %v", m.Cause)
	case *hnbap.Deregister:
		return time.Duration(m.Backoff) * time.Second, fmt.Errorf("the HNB was deregistered: %v", m.Cause)
	}
	return 0, nil
}
