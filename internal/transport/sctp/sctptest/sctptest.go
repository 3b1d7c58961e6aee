// Package sctptest holds the behaviour that every SCTP transport must show, so
// that the same tests run on this host and on a guest's kernel.
package sctptest

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Message makes a message whose contents follow from its stream and size.
func Message(stream uint16, size int) sctp.Message {
	data := make([]byte, 0, size+8)
	for random := rand.NewPCG(uint64(stream), uint64(size)); len(data) < size; {
		data = binary.LittleEndian.AppendUint64(data, random.Uint64())
	}
	return sctp.Message{Stream: stream, PPID: 18 + uint32(stream)<<16, Data: data[:size]}
}

// Send writes a message.
func Send(t testing.TB, c sctp.Conn, m sctp.Message) {
	t.Helper()
	if err := c.Write(m); err != nil {
		t.Fatalf("writing %d octets on stream %d: %v", len(m.Data), m.Stream, err)
	}
}

// Expect reads a message, which must be want.
func Expect(t testing.TB, c sctp.Conn, want sctp.Message) {
	t.Helper()
	got, err := c.Read()
	if err != nil || got.Stream != want.Stream || got.PPID != want.PPID || !bytes.Equal(got.Data, want.Data) {
		t.Fatalf("read %d octets on stream %d with PPID %d, error %v; want the %d octets sent on stream %d with PPID %d",
			len(got.Data), got.Stream, got.PPID, err, len(want.Data), want.Stream, want.PPID)
	}
}

// ExpectEnd reads, which must fail with want.
func ExpectEnd(t testing.TB, c sctp.Conn, want error) {
	t.Helper()
	if m, err := c.Read(); !errors.Is(err, want) {
		t.Fatalf("read %d octets, error %v; want the error %q", len(m.Data), err, want)
	}
}

// Listen starts a listener that ends with the test.
func Listen(t testing.TB, address string, o sctp.Options) sctp.Listener {
	t.Helper()
	l, err := sctp.Listen(address, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

// Dial opens an association that ends with the test.
func Dial(t testing.TB, address string, o sctp.Options) sctp.Conn {
	t.Helper()
	c, err := sctp.Dial(t.Context(), address, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Abort)
	return c
}

// Accept accepts an association that ends with the test.
func Accept(t testing.TB, l sctp.Listener) sctp.Conn {
	t.Helper()
	c, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Abort)
	return c
}

// Run tests a transport against itself on a loopback address.
func Run(t *testing.T, transport sctp.Transport, loopback netip.Addr) {
	s := suite{transport, loopback}
	t.Run("both ends agree on the terms", s.terms)
	t.Run("messages of any size arrive whole", s.sizes)
	t.Run("each stream keeps its order", s.order)
	t.Run("a bad message is refused and harms nothing", s.badMessages)
	t.Run("close delivers what is queued", s.close)
	t.Run("abort reaches the peer", s.abort)
	t.Run("close unblocks read and write", s.unblock)
	t.Run("a stranger is refused until allowed", s.stranger)
	t.Run("associations outlive their listener", s.outlive)
	t.Run("a port has one listener", s.port)
	t.Run("dial obeys its context", s.cancel)
}

type suite struct {
	transport sctp.Transport
	loopback  netip.Addr
}

func (s suite) listen(t *testing.T, o sctp.Options) sctp.Listener {
	o.Transport = s.transport
	return Listen(t, netip.AddrPortFrom(s.loopback, 0).String(), o)
}

func (s suite) towards(l sctp.Listener) (string, sctp.Options) {
	return l.Addr().String(), sctp.Options{Transport: s.transport, UDPPort: l.Addr().Port()}
}

func (s suite) connect(t *testing.T, l sctp.Listener) (client, server sctp.Conn) {
	address, o := s.towards(l)
	return Dial(t, address, o), Accept(t, l)
}

func (s suite) pair(t *testing.T) (client, server sctp.Conn) {
	return s.connect(t, s.listen(t, sctp.Options{}))
}

func (s suite) terms(t *testing.T) {
	l := s.listen(t, sctp.Options{Streams: 5})
	client, server := s.connect(t, l)
	if client.Streams() != 5 || server.Streams() != 5 {
		t.Errorf("%d and %d streams, want 5", client.Streams(), server.Streams())
	}
	if client.RemoteAddr() != l.Addr() || server.LocalAddr() != l.Addr() || client.LocalAddr() != server.RemoteAddr() {
		t.Errorf("listening on %v, the client has %v to %v and the server %v to %v",
			l.Addr(), client.LocalAddr(), client.RemoteAddr(), server.LocalAddr(), server.RemoteAddr())
	}
	if client.Transport() != s.transport || server.Transport() != s.transport {
		t.Errorf("the transports are %s and %s", client.Transport(), server.Transport())
	}
}

func (s suite) sizes(t *testing.T) {
	client, server := s.pair(t)
	for i, size := range []int{1, 2, 3, 1172, 1173, 8192, 8193, 460_000, sctp.MaxMessage} {
		m := Message(uint16(i), size)
		Send(t, client, m)
		Expect(t, server, m)
		Send(t, server, m)
		Expect(t, client, m)
	}
}

func (s suite) order(t *testing.T) {
	const count = 1000
	client, server := s.pair(t)
	nth := func(i int) sctp.Message { return Message(uint16(i%sctp.DefaultStreams), 1+i) }
	written := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < count && err == nil; i++ {
			err = client.Write(nth(i))
		}
		written <- err
	}()
	var arrived [sctp.DefaultStreams]int
	for range count {
		m, err := server.Read()
		if err != nil {
			t.Fatal(err)
		}
		if want := nth(arrived[m.Stream]*len(arrived) + int(m.Stream)); !bytes.Equal(m.Data, want.Data) {
			t.Fatalf("stream %d gave %d octets, want the message of %d", m.Stream, len(m.Data), len(want.Data))
		}
		arrived[m.Stream]++
	}
	if err := <-written; err != nil {
		t.Fatal(err)
	}
}

