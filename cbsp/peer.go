package cbsp

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/sirupsen/logrus"
)

// Peer is one connection of a [Link]. What is sent to a Peer that is gone is
// dropped.
type Peer struct {
	link          *Link
	socket        net.Conn
	local, remote netip.AddrPort
	log           logrus.FieldLogger
	out           *outbox
	greeting      *turn

	keepAlive time.Duration // the period that the CBC gave last; the reader's own

	// The link's mutex guards these.
	up    bool
	heard time.Time // zero until the peer is proven
}

// Call is a request that waits for its answer.
type Call struct {
	Request Request
	Peer    *Peer
	Arrived time.Time
	turn    *turn
}

// Answer sends the reply, once all earlier requests of the peer have theirs. It
// does not block, and may be called from any goroutine.
func (c *Call) Answer(reply Message) { c.Peer.out.answer(c.turn, c.Peer.link.encode(reply)) }

// Greet sends the messages that open the connection: RESTART for the cells that
// work and FAILURE for the rest. They stand for every [Link.Announce] before
// them. It does not block, and may be called from any goroutine.
func (p *Peer) Greet(messages ...Message) {
	octets := make([][]byte, len(messages))
	for i, m := range messages {
		octets[i] = p.link.encode(m)
	}
	p.out.answer(p.greeting, octets...)
}

// Addr is the peer's address.
func (p *Peer) Addr() netip.AddrPort { return p.remote }

func newPeer(l *Link, socket net.Conn) *Peer {
	p := &Peer{link: l, socket: socket, local: addrPort(socket.LocalAddr()), remote: addrPort(socket.RemoteAddr())}
	p.log = l.config.Log.WithField("peer", p.remote.String())
	p.out = newOutbox(func(m []byte) { p.tap(p.local, p.remote, m) }, func() { socket.Close() })
	if tcp, ok := socket.(*net.TCPConn); ok && l.config.TLS == nil {
		p.out.writeNow = func(octets []byte) int { return writeNow(tcp, octets) }
	}
	p.greeting = p.out.reserve(0)
	return p
}

func (p *Peer) tap(from, to netip.AddrPort, message []byte) {
	if tap := p.link.config.Tap; tap != nil {
		tap(from, to, message)
	}
}

func (p *Peer) drop(reason error) { p.out.end(reason) }

const (
	handshakeTimeout = 10 * time.Second
	// How long the last answers get when the link stops, or the peer has sent its last.
	stopTimeout  = time.Second
	drainTimeout = 10 * time.Second
)

var (
	errStopping = errors.New("the BSC is stopping")
	errHungUp   = errors.New("the CBC closed the connection")
)

func (p *Peer) serve(ctx context.Context, h Handler) {
	conn, err := p.secure(ctx)
	if err != nil {
		p.drop(err)
		p.link.remove(p, err)
		p.link.failedToConnect(p.log, err)
		return
	}
	p.link.markUp(p)
	p.log.Info("CBSP connection is up")

	written := make(chan struct{})
	go func() {
		defer close(written)
		p.write(conn)
		if ctx.Err() != nil {
			p.drop(errStopping)
		}
	}()
	defer context.AfterFunc(ctx, func() {
		p.out.close()
		select {
		case <-written:
		case <-time.After(stopTimeout):
		}
		p.drop(errStopping)
	})()

	h.Up(p)
	err = p.read(conn, h)

	// A peer that has only closed its sending half still gets its answers.
	giveUp := time.AfterFunc(drainTimeout, func() { p.drop(err) })
	p.out.awaitAnswers()
	p.out.close()
	<-written
	giveUp.Stop()
	p.drop(err)

	err = p.out.reason()
	p.link.remove(p, err)
	if errors.Is(err, errStopping) {
		p.log.Info("CBSP connection is closed")
	} else {
		p.log.WithError(err).Warn("CBSP connection is down")
	}
	h.Down(p, err)
}

