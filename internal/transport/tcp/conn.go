// Package tcp carries a CBC's requests and their answers over TCP, for CBSP and
// SABP alike. It keeps the answers in the order of the requests, bounds what a
// peer can make us hold, finds a dead one, and decides who keeps a connection
// when there are too many.
package tcp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync/atomic"
	"time"
)

// How long the last answers get when the link stops, or the peer has sent its last.
const (
	stopTimeout  = time.Second
	drainTimeout = 10 * time.Second
)

// Why a connection ended.
var (
	ErrStopping = errors.New("the agent is stopping")
	ErrHungUp   = errors.New("the CBC closed the connection")
	ErrSilent   = errors.New("the CBC has been silent for too long")
)

// Conn is one connection with a CBC. What is sent after its end is dropped.
type Conn struct {
	*outbox
	Local, Remote netip.AddrPort

	socket, stream net.Conn
	reader         *bufio.Reader
	deadAfter      time.Duration
	onReceive      func(message []byte)
	heard          atomic.Pointer[time.Time]
}

// NewConn takes over a socket. deadAfter is how long the peer may leave probes
// unanswered, answers unread or a message half sent. tap, if set, sees every message.
func NewConn(socket net.Conn, deadAfter time.Duration, tap func(from, to netip.AddrPort, message []byte)) *Conn {
	if tap == nil {
		tap = func(_, _ netip.AddrPort, _ []byte) {}
	}
	c := &Conn{
		Local: addrPort(socket.LocalAddr()), Remote: addrPort(socket.RemoteAddr()),
		socket: socket, stream: socket, deadAfter: deadAfter,
	}
	c.onReceive = func(m []byte) { tap(c.Remote, c.Local, m) }
	c.outbox = newOutbox(func(m []byte) { tap(c.Local, c.Remote, m) }, func() { socket.Close() })
	if socket, ok := socket.(*net.TCPConn); ok {
		c.writeNow = func(octets []byte) int { return writeNow(socket, octets) }
	}
	return c
}

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	ap := tcp.AddrPort()
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}

// Probe has the kernel watch over the peer.
func (c *Conn) Probe() error {
	if socket, ok := c.socket.(*net.TCPConn); ok {
		return probe(socket, c.deadAfter)
	}
	return nil
}

// Wrap puts a layer such as TLS over the socket, before anything is sent or received.
func (c *Conn) Wrap(layer func(socket net.Conn) net.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stream, c.writeNow = layer(c.socket), nil
}

// Serve sends answers while read runs, and then those that are still owed. When
// ctx ends, it sends those that are ready. It returns why the connection ended.
func (c *Conn) Serve(ctx context.Context, read func() error) error {
	written := make(chan struct{})
	go func() {
		defer close(written)
		c.write()
		if ctx.Err() != nil {
			c.Drop(ErrStopping)
		}
	}()
	defer context.AfterFunc(ctx, func() {
		c.close()
		select {
		case <-written:
		case <-time.After(stopTimeout):
		}
		c.Drop(ErrStopping)
	})()

	err := read()

	// A peer that has only closed its sending half still gets its answers.
	defer time.AfterFunc(drainTimeout, func() { c.Drop(err) }).Stop()
	c.awaitAnswers()
	c.close()
	<-written
	c.Drop(err)
	return c.reason()
}

func (c *Conn) write() {
	// Each piece has its own deadline, so a slow reader is not taken for a dead one.
	const piece = 16 << 10
	for octets := c.next(0); len(octets) > 0; octets = c.next(len(octets)) {
		for part := range slices.Chunk(octets, piece) {
			_ = c.stream.SetWriteDeadline(time.Now().Add(c.deadAfter)) // Write reports a closed socket
			_, err := c.stream.Write(part)
			if errors.Is(err, os.ErrDeadlineExceeded) {
				err = errNotReading
			}
			if err != nil {
				c.Drop(err)
				return
			}
		}
	}
}

// Receive returns the next message, which frame cuts from the stream. It fails
// with ErrSilent if none starts within patience, unless that is 0.
func (c *Conn) Receive(patience time.Duration, frame func(io.Reader) ([]byte, error)) ([]byte, error) {
	if c.reader == nil {
		c.reader = bufio.NewReader(c.stream)
	}
	var deadline time.Time
	if patience > 0 {
		deadline = time.Now().Add(patience)
	}
	_ = c.stream.SetReadDeadline(deadline) // Read reports a closed socket
	switch _, err := c.reader.Peek(1); {
	case errors.Is(err, io.EOF):
		return nil, ErrHungUp
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, ErrSilent
	case err != nil:
		return nil, err
	}

	_ = c.stream.SetReadDeadline(time.Now().Add(c.deadAfter))
	octets, err := frame(c.reader)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("%w in the middle of a message", ErrHungUp)
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("a message was still not whole after %v", c.deadAfter)
	case err == nil:
		c.onReceive(octets)
	}
	return octets, err
}

// Heard is when the peer last proved itself, or zero if it never has.
func (c *Conn) Heard() time.Time {
	if at := c.heard.Load(); at != nil {
		return *at
	}
	return time.Time{}
}