func (s suite) badMessages(t *testing.T) {
	client, server := s.pair(t)
	if err := client.Write(Message(0, sctp.MaxMessage+1)); !errors.Is(err, sctp.ErrTooLarge) {
		t.Errorf("too large: %v", err)
	}
	if client.Write(Message(0, 0)) == nil || client.Write(Message(client.Streams(), 1)) == nil {
		t.Error("an empty message, or one on a stream that does not exist, was taken")
	}
	Send(t, client, Message(0, 9))
	Expect(t, server, Message(0, 9))
}

func (s suite) close(t *testing.T) {
	client, server := s.pair(t)
	for size := 1000; size < 1020; size++ {
		Send(t, client, Message(1, size))
	}
	if err := client.Close(); err != nil {
		t.Fatal(err)
	}
	for size := 1000; size < 1020; size++ {
		Expect(t, server, Message(1, size))
	}
	ExpectEnd(t, server, io.EOF)
	if err := server.Write(Message(0, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("writing after the peer's shutdown: %v", err)
	}
	if err := errors.Join(server.Close(), client.Close()); err != nil {
		t.Errorf("closing what has ended: %v", err)
	}
}

func (s suite) abort(t *testing.T) {
	client, server := s.pair(t)
	server.Abort()
	ExpectEnd(t, client, sctp.ErrAborted)
	ExpectEnd(t, server, net.ErrClosed)
	if err := client.Write(Message(0, 1)); !errors.Is(err, sctp.ErrAborted) {
		t.Errorf("writing after the peer's abort: %v", err)
	}
}

func (s suite) unblock(t *testing.T) {
	client, _ := s.pair(t) // the server never reads
	ended := make(chan error)
	go func() {
		_, err := client.Read()
		ended <- err
	}()
	for range 2 { // after which the peer's window is closed
		Send(t, client, Message(0, 120_000))
	}
	go func() {
		var err error
		for m := Message(0, 120_000); err == nil; {
			err = client.Write(m)
		}
		ended <- err
	}()
	_ = client.Close() // it aborts unless the peer took everything
	for range 2 {
		if err := <-ended; !errors.Is(err, net.ErrClosed) {
			t.Errorf("unblocked with %v", err)
		}
	}
}

func (s suite) stranger(t *testing.T) {
	allowed := allow.New([]netip.Prefix{netip.MustParsePrefix("198.51.100.0/24")})
	refused := make(chan netip.AddrPort, 100)
	l := s.listen(t, sctp.Options{Allow: allowed, Refused: func(peer netip.AddrPort, _ error) { refused <- peer }})
	address, o := s.towards(l)
	// The kernel completes a handshake before we can refuse it.
	if c, err := sctp.Dial(t.Context(), address, o); err == nil {
		ExpectEnd(t, c, sctp.ErrAborted)
		c.Abort()
	} else if !errors.Is(err, syscall.ECONNREFUSED) && !errors.Is(err, sctp.ErrAborted) {
		t.Errorf("a stranger's dial: %v", err)
	}
	if peer := <-refused; peer.Addr() != s.loopback {
		t.Errorf("refused %v", peer)
	}
	allowed.Set(nil)
	client, server := s.connect(t, l)
	Send(t, client, Message(0, 9))
	Expect(t, server, Message(0, 9))
}

func (s suite) outlive(t *testing.T) {
	l := s.listen(t, sctp.Options{})
	client, server := s.connect(t, l)
	l.Close()
	if _, err := l.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Errorf("accepting after Close: %v", err)
	}
	address, o := s.towards(l)
	if _, err := sctp.Dial(t.Context(), address, o); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Errorf("dialling a closed listener: %v", err)
	}
	Send(t, client, Message(0, 9))
	Expect(t, server, Message(0, 9))
}

func (s suite) port(t *testing.T) {
	l := s.listen(t, sctp.Options{})
	_, server := s.connect(t, l)
	o := sctp.Options{Transport: s.transport}
	if _, err := sctp.Listen(l.Addr().String(), o); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a second listener: %v", err)
	}
	server.Abort()
	l.Close()
	Listen(t, l.Addr().String(), o)
}

func (s suite) cancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	address, o := s.towards(s.listen(t, sctp.Options{}))
	if _, err := sctp.Dial(ctx, address, o); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
