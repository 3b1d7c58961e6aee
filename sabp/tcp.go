package sabp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/tcp"
)

// TCPConfig says how an RNC and its CBC find each other.
type TCPConfig struct {
	// Allow holds the networks that may connect; if it is empty, loopback only.
	Allow []netip.Prefix

	// Connect, if set, is the HOST:PORT where the CBC listens for RESTART and FAILURE.
	Connect string

	// DSCP marks the packets of that connection.
	DSCP uint8

	// Areas are the RNC's own.
	Areas []cbs.SAI

	// DeadAfter is how long a CBC may leave TCP probes unanswered, replies unread or
	// a message half sent. The default is 30 s.
	DeadAfter time.Duration

	// Tap, if set, sees every message. It does not block or keep the octets.
	Tap func(from, to netip.AddrPort, message []byte)

	Log logrus.FieldLogger // may be nil
}

// TCPLink is an RNC's end of Iu-BC. The CBC connects for its requests, the RNC for
// its indications, and whoever opened a connection closes it (TS 25.419 5). While
// it is open, any connection serves both directions.
//
// A CBC that connects is first told of each area that has failed or restarted since
// it was last told. So it hears of lost data even if the RNC cannot connect to it.
type TCPLink struct {
	end
	config    TCPConfig
	listener  net.Listener
	admission tcp.Admission
	wake      chan struct{} // an indication is due

	// The mutex guards these.
	conns       []*tcp.Conn
	indications indications
	present     int   // open connections that have brought a valid request, or outlasted linger
	unreached   error // why the last connection to the CBC failed
}

// NewTCPLink returns a link that takes over a listener. Run must follow.
func NewTCPLink(listener net.Listener, c TCPConfig) *TCPLink {
	c.DeadAfter = cmp.Or(c.DeadAfter, 30*time.Second)
	l := &TCPLink{config: c, listener: listener, wake: make(chan struct{}, 1), indications: newIndications(c.Areas)}
	l.init(c.Log, errNotStarted)
	l.admission.SetAllow(c.Allow)
	if c.Connect != "" {
		l.unreached = errNotStarted
	} else {
		l.status.Up, l.status.Reason = true, ""
	}
	return l
}

// SetAllow replaces the allow-list, and drops the peers that it does not admit.
func (l *TCPLink) SetAllow(networks []netip.Prefix) { l.admission.SetAllow(networks) }

// Run serves the CBC until ctx ends. It then sends the answers that are ready, and
// closes every connection and the listener.
func (l *TCPLink) Run(ctx context.Context, h Handler) {
	l.handler = h
	var running sync.WaitGroup
	defer running.Wait()
	defer l.listener.Close()
	defer context.AfterFunc(ctx, func() { l.listener.Close() })()
	if l.config.Connect != "" {
		running.Go(func() { l.keepReporting(ctx) })
	}
	failed := func(err error) { l.log.WithError(err).Error("cannot accept a SABP connection") }
	for socket := range backoff.Accept(l.listener, failed) {
		conn := tcp.NewConn(socket, l.config.DeadAfter, l.config.Tap)
		log := l.log.WithField("peer", conn.Remote.String())
		if err := l.admission.Admit(conn); err != nil {
			log.WithError(err).Warn("refused a SABP connection")
			continue
		}
		running.Go(func() {
			l.locked(func() { l.status.Connects++ })
			if err := l.serve(ctx, conn, 0, func() {}); !isOrderly(err) {
				log.WithError(err).Warn("a SABP connection was lost")
			}
		})
	}
}

// isOrderly leaves out a close in the middle of a message, which wraps ErrHungUp.
func isOrderly(end error) bool {
	return slices.Contains([]error{tcp.ErrHungUp, tcp.ErrSilent, tcp.ErrStopping}, end)
}

// update makes a change on which the link's state depends. The CBC's own connections
// come and go, so they clear no fault.
func (l *TCPLink) update(change func()) {
	l.change(func() (fault error, inTouch bool) {
		change()
		return l.unreached, l.present > 0 || l.config.Connect != "" && l.unreached == nil
	})
}

// Indicate says that an area has failed or restarted. indication gives the RESTART
// or FAILURE for one CBC, and is called at once for each that is connected. The
// others get theirs from Handler.Greet. Indicate does not block.
func (l *TCPLink) Indicate(area cbs.SAI, indication func(cbc netip.Addr) Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.indications.add(area)
	for _, conn := range l.conns {
		conn.Announce(l.encode(indication(conn.Remote.Addr())))
	}
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// serve sees a connection through, until it has been silent for patience if that
// is not 0. It returns why the connection ended.
func (l *TCPLink) serve(ctx context.Context, conn *tcp.Conn, patience time.Duration, greeted func()) error {
	if err := conn.Probe(); err != nil {
		l.log.WithError(err).Warn("cannot set up TCP probes, so a dead CBC may go unnoticed")
	}
	// A CBC may hold a connection open with nothing to say, which a port scan does not.
	var counted sync.Once
	var isPresent bool
	present := func() {
		counted.Do(func() { l.update(func() { l.present, isPresent = l.present+1, true }) })
	}
	defer time.AfterFunc(linger, present).Stop()
	defer func() {
		l.locked(func() { l.conns = slices.DeleteFunc(l.conns, func(c *tcp.Conn) bool { return c == conn }) })
		if counted.Do(func() {}); isPresent && ctx.Err() == nil {
			l.update(func() { l.present-- })
		}
	}()
	return conn.Serve(ctx, func() error {
		l.greet(conn)
		greeted()
		return l.read(conn, patience, present)
	})
}

func (l *TCPLink) greet(conn *tcp.Conn) {
	conn.Answer(conn.Reserve(0)) // from here on, announcements go out
	var untold []cbs.SAI
	l.locked(func() { l.conns, untold = append(l.conns, conn), l.indications.untold(conn.Remote.Addr()) })
	l.handler.Greet(conn.Remote.Addr(), untold, func(messages ...Message) {
		for _, m := range messages {
			conn.Announce(l.encode(m))
		}
	})
}

func (l *TCPLink) read(conn *tcp.Conn, patience time.Duration, present func()) error {
	// A CBC reads the indications on its way to a reply, which a port scan does not.
	prove := func() {
		present()
		l.admission.Prove(conn)
		l.locked(func() { l.indications.told(conn.Remote.Addr()) })
	}
	for {
		octets, err := conn.Receive(patience, ReadMessage)
		if f, ok := errors.AsType[*fault](err); ok {
			conn.Answer(conn.Reserve(0), l.refuse(f, conn.Remote))
			return fmt.Errorf("the next message cannot be found: %w", f)
		} else if err != nil {
			return err
		}
		turn := conn.Reserve(len(octets))
		if turn == nil {
			return tcp.ErrStopping // or it was dropped, and that reason stands
		}
		answer := l.receive(octets, conn.Remote, prove)
		go func() {
			if octets := answer(); octets != nil {
				conn.Answer(turn, octets)
			} else {
				conn.Answer(turn)
			}
		}()
	}
}
