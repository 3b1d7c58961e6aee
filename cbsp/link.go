package cbsp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/diffserv"
	"github.com/tocsin/tocsin/internal/transport/tcp"
)

// LinkConfig says how a BSC and its CBC find each other.
type LinkConfig struct {
	// Exactly one of Listen and Connect is set, as HOST:PORT.
	Listen, Connect string

	// Bound, if set, makes it no error that Listen cannot be bound: the link keeps
	// trying. Bound is told of each failure, and is given nil once the port is ours.
	Bound func(error)

	// Allow holds the networks that may connect; if it is empty, loopback only.
	Allow []netip.Prefix

	// TLS is nil for plain TCP; see [MutualTLS].
	TLS *tls.Config

	// Dialect is where each connection starts. One that shows itself to be
	// Osmocom's goes on in that dialect.
	Dialect Dialect

	// DSCP marks the packets to the CBC (RFC 2474), from 0 to 63.
	DSCP uint8

	// Cells are the BSC's own, which the refusal of a faulty request names.
	Cells []cbs.CGI

	// DeadAfter is how long a CBC may leave TCP probes unanswered, replies unread,
	// a message half sent or its next KEEP-ALIVE overdue. The default is 30 s.
	DeadAfter time.Duration

	// UpAfter is how long a peer that has not spoken must stay before the status and
	// the log count it. The Handler hears of it at once in any case.
	UpAfter time.Duration

	// Changed, if set, is called from any goroutine when the status may have another
	// Up, Reason or Dialect.
	Changed func()

	// Tap, if set, sees every message. It does not block or keep the octets.
	Tap func(from, to netip.AddrPort, message []byte)

	Log logrus.FieldLogger // may be nil
}

// Handler is the BSC behind a [Link]. The calls for one peer come in order, from
// that peer's goroutine. They may block, which holds back that peer alone, but
// must return once the context of [Link.Run] has ended.
type Handler interface {
	// Up says that a peer has connected. Nothing is sent to it until
	// [Peer.Greet] is called.
	Up(*Peer)

	// Handle takes a valid request, which must get one [Call.Answer].
	Handle(*Call)

	// Down says that a peer that was up is gone.
	Down(peer *Peer, reason error)
}

// LinkStatus is a link's state and its counters since the start.
type LinkStatus struct {
	Up        bool           // some peer is connected
	Peer      netip.AddrPort // the one heard from last
	Since     time.Time      // when Up last changed
	Reason    string         // why it is down
	Dialect   Dialect        // Osmocom if any peer is spoken to in that
	Connects  uint64
	Malformed uint64 // messages refused as faulty
	Tolerated uint64 // messages accepted although they bend a rule
}

// Link is a BSC's end of CBSP. It answers KEEP-ALIVE and faulty messages itself.
// CBSP has no transaction numbers, so it sends all answers in the order of the
// requests, whatever the order in which they are given.
//
// A BSC has one CBC, but cannot tell a CBC that is back from a crash from a port
// scan before it has greeted it. So a listening Link serves a few peers side by
// side, and a new connection does not end an old one.
type Link struct {
	config    LinkConfig
	listener  net.Listener // nil when connecting
	admission tcp.Admission
	tls       atomic.Pointer[tls.Config] // nil for plain TCP

	mu     sync.Mutex // taken before any Peer's
	peers  []*Peer    // oldest first
	status LinkStatus
}

