package relay

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

var (
	errRemoved = errors.New("the link is no longer configured")
	errChanged = errors.New("the core's address was changed")
)

// link is one listener, and the stacks that have connected to it.
type link struct {
	kind  *kind
	log   logrus.FieldLogger
	allow *allow.List
	dial  func(context.Context, Spec) (sctp.Conn, error)

	// These are the Relay's, and nil for a link that stands alone.
	clock   *stallClock
	garbage *garbage

	ctx     context.Context
	stop    context.CancelFunc
	serving sync.WaitGroup

	// mu guards what follows, and the pairs' filters. Nothing that holds it waits.
	mu       sync.Mutex
	spec     Spec
	listener sctp.Listener // nil until it is bound
	unbound  error         // why it is not
	pairs    []*pair       // oldest first
	live     *pair         // of a kind with one stack: the latest to be let in, which may have ended
	lastID   uint32        // of pairs, requests and kept messages alike, so it gives their order
	agent    *attachment   // may be nil
	backlog
}

func newLink(s Spec, log logrus.FieldLogger) (*link, error) {
	k := kinds[s.Kind]
	if k == nil {
		return nil, fmt.Errorf("this relay knows no link of the kind %q; restart it", s.Kind)
	}
	l := &link{kind: k, spec: s, log: log.WithField("link", s.String()), allow: allow.New(s.Allow), dial: k.dial}
	l.ctx, l.stop = context.WithCancel(context.Background())
	return l, nil
}

func (l *link) settings() Spec {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.spec
}

// update takes a spec with the same listener.
func (l *link) update(s Spec) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.spec.keepsConnections(s) {
		for _, p := range l.pairs {
			p.stack.End(errChanged)
		}
	}
	l.spec = s
	l.allow.Set(s.Allow)
}

func (l *link) isBound() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.listener != nil
}

// bind opens the listener, and tells the agent how that went. serve must follow.
func (l *link) bind() error {
	s := l.settings()
	listener, err := l.kind.listen(s, l.allow, l.log)
	if err != nil {
		listener, err = nil, fmt.Errorf("listening for %s on %s: %w", l.kind.stack, s.Listen.Address, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if fmt.Sprint(err) != fmt.Sprint(l.unbound) {
		if err != nil {
			l.log.WithError(err).Warn("cannot listen")
		} else {
			l.log.Info("is listening now")
		}
		l.tell(faultFrame(frameListening, 0, err))
	}
	l.listener, l.unbound = listener, err
	return err
}

func (l *link) serve() { l.serving.Go(l.accept) }

func (l *link) accept() {
	places := make(chan struct{}, l.kind.places)
	retry := backoff.Backoff{Min: 10 * time.Millisecond, Max: time.Second}
	for {
		conn, err := l.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			l.log.WithError(err).Errorf("cannot accept %s", l.kind.stack)
			backoff.Sleep(l.ctx, retry.Next())
			continue
		}
		retry.Reset()
		select {
		case places <- struct{}{}:
			l.serving.Go(func() {
				l.relay(conn)
				<-places
			})
		default:
			turnedAway(l.log, conn.RemoteAddr(), fmt.Errorf("%d others are connected already", l.kind.places))
			conn.Abort()
		}
	}
}

func turnedAway(log logrus.FieldLogger, peer netip.AddrPort, why error) {
	log.WithError(why).WithField("peer", peer.String()).Warn("turned away a connection")
}

// close sends what is queued, and ends every connection.
func (l *link) close() {
	l.stop()
	l.mu.Lock()
	listener := l.listener
	if l.agent != nil {
		l.agent.events.end(errRemoved)
	}
	l.mu.Unlock()
	if listener != nil {
		_ = listener.Close()
	}
	l.serving.Wait()
}

func (l *link) nextID() uint32 {
	l.lastID++
	return l.lastID
}
