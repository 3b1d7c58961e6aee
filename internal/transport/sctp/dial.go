package sctp

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"time"
)

// dialUser dials over the udp or the raw transport.
func dialUser(ctx context.Context, peer netip.AddrPort, o Options) (Conn, error) {
	// Connecting a UDP socket sends nothing, and picks our address and port.
	remote := netip.AddrPortFrom(peer.Addr(), cmp.Or(o.UDPPort, DefaultUDPPort))
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(remote))
	if err != nil {
		return nil, err
	}
	s, local, err := newSocket(conn, o)
	if err != nil {
		return nil, err
	}
	a, err := initiate(ctx, s, o, terms{
		path:   path{local.Addr(), remote},
		header: header{source: local.Port(), destination: peer.Port()},
	})
	if err != nil {
		s.Close()
		return nil, err
	}
	return a, nil
}

// newOffer draws the tag from crypto/rand, as it is all that keeps a blind
// attacker out of the association.
func newOffer(streams uint16) offer {
	var random [8]byte
	rand.Read(random[:])
	return offer{max(1, be.Uint32(random[:])), window, streams, streams, be.Uint32(random[4:])}
}

// initiate is the dialling side of the handshake (RFC 9260 5.1). Of t it needs
// the path and the ports.
func initiate(ctx context.Context, s socket, o Options, t terms) (*association, error) {
	stop := context.AfterFunc(ctx, func() { s.Close() })
	defer stop()
	t.ours = newOffer(o.Streams)
	initAck, from, err := exchange(s, o, t, chunk{kind: chunkInit, value: t.ours.append(nil)}, chunkInitAck)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	theirs, parameters, ok := parseOffer(initAck.chunks[0].value)
	cookie, addresses := parseInitAck(parameters)
	if !ok || cookie == nil {
		return nil, errors.New("the peer's INIT ACK is malformed")
	}
	addresses = append(addresses, t.path.remote.Addr().WithZone(""), from.remote.Addr().WithZone(""))
	t.theirs, t.header.tag = theirs, theirs.tag
	cookieAck, from, err := exchange(s, o, t, chunk{kind: chunkCookieEcho, value: cookie}, chunkCookieAck)
	if err != nil || !stop() {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	if err := s.SetReadDeadline(time.Time{}); err != nil {
		return nil, err
	}

	a := newAssociation(s, o, t, func(*association) { s.Close() })
	a.receive(cookieAck, from) // DATA may come with it
	challenge := newOffer(o.Streams)
	go serve(s, func(p packet, from path) {
		switch {
		case !slices.Contains(addresses, from.remote.Addr().WithZone("")):
		case a.owns(p):
			a.receive(p, from)
		default:
			a.noticeRestart(p, from, challenge)
		}
	})
	return a, nil
}

// noticeRestart deals with a dialled peer that restarts and then dials us (5.2.2).
// Anyone can forge an INIT, so it is answered with a tag that only the peer can learn.
// A COOKIE ECHO with that tag ends both associations, and the caller dials anew.
func (a *association) noticeRestart(p packet, from path, challenge offer) {
	switch c := p.chunks[0]; {
	case c.kind == chunkInit && p.header == a.header.answer(0):
		if theirs, _, ok := parseOffer(c.value); ok && theirs.tag != a.theirs.tag {
			value := appendField(challenge.append(nil), paramCookie, be.AppendUint32(nil, theirs.tag))
			_ = a.socket.send(p.answer(theirs.tag).encode(chunk{kind: chunkInitAck, value: value}), from)
		}
	case c.kind == chunkCookieEcho && p.header == a.header.answer(challenge.tag) && len(c.value) == 4:
		_ = a.socket.send(p.answer(be.Uint32(c.value)).encode(abortChunk(causeUserAbort)), from)
		a.end(ErrRestarted)
	}
}

// exchange sends a request until the wanted reply comes or s is closed.
func exchange(s socket, o Options, t terms, request chunk, want chunkType) (packet, path, error) {
	octets := t.header.encode(request)
	for wait := o.minRTO(); ; wait = min(2*wait, o.maxInitRTO()) { // 6.3.3
		err := cmp.Or(s.send(octets, t.path), s.SetReadDeadline(time.Now().Add(wait)))
		for err == nil {
			var b []byte
			var from path
			b, from, err = s.receive()
			p, ok := parsePacket(b)
			switch {
			case !ok || p.header != t.header.answer(t.ours.tag):
			case p.chunks[0].kind == want:
				return p, from, nil
			case p.chunks[0].kind == chunkAbort:
				return packet{}, path{}, fmt.Errorf("the peer answered with ABORT: %w", syscall.ECONNREFUSED)
			}
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return packet{}, path{}, err
		}
	}
}

// serve hands each sound packet to handle until s is closed. Other errors come
// from ICMP, which anyone can forge; heartbeats tell if the peer is gone.
func serve(s socket, handle func(packet, path)) {
	for {
		b, from, err := s.receive()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if p, ok := parsePacket(b); ok {
			handle(p, from)
		}
	}
}
