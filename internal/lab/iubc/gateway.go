package iubc

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

// Gateway listens for home NodeBs.
type Gateway struct {
	listener sctp.Listener
	conns    chan sctp.Conn
	closed   chan struct{}
}

// HNB is a home NodeB that has registered.
type HNB struct {
	*Conn
	Identity string
	Area     cbs.SAI // for broadcast
}

// Listen starts a gateway at address, which is HOST:PORT.
func Listen(address string, o sctp.Options) (*Gateway, error) {
	listener, err := sctp.Listen(address, o)
	if err != nil {
		return nil, err
	}
	g := &Gateway{listener, make(chan sctp.Conn), make(chan struct{})}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			select {
			case g.conns <- conn:
			case <-g.closed:
				conn.Abort()
			}
		}
	}()
	return g, nil
}

// Addr is the address listened on.
func (g *Gateway) Addr() netip.AddrPort { return g.listener.Addr() }

// Close stops listening. HNBs stay connected.
func (g *Gateway) Close() error {
	close(g.closed)
	return g.listener.Close()
}

// Accept waits for an HNB, and accepts its registration. As a real gateway would send
// no SABP to one that names no area for broadcast, that is an error.
func (g *Gateway) Accept(ctx context.Context) (*HNB, error) {
	for {
		select {
		case conn := <-g.conns:
			h, err := register(ctx, conn)
			if err == nil {
				return h, nil
			}
			if conn.Abort(); !errors.Is(err, errGone) {
				return nil, err
			}
		case <-ctx.Done():
			return nil, fmt.Errorf("no HNB registered at %v: %w", g.Addr(), ctx.Err())
		}
	}
}

var errGone = errors.New("the HNB gave up before it was served")

func register(ctx context.Context, conn sctp.Conn) (*HNB, error) {
	defer context.AfterFunc(ctx, conn.Abort)()
	first, err := conn.Read()
	if err != nil {
		return nil, errGone
	}
	m, fault := hnbap.Decode(first.Data)
	r, ok := m.(*hnbap.Register)
	switch {
	case first.PPID != hnbap.PPID || !ok:
		return nil, errors.New("the HNB's first message is no HNB REGISTER REQUEST")
	case fault != nil:
		return nil, fault
	case r.BroadcastSAC == nil:
		return nil, fmt.Errorf("the HNB %q registered with no service area for broadcast", r.Identity)
	}
	accept, _ := hnbap.Encode(&hnbap.Accept{RNC: 23}) // any number will do
	if conn.Write(sctp.Message{PPID: hnbap.PPID, Data: accept}) != nil {
		return nil, errGone
	}
	send := func(octets []byte) error { return conn.Write(sctp.Message{PPID: hnbap.SABPPPID, Data: octets}) }
	read := func() ([]byte, error) {
		for {
			if m, err := conn.Read(); err != nil || m.PPID == hnbap.SABPPPID {
				return m.Data, err
			}
		}
	}
	return &HNB{start(conn, send, read), r.Identity, cbs.SAI{PLMN: r.Area.PLMN, LAC: r.Area.LAC, SAC: *r.BroadcastSAC}}, nil
}