// secure returns the stream that carries the messages.
func (p *Peer) secure(ctx context.Context) (net.Conn, error) {
	c := &p.link.config
	if tcp, ok := p.socket.(*net.TCPConn); ok {
		if err := probe(tcp, c.DeadAfter); err != nil {
			p.log.WithError(err).Warn("cannot set up TCP probes, so a dead CBC may go unnoticed")
		}
	}
	if c.TLS == nil {
		return p.socket, nil
	}
	side := tls.Client
	if c.Listen != "" {
		side = tls.Server
	}
	conn := side(p.socket, c.TLS)
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, fmt.Errorf("TLS handshake: %w", err)
	}
	p.link.heardFrom(p, time.Now())
	return conn, nil
}

func (p *Peer) write(conn net.Conn) {
	// Each piece has its own deadline, so a slow reader is not taken for a dead one.
	const piece = 16 << 10
	for octets := p.out.next(0); len(octets) > 0; octets = p.out.next(len(octets)) {
		for part := range slices.Chunk(octets, piece) {
			_ = conn.SetWriteDeadline(time.Now().Add(p.link.config.DeadAfter)) // Write reports a closed socket
			_, err := conn.Write(part)
			if errors.Is(err, os.ErrDeadlineExceeded) {
				err = errNotReading
			}
			if err != nil {
				p.drop(err)
				return
			}
		}
	}
}

func (p *Peer) read(conn net.Conn, h Handler) error {
	stream := bufio.NewReader(conn)
	for {
		octets, err := p.receive(conn, stream)
		if fault, ok := errors.AsType[*messageFault](err); ok {
			p.refuse(p.out.reserve(0), fault)
		}
		if err != nil {
			return err
		}
		arrived := time.Now()
		p.tap(p.remote, p.local, octets)
		t := p.out.reserve(len(octets))
		if t == nil {
			return errStopping // or it was dropped, and that reason stands
		}
		if request := p.screen(t, octets, arrived); request != nil {
			h.Handle(&Call{Request: request, Peer: p, Arrived: arrived, turn: t})
		}
	}
}

// receive waits for the next message for as long as the CBC can be thought alive.
func (p *Peer) receive(conn net.Conn, stream *bufio.Reader) ([]byte, error) {
	deadAfter := p.link.config.DeadAfter
	var deadline time.Time
	if p.keepAlive > 0 {
		deadline = time.Now().Add(p.keepAlive + deadAfter)
	}
	_ = conn.SetReadDeadline(deadline) // Read reports a closed socket
	switch _, err := stream.Peek(1); {
	case errors.Is(err, io.EOF):
		return nil, errHungUp
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, fmt.Errorf("the CBC promised a KEEP-ALIVE every %v, and has been silent for %v", p.keepAlive, p.keepAlive+deadAfter)
	case err != nil:
		return nil, err
	}

	_ = conn.SetReadDeadline(time.Now().Add(deadAfter))
	octets, err := ReadMessage(stream)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("%w in the middle of a message", errHungUp)
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("a message was still not whole after %v", deadAfter)
	}
	return octets, err
}

// screen answers what the link can answer itself, and returns any other request.
func (p *Peer) screen(t *turn, octets []byte, arrived time.Time) Request {
	l := p.link
	m, bent, fault := l.config.Dialect.decode(octets)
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
		l.heardFrom(p, arrived)
		return m
	case *KeepAlive:
		l.heardFrom(p, arrived)
		p.keepAlive = m.Period
		p.out.answer(t, l.encode(&KeepAliveComplete{}))
	case *ErrorIndication:
		p.log.WithField("cause", m.Cause.String()).Warn("the CBC did not understand a message")
		p.out.answer(t)
	default:
		p.refuse(t, &messageFault{cause: UnrecognisedMessage, reason: fmt.Sprintf("%v is for a BSC to send, not to receive", m.Type())})
	}
	return nil
}

func (p *Peer) refuse(t *turn, fault *messageFault) {
	l := p.link
	l.count(&l.status.Malformed)
	p.log.WithError(fault).WithField("cause", fault.cause.String()).Warn("refused a faulty CBSP message")
	if reply := fault.reply(l.config.Cells); reply != nil {
		p.out.answer(t, l.encode(reply))
	} else {
		p.out.answer(t)
	}
}
