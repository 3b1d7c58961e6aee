package cbc

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"time"
)

// Listener waits for a BSC that connects.
type Listener struct {
	options Options
	tcp     *net.TCPListener
}

// Listen binds an address.
func Listen(address string, o Options) (*Listener, error) {
	l, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	return &Listener{o, l.(*net.TCPListener)}, nil
}

// Accept waits for the next connection.
func (l *Listener) Accept(ctx context.Context) (*Conn, error) {
	_ = l.tcp.SetDeadline(time.Time{}) // Accept reports a closed listener
	defer context.AfterFunc(ctx, func() { _ = l.tcp.SetDeadline(time.Now()) })()
	conn, err := l.tcp.Accept()
	if err != nil {
		return nil, fmt.Errorf("waiting for a BSC to connect: %w", cmp.Or(ctx.Err(), err))
	}
	if l.options.TLS != nil {
		secured := tls.Server(conn, l.options.TLS)
		if err := secured.HandshakeContext(ctx); err != nil {
			conn.Close()
			return nil, fmt.Errorf("TLS handshake with the BSC: %w", err)
		}
		conn = secured
	}
	return start(conn, l.options), nil
}

// Addr is the bound address.
func (l *Listener) Addr() net.Addr { return l.tcp.Addr() }

// Close frees the address. Connections stay open.
func (l *Listener) Close() error { return l.tcp.Close() }
