package sctp

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// testNet is a network in memory, for tests in a synctest bubble.
type testNet struct {
	*testing.T
	options Options

	mu      sync.Mutex
	sockets map[netip.AddrPort]*testSocket
	sent    time.Duration
	// fate gives the delay of each copy of a packet that arrives.
	fate func(p packet) []time.Duration
}

const serverPort, clientPort = 36412, 40000

func at(port uint16) netip.AddrPort { return netip.AddrPortFrom(netip.IPv6Loopback(), port) }

func arrives(packet) []time.Duration { return []time.Duration{5 * time.Millisecond} }
func lost(packet) []time.Duration    { return nil }

func simulate(t *testing.T, test func(n *testNet)) {
	synctest.Test(t, func(t *testing.T) {
		n := &testNet{T: t, options: Options{Transport: UDP}, sockets: map[netip.AddrPort]*testSocket{}, fate: arrives}
		n.must(n.options.complete())
		test(n)
	})
}

func (n *testNet) must(err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
}

func (n *testNet) setFate(fate func(packet) []time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.fate = fate
}

// socket takes the port from whoever had it, as after a crash.
func (n *testNet) socket(port uint16) *testSocket {
	n.mu.Lock()
	defer n.mu.Unlock()
	s := &testSocket{net: n, address: at(port), arrived: make(chan datagram, 4096)}
	s.open, s.close = context.WithCancel(context.Background())
	n.sockets[s.address] = s
	return s
}

func (n *testNet) listen() *userListener {
	l := newUserListener(n.socket(serverPort), at(serverPort), n.options)
	n.Cleanup(func() { l.Close() })
	return l
}

func (n *testNet) dial(port uint16) (*association, error) {
	ctx, cancel := context.WithTimeout(n.Context(), n.options.DeadAfter)
	defer cancel()
	a, err := initiate(ctx, n.socket(port), n.options, terms{
		path: path{at(port).Addr(), at(serverPort)}, header: header{source: port, destination: serverPort},
	})
	if err == nil {
		n.Cleanup(a.Abort)
	}
	return a, err
}

func (n *testNet) connect(l *userListener, port uint16) (client, server *association) {
	n.Helper()
	client, err := n.dial(port)
	n.must(err)
	accepted, err := l.Accept()
	n.must(err)
	n.Cleanup(accepted.Abort)
	return client, accepted.(*association)
}

func (n *testNet) pair() (client, server *association) { return n.connect(n.listen(), clientPort) }

func (n *testNet) expect(c Conn, want []byte) {
	n.Helper()
	if m, err := c.Read(); err != nil || !bytes.Equal(m.Data, want) {
		n.Fatalf("read %d octets (%.8x), error %v; want %d (%.8x)", len(m.Data), m.Data, err, len(want), want)
	}
}

func (n *testNet) expectEnd(c Conn, want error) {
	n.Helper()
	if m, err := c.Read(); !errors.Is(err, want) {
		n.Fatalf("read %d octets, error %v; want the error %q", len(m.Data), err, want)
	}
}

// works sends a message each way.
func (n *testNet) works(a, b Conn) {
	n.Helper()
	for _, ends := range [][2]Conn{{a, b}, {b, a}} {
		n.must(ends[0].Write(Message{Data: []byte("alive")}))
		n.expect(ends[1], []byte("alive"))
	}
}

type datagram struct {
	octets []byte
	from   netip.AddrPort
}

type testSocket struct {
	net      *testNet
	address  netip.AddrPort
	arrived  chan datagram
	deadline time.Time
	open     context.Context
	close    context.CancelFunc
}

func (s *testSocket) send(b []byte, to path) error {
	n := s.net
	n.mu.Lock()
	defer n.mu.Unlock()
	if receiver := n.sockets[to.remote]; receiver != nil && n.sockets[s.address] == s {
		p, _ := parsePacket(b)
		for _, delay := range n.fate(p) {
			n.sent++ // a nanosecond each keeps packets of one instant in order
			time.AfterFunc(delay+n.sent, func() {
				select {
				case receiver.arrived <- datagram{b, s.address}:
				default:
				}
			})
		}
	}
	return nil
}

func (s *testSocket) receive() ([]byte, path, error) {
	var timeout <-chan time.Time
	if !s.deadline.IsZero() {
		timeout = time.After(time.Until(s.deadline))
	}
	select {
	case d := <-s.arrived:
		return d.octets, path{s.address.Addr(), d.from}, nil
	case <-timeout:
		return nil, path{}, os.ErrDeadlineExceeded
	case <-s.open.Done():
		return nil, path{}, net.ErrClosed
	}
}

func (s *testSocket) SetReadDeadline(t time.Time) error { s.deadline = t; return nil }
func (s *testSocket) Close() error                      { s.close(); return nil }

// ask sends a packet to the listener, and returns the answer if there is one.
func (s *testSocket) ask(octets []byte) (packet, bool) {
	_ = s.send(octets, path{remote: at(serverPort)})
	s.deadline = time.Now().Add(time.Second)
	b, _, _ := s.receive()
	return parsePacket(b)
}

func data(tsn uint32, flags uint8, stream uint16, payload []byte) chunk {
	v := be.AppendUint32(be.AppendUint16(be.AppendUint16(be.AppendUint32(nil, tsn), stream), 0), 18)
	return chunk{chunkData, flags, append(v, payload...)}
}

const whole = flagBegin | flagEnd
