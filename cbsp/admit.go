package cbsp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"
)

// A peer is proven once it has sent a valid request or KEEP-ALIVE, or shown a
// certificate. Each kind makes room only among its own, so no number of silent
// connections can push out a CBC that has spoken. The oldest of each kind is
// spared: a CBC need not speak until it has a warning, and if it is dead, the
// probes will tell.
const (
	maxProven   = 4
	maxUnproven = 8
)

var (
	errCrowdedOut = errors.New("closed to make room for a newer connection")
	errNotAllowed = errors.New("the address is not in the allow-list")
)

// SetAllow replaces the allow-list, and drops the peers that it does not admit.
func (l *Link) SetAllow(networks []netip.Prefix) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.allow.Set(networks)
	for _, p := range l.peers {
		if !l.admits(p.remote) {
			p.drop(errNotAllowed)
		}
	}
}

func (l *Link) admits(peer netip.AddrPort) bool {
	return l.listener == nil || l.allow.Admits(peer.Addr())
}

// admit makes a Peer of conn, or closes it and returns nil.
func (l *Link) admit(conn net.Conn) *Peer {
	l.mu.Lock()
	defer l.mu.Unlock()
	remote := addrPort(conn.RemoteAddr())
	if !l.admits(remote) {
		l.config.Log.WithField("peer", remote.String()).WithError(errNotAllowed).Warn("refused a CBSP connection")
		conn.Close()
		return nil
	}
	if unproven := l.living(false); len(unproven) >= maxUnproven {
		// A host that floods pushes out its own connections first.
		unproven = unproven[1:]
		own := slices.IndexFunc(unproven, func(p *Peer) bool { return p.remote.Addr() == remote.Addr() })
		unproven[max(own, 0)].drop(errCrowdedOut)
	}
	p := newPeer(l, conn)
	l.peers = append(l.peers, p)
	return p
}

// heardFrom records that p has proven itself, again or for the first time.
func (l *Link) heardFrom(p *Peer, now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p.heard.IsZero() {
		if proven := l.living(true); len(proven) >= maxProven {
			slices.MinFunc(proven[1:], func(a, b *Peer) int { return a.heard.Compare(b.heard) }).drop(errCrowdedOut)
		}
	}
	p.heard = now
}

// living lists the peers of one kind that have not been dropped, oldest first.
func (l *Link) living(proven bool) (peers []*Peer) {
	for _, p := range l.peers {
		if p.heard.IsZero() != proven && p.out.reason() == nil {
			peers = append(peers, p)
		}
	}
	return peers
}

// current is the peer that is most likely the CBC, or nil.
func (l *Link) current() (best *Peer) {
	for _, p := range l.peers {
		if p.up && (best == nil || p.heard.After(best.heard)) {
			best = p
		}
	}
	return best
}

func (l *Link) markUp(p *Peer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p.up = true
	l.status.Connects++
	if !l.status.Up {
		l.status.Up, l.status.Since, l.status.Reason = true, time.Now(), ""
	}
}

func (l *Link) remove(p *Peer, reason error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.peers = slices.DeleteFunc(l.peers, func(other *Peer) bool { return other == p })
	if l.status.Up && l.current() == nil {
		l.status.Up, l.status.Since, l.status.Reason = false, time.Now(), reason.Error()
	}
}

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	ap := tcp.AddrPort()
	return netip.AddrPortFrom(ap.Addr().Unmap(), ap.Port())
}
