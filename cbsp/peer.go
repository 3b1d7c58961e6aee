package cbsp

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/tcp"
)

// Peer is one connection of a [Link]. What is sent to a Peer that is gone is
// dropped.
type Peer struct {
	link     *Link
	conn     *tcp.Conn
	log      logrus.FieldLogger
	greeting *tcp.Turn
	name     string // in its certificate

	keepAlive time.Duration // the period that the CBC gave last; the reader's own
	osmocom   atomic.Bool   // it has shown that dialect, which is not the link's
	arrival   sync.Once     // of markUp
	up        bool          // the link's mutex guards it
}

// Call is a request that waits for its answer.
type Call struct {
	Request Request
	Peer    *Peer
	Arrived time.Time
	turn    *tcp.Turn
}

// Answer sends the reply, once all earlier requests of the peer have theirs. It
// does not block, and may be called from any goroutine.
func (c *Call) Answer(reply Message) { c.Peer.conn.Answer(c.turn, c.Peer.encode(reply)) }

// Greet sends the messages that open the connection: RESTART for the cells that
// work and FAILURE for the rest. They stand for every [Link.Announce] before
// them. It does not block, and may be called from any goroutine.
func (p *Peer) Greet(messages ...Message) {
	octets := make([][]byte, len(messages))
	for i, m := range messages {
		octets[i] = p.encode(m)
	}
	p.conn.Answer(p.greeting, octets...)
}

// Announce is [Link.Announce] to this peer alone.
func (p *Peer) Announce(m Message) { p.conn.Announce(p.encode(m)) }

// encode never fails, as a CBC that gets no answer at all can only wait.
func (p *Peer) encode(m Message) []byte {
	octets, err := p.dialect().Encode(m)
	if err != nil {
		p.log.WithError(err).Error("cannot encode a CBSP message; sending ERROR INDICATION in its place")
		return p.encode(&ErrorIndication{Cause: UnspecifiedError})
	}
	return octets
}

// Addr is the peer's address.
func (p *Peer) Addr() netip.AddrPort { return p.conn.Remote }

func newPeer(l *Link, socket net.Conn) *Peer {
	p := &Peer{link: l, conn: tcp.NewConn(socket, l.config.DeadAfter, l.config.Tap)}
	p.log = l.config.Log.WithField("peer", p.Addr().String())
	p.greeting = p.conn.Reserve(0)
	return p
}

const handshakeTimeout = 10 * time.Second

func (p *Peer) serve(ctx context.Context, h Handler) {
	err := p.secure(ctx)
	if err != nil {
		p.conn.Drop(err)
		p.link.remove(p, err)
		p.link.failedToConnect(p.log, err)
		return
	}
	if wait := p.link.config.UpAfter; wait > 0 {
		defer time.AfterFunc(wait, p.markUp).Stop()
	} else {
		p.markUp()
	}

	err = p.conn.Serve(ctx, func() error {
		h.Up(p)
		return p.read(h)
	})
	p.arrival.Do(func() {}) // it is too late for that
	switch wasUp := p.link.remove(p, err); {
	case errors.Is(err, tcp.ErrStopping):
		p.log.Info("CBSP connection is closed")
	case wasUp:
		p.log.WithError(err).Warn("CBSP connection is down")
		p.link.config.Changed()
	default:
		p.link.failedToConnect(p.log, errBrief)
	}
	h.Down(p, err)
}

// errBrief stands for reasons that differ from one try to the next, so as to be logged once.
var errBrief = errors.New("the connection ended at once, before the CBC had spoken")

func (p *Peer) markUp() {
	p.arrival.Do(func() {
		p.link.markUp(p)
		p.log.Info("CBSP connection is up")
		p.link.config.Changed()
	})
}

// secure sets up the probes and, if it is configured, TLS.
func (p *Peer) secure(ctx context.Context) error {
	c := p.link.tls.Load()
	if err := p.conn.Probe(); err != nil {
		p.log.WithError(err).Warn("cannot set up TCP probes, so a dead CBC may go unnoticed")
	}
	if c == nil {
		return nil
	}
	side := tls.Client
	if p.link.listener != nil {
		side = tls.Server
	}
	var conn *tls.Conn
	p.conn.Wrap(func(socket net.Conn) net.Conn {
		conn = side(socket, c)
		return conn
	})
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if err := conn.HandshakeContext(ctx); err != nil {
		return fmt.Errorf("TLS handshake: %w", err)
	}
	p.name = nameIn(conn.ConnectionState())
	p.link.admission.Prove(p.conn)
	return nil
}

func (p *Peer) read(h Handler) error {
	for {
		octets, err := p.receive()
		if fault, ok := errors.AsType[*messageFault](err); ok {
			p.refuse(p.conn.Reserve(0), fault)
		}
		if err != nil {
			return err
		}
		arrived := time.Now()
		p.markUp()
		t := p.conn.Reserve(len(octets))
		if t == nil {
			return tcp.ErrStopping // or it was dropped, and that reason stands
		}
		if request := p.screen(t, octets); request != nil {
			h.Handle(&Call{Request: request, Peer: p, Arrived: arrived, turn: t})
		}
	}
}

// receive waits for the next message for as long as the CBC can be thought alive.
func (p *Peer) receive() ([]byte, error) {
	var patience time.Duration
	if p.keepAlive > 0 {
		patience = p.keepAlive + p.link.config.DeadAfter
	}
	octets, err := p.conn.Receive(patience, ReadMessage)
	if errors.Is(err, tcp.ErrSilent) {
		err = fmt.Errorf("the CBC promised a KEEP-ALIVE every %v, and has been silent for %v", p.keepAlive, patience)
	}
	return octets, err
}

// screen answers what the link can answer itself, and returns any other request.
func (p *Peer) screen(t *tcp.Turn, octets []byte) Request {
	l := p.link
	m, bent, fault := p.decode(octets)
	if fault != nil {
		p.refuse(t, fault)
		return nil
	}
	if bent != "" {
		l.count(&l.status.Tolerated)
		p.log.WithFields(logrus.Fields{"type": m.Type().String(), "fault": bent}).Warn("accepted a CBSP message that bends a rule")
	}
	switch m := m.(type) {
	case Request:
		l.admission.Prove(p.conn)
		return m
	case *KeepAlive:
		l.admission.Prove(p.conn)
		p.keepAlive = m.Period
		p.conn.Answer(t, p.encode(&KeepAliveComplete{}))
	case *ErrorIndication:
		p.log.WithField("cause", m.Cause.String()).Warn("the CBC did not understand a message")
		p.conn.Answer(t)
	default:
		p.refuse(t, &messageFault{cause: UnrecognisedMessage, reason: fmt.Sprintf("%v is for a BSC to send, not to receive", m.Type())})
	}
	return nil
}

func (p *Peer) refuse(t *tcp.Turn, fault *messageFault) {
	l := p.link
	l.count(&l.status.Malformed)
	p.log.WithError(fault).WithField("cause", fault.cause.String()).Warn("refused a faulty CBSP message")
	if reply := fault.reply(l.config.Cells); reply != nil {
		p.conn.Answer(t, p.encode(reply))
	} else {
		p.conn.Answer(t)
	}
}
