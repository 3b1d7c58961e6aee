package relay

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

var probes = net.KeepAliveConfig{Enable: true, Idle: 5 * time.Second, Interval: 2 * time.Second, Count: 3}

func listenIPA(s Spec, from *allow.List, log logrus.FieldLogger) (sctp.Listener, error) {
	l, err := (&net.ListenConfig{KeepAliveConfig: probes}).Listen(context.Background(), "tcp", s.Listen.Address)
	return ipaListener{l, from, log}, err
}

func dialIPA(ctx context.Context, s Spec) (sctp.Conn, error) {
	conn, err := (&net.Dialer{Timeout: RSLTimeout, KeepAliveConfig: probes}).DialContext(ctx, "tcp", s.Core.Address)
	if err != nil {
		return nil, fmt.Errorf("the BSC cannot be reached: %w", err)
	}
	return IPA(conn), nil
}

type ipaListener struct {
	net.Listener
	from *allow.List
	log  logrus.FieldLogger
}

func (l ipaListener) Addr() netip.AddrPort { return addrPort(l.Listener.Addr()) }

func (l ipaListener) Accept() (sctp.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		peer := addrPort(conn.RemoteAddr())
		if l.from.Admits(peer.Addr()) {
			return IPA(conn), nil
		}
		turnedAway(l.log, peer, errors.New("the address is not in the allow-list"))
		conn.Close()
	}
}

// IPA makes a TCP connection look like an association of one stream, whose messages
// are whole IPA frames.
func IPA(conn net.Conn) sctp.Conn {
	return &ipaConn{conn: conn, in: bufio.NewReaderSize(conn, 1<<10)}
}

type ipaConn struct {
	conn net.Conn
	in   *bufio.Reader
	buf  bytes.Buffer
}

func (c *ipaConn) Read() (sctp.Message, error) {
	frame, err := rsl.ReadFrame(c.in, &c.buf)
	return sctp.Message{Data: bytes.Clone(frame)}, err
}

// Write may be called from two goroutines: a connection keeps each Write whole.
func (c *ipaConn) Write(m sctp.Message) error {
	_, err := c.conn.Write(m.Data)
	return err
}

func (c *ipaConn) Close() error               { return c.conn.Close() }
func (c *ipaConn) Abort()                     { c.conn.Close() }
func (c *ipaConn) Streams() uint16            { return 1 }
func (c *ipaConn) LocalAddr() netip.AddrPort  { return addrPort(c.conn.LocalAddr()) }
func (c *ipaConn) RemoteAddr() netip.AddrPort { return addrPort(c.conn.RemoteAddr()) }
func (c *ipaConn) Transport() sctp.Transport  { return "tcp" }

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	both := tcp.AddrPort()
	return netip.AddrPortFrom(both.Addr().Unmap(), both.Port())
}