// NewLink checks the configuration and, if it says to listen, binds the port.
func NewLink(c LinkConfig) (*Link, error) {
	if (c.Listen == "") == (c.Connect == "") {
		return nil, errors.New("CBSP needs either an address to listen on or one to connect to")
	}
	_, _, err := net.SplitHostPort(c.Listen + c.Connect)
	if err != nil {
		return nil, fmt.Errorf("CBSP: %w", err)
	}
	if c.Log == nil {
		c.Log = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	}
	if c.Changed == nil {
		c.Changed = func() {}
	}
	c.DeadAfter = cmp.Or(c.DeadAfter, 30*time.Second)
	l := &Link{config: c}
	l.admission.SetAllow(c.Allow)
	l.SetTLS(c.TLS)
	l.status = LinkStatus{Since: time.Now(), Reason: "no CBC has connected yet"}
	if c.Listen != "" {
		marked := net.ListenConfig{Control: diffserv.Control(c.DSCP)}
		if c.Bound != nil {
			l.listener = backoff.ListenWith(marked, c.Listen, c.Bound)
		} else if l.listener, err = marked.Listen(context.Background(), "tcp", c.Listen); err != nil {
			return nil, fmt.Errorf("CBSP: %w", err)
		}
	}
	return l, nil
}

// Addr is the address that the link listens on, or nil.
func (l *Link) Addr() net.Addr {
	if l.listener == nil {
		return nil
	}
	return l.listener.Addr()
}

// Close frees the port of a link that will not be run.
func (l *Link) Close() error {
	if l.listener == nil {
		return nil
	}
	return l.listener.Close()
}

// Run serves the CBC until ctx ends. It then sends the answers that are ready,
// closes every connection and frees the port.
func (l *Link) Run(ctx context.Context, h Handler) {
	if l.listener != nil {
		l.listen(ctx, h)
	} else {
		l.connect(ctx, h)
	}
}

func (l *Link) listen(ctx context.Context, h Handler) {
	var peers sync.WaitGroup
	defer peers.Wait()
	defer l.Close()
	defer context.AfterFunc(ctx, func() { l.Close() })()

	failed := func(err error) { l.config.Log.WithError(err).Error("cannot accept a CBSP connection") }
	for conn := range backoff.Accept(l.listener, failed) {
		if p := l.admit(conn); p != nil {
			peers.Go(func() { p.serve(ctx, h) })
		}
	}
}

const (
	dialTimeout = 10 * time.Second
	// A connection that lasts this long starts the retry delays afresh.
	steadyAfter = 5 * time.Second
)

func (l *Link) connect(ctx context.Context, h Handler) {
	retry := backoff.Backoff{Min: 100 * time.Millisecond, Max: 5 * time.Second}
	dialer := net.Dialer{Timeout: dialTimeout, Control: diffserv.Control(l.config.DSCP)}
	for {
		if conn, err := dialer.DialContext(ctx, "tcp", l.config.Connect); err == nil {
			began := time.Now()
			l.admit(conn).serve(ctx, h)
			if time.Since(began) >= steadyAfter {
				retry.Reset()
			}
		} else if ctx.Err() == nil {
			l.failedToConnect(l.config.Log, err)
		}
		if !backoff.Sleep(ctx, retry.Next()) {
			return
		}
	}
}

// failedToConnect logs a reason only when it is news.
func (l *Link) failedToConnect(log logrus.FieldLogger, reason error) {
	l.mu.Lock()
	news := l.status.Up || l.status.Reason != reason.Error()
	if !l.status.Up {
		l.status.Reason = reason.Error()
	}
	l.mu.Unlock()
	if news {
		log.WithError(reason).Warn("no CBSP connection was made")
		l.config.Changed()
	}
}

// Announce sends a RESTART or FAILURE to every peer that has been greeted, ahead
// of answers that have not been given yet. It does not block.
func (l *Link) Announce(m Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, p := range l.peers {
		p.conn.Announce(p.encode(m))
	}
}

// Status returns the link's state and counters.
func (l *Link) Status() LinkStatus {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.status
	if p := l.current(); p != nil {
		s.Peer = p.Addr()
	}
	s.Dialect = l.config.Dialect
	if slices.ContainsFunc(l.peers, func(p *Peer) bool { return p.osmocom.Load() }) {
		s.Dialect = Osmocom
	}
	return s
}

func (l *Link) count(counter *uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	*counter++
}
