package sctp_test

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/logging"
	pion "github.com/pion/sctp"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
)

// These tests meet pion/sctp as it comes: straight on a UDP socket, with no shim.

var quiet = pion.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: io.Discard})

// answering is a UDP socket that writes to whoever it heard from last.
type answering struct {
	*net.UDPConn
	peer     atomic.Pointer[netip.AddrPort]
	answered atomic.Bool // a heartbeat
}

func (c *answering) Read(b []byte) (int, error) {
	n, from, err := c.ReadFromUDPAddrPort(b)
	c.peer.Store(&from)
	return n, err
}

func (c *answering) Write(b []byte) (int, error) {
	const firstChunk, heartbeatAck = 12, 5
	if b[firstChunk] == heartbeatAck {
		c.answered.Store(true)
	}
	return c.WriteToUDPAddrPort(b, *c.peer.Load())
}

// echoes sends long and short messages through pion and back.
func echoes(t *testing.T, ours sctp.Conn, theirs *pion.Association) {
	t.Helper()
	stream, err := theirs.OpenStream(1, 0)
	if err != nil {
		t.Fatal(err)
	}
	buffer := make([]byte, 1<<16)
	for _, size := range []int{1, 9600, 60_000} {
		m := sctptest.Message(1, size)
		sctptest.Send(t, ours, m)
		_ = stream.SetReadDeadline(time.Now().Add(rigtest.Patience))
		n, ppid, err := stream.ReadSCTP(buffer)
		if err == nil {
			_, err = stream.WriteSCTP(buffer[:n], ppid)
		}
		if err != nil {
			t.Fatal(err)
		}
		sctptest.Expect(t, ours, m)
	}
}

func TestPionAsAPlainServer(t *testing.T) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	socket, accepted := &answering{UDPConn: conn}, make(chan *pion.Association, 1)
	go func() {
		a, _ := pion.ServerWithOptions(pion.WithNetConn(socket), quiet) // Dial reports a failure
		accepted <- a
	}()
	ours := sctptest.Dial(t, "127.0.0.1:36412", sctp.Options{
		Transport: sctp.UDP, UDPPort: conn.LocalAddr().(*net.UDPAddr).AddrPort().Port(), DeadAfter: 3 * time.Second,
	})
	theirs := <-accepted
	defer theirs.Close()

	echoes(t, ours, theirs)
	rigtest.Eventually(t, "pion to answer a heartbeat", socket.answered.Load)
	if err := theirs.Shutdown(t.Context()); err != nil {
		t.Fatal(err)
	}
	if _, err := ours.Read(); !errors.Is(err, io.EOF) {
		t.Errorf("after the shutdown: %v", err)
	}
}

func TestPlainPionClientsGetInAndAreToldApart(t *testing.T) {
	l := sctptest.Listen(t, "127.0.0.1:0", udp)
	join := func() (sctp.Conn, *pion.Association) {
		conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(l.Addr()))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		theirs, err := pion.ClientWithOptions(pion.WithNetConn(conn), quiet)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { theirs.Close() })
		ours := sctptest.Accept(t, l)
		t.Cleanup(ours.Abort)
		return ours, theirs
	}
	first, firstPion := join()
	second, secondPion := join()
	echoes(t, first, firstPion)
	echoes(t, second, secondPion)
}
