package sctp

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxAssociations = 64
	cookieLife      = 60 * time.Second // Valid.Cookie.Life
)

var errTooMany = fmt.Errorf("the listener has %d associations already", maxAssociations)

// userListener listens on the udp or the raw transport. It keeps nothing for a
// peer until that peer has echoed a cookie, and so has proved its address.
type userListener struct {
	*backlog
	socket  socket
	options Options
	key     [32]byte
	started time.Time

	mu           sync.Mutex
	associations []*association
	stopped      bool
}

func listenUser(local netip.AddrPort, o Options) (Listener, error) {
	bound := local
	if o.Transport == UDP {
		bound = netip.AddrPortFrom(local.Addr(), cmp.Or(o.UDPPort, local.Port()))
	}
	conn, err := net.ListenUDP(network("udp", local.Addr()), net.UDPAddrFromAddrPort(bound))
	if err != nil {
		return nil, err
	}
	s, bound, err := newSocket(conn, o)
	if err != nil {
		return nil, err
	}
	return newUserListener(s, netip.AddrPortFrom(local.Addr(), cmp.Or(local.Port(), bound.Port())), o), nil
}

func newUserListener(s socket, local netip.AddrPort, o Options) *userListener {
	l := &userListener{backlog: newBacklog(local), socket: s, options: o, started: time.Now()}
	rand.Read(l.key[:])
	go serve(s, l.handle)
	return l
}

func (l *userListener) Close() error {
	l.close()
	l.mu.Lock()
	l.stopped = true
	l.mu.Unlock()
	l.release(nil)
	return nil
}

// release forgets an association, and closes the socket after its last user.
func (l *userListener) release(a *association) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.associations = slices.DeleteFunc(l.associations, func(other *association) bool { return other == a })
	if l.stopped && len(l.associations) == 0 {
		l.socket.Close()
	}
}

func (l *userListener) find(match func(*association) bool) *association {
	l.mu.Lock()
	defer l.mu.Unlock()
	if i := slices.IndexFunc(l.associations, match); i >= 0 {
		return l.associations[i]
	}
	return nil
}

// handle runs in the socket's goroutine, which alone adds associations.
func (l *userListener) handle(p packet, from path) {
	peer := netip.AddrPortFrom(from.remote.Addr(), p.source)
	if p.chunks[0].kind == chunkInit {
		l.answerInit(p, from, peer)
		return
	}
	if !l.options.Allow.Admits(peer.Addr()) {
		return
	}
	if a := l.find(func(a *association) bool { return a.owns(p) }); a != nil {
		a.receive(p, from)
		return
	}
	old := l.find(sameSender(p, from))
	if p.chunks[0].kind == chunkCookieEcho {
		l.establish(p, from, old)
	} else if old == nil {
		l.answerOutOfTheBlue(p, from)
	}
}

// pionPort is the SCTP port of both ends, whenever pion/sctp dials.
const pionPort = 5000

// sameSender matches an association with the sender of p. Every client built on
// pion has the same SCTP port, so those go by their UDP ports too.
func sameSender(p packet, from path) func(*association) bool {
	return func(a *association) bool {
		return a.RemoteAddr() == netip.AddrPortFrom(from.remote.Addr(), p.source) &&
			(p.source != pionPort || a.udpPort.Load() == uint32(from.remote.Port()))
	}
}

// reply is sent once: if it is lost, the peer asks again.
func (l *userListener) reply(to path, h header, c chunk) { _ = l.socket.send(h.encode(c), to) }

// refusal says why there can be no new association with the sender of p.
func (l *userListener) refusal(p packet, from path) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	// pion can ask for no port but its own. The UDP port has said that it means us.
	isPion := l.options.Transport == UDP && p.source == pionPort && p.destination == pionPort
	switch {
	case !l.options.Allow.Admits(from.remote.Addr()):
		return errNotAllowed
	case p.destination != l.address.Port() && !isPion:
		return fmt.Errorf("it asked for SCTP port %d, and this is %d", p.destination, l.address.Port())
	case l.stopped:
		return net.ErrClosed
	case len(l.waiting) == maxBacklog:
		return errBacklogFull
	case len(l.associations) >= maxAssociations && !slices.ContainsFunc(l.associations, sameSender(p, from)):
		return errTooMany
	}
	return nil
}

func (l *userListener) answerInit(p packet, from path, peer netip.AddrPort) {
	theirs, _, ok := parseOffer(p.chunks[0].value)
	if !ok || p.tag != 0 || len(p.chunks) > 1 { // RFC 9260 8.5.1 A
		return
	}
	if why := l.refusal(p, from); why != nil {
		l.options.Refused(peer, why)
		l.reply(from, p.answer(theirs.tag), chunk{kind: chunkAbort})
		return
	}
	ours := newOffer(l.options.Streams)
	ours.outStreams = min(ours.outStreams, theirs.inStreams)
	cookie := be.AppendUint64(theirs.append(ours.append(nil)), uint64(time.Since(l.started)))
	cookie = append(cookie, l.sign(cookie, p.header)...)
	l.reply(from, p.answer(theirs.tag), chunk{kind: chunkInitAck, value: appendField(ours.append(nil), paramCookie, cookie)})
}

// A state cookie (5.1.3) is both offers, the time of issue and a signature.
const signedSize = 2*offerSize + 8

func (l *userListener) sign(cookie []byte, h header) []byte {
	mac := hmac.New(sha256.New, l.key[:])
	mac.Write(cookie)
	mac.Write(be.AppendUint16(be.AppendUint16(nil, h.source), h.destination))
	return mac.Sum(nil)
}

// establish takes a COOKIE ECHO. If there is an old association with the same
// peer, a newer cookie with a new tag means that the peer restarted (5.2.4).
func (l *userListener) establish(p packet, from path, old *association) {
	cookie := p.chunks[0].value
	if len(cookie) < signedSize || !hmac.Equal(cookie[signedSize:], l.sign(cookie[:signedSize], p.header)) {
		return
	}
	ours, rest, _ := parseOffer(cookie)
	theirs, rest, _ := parseOffer(rest)
	t := terms{from, p.answer(theirs.tag), ours, theirs, time.Duration(be.Uint64(rest))}
	if p.tag != ours.tag || old != nil && (t.issued < old.issued || theirs.tag == old.theirs.tag) {
		return
	}
	peer := netip.AddrPortFrom(from.remote.Addr(), p.source)
	why := l.refusal(p, from)
	if time.Since(l.started)-t.issued > cookieLife {
		why = fmt.Errorf("its state cookie is more than %v old", cookieLife)
	}
	if why != nil {
		l.options.Refused(peer, why)
		l.reply(from, t.header, chunk{kind: chunkAbort})
		return
	}
	a := newAssociation(l.socket, l.options, t, l.release)
	l.mu.Lock()
	l.associations = append(l.associations, a)
	l.mu.Unlock()
	if old != nil {
		old.end(ErrRestarted)
	}
	a.receive(p, from)
	if err := l.add(a); err != nil {
		l.options.Refused(peer, err)
	}
}

// answerOutOfTheBlue is RFC 9260 8.4. It is how a peer learns at once that we
// have restarted.
func (l *userListener) answerOutOfTheBlue(p packet, from path) {
	answer := chunk{kind: chunkAbort, flags: flagReflected}
	for _, c := range p.chunks {
		switch c.kind {
		case chunkAbort, chunkShutdownComplete, chunkCookieAck, chunkError:
			return
		case chunkShutdownAck:
			answer.kind = chunkShutdownComplete
		}
	}
	l.reply(from, p.answer(p.tag), answer)
}
