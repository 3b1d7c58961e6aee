package cbsp

import (
	"net"
	"net/netip"
	"slices"
	"time"
)

// SetAllow replaces the allow-list, and drops the peers that it does not admit.
func (l *Link) SetAllow(networks []netip.Prefix) { l.admission.SetAllow(networks) }

// admit makes a Peer of conn, or closes it and returns nil.
func (l *Link) admit(conn net.Conn) *Peer {
	p := newPeer(l, conn)
	if l.listener != nil {
		if err := l.admission.Admit(p.conn); err != nil {
			p.log.WithError(err).Warn("refused a CBSP connection")
			return nil
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.peers = append(l.peers, p)
	return p
}

// current is the peer that is most likely the CBC, or nil.
func (l *Link) current() (best *Peer) {
	for _, p := range l.peers {
		if p.up && (best == nil || p.conn.Heard().After(best.conn.Heard())) {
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

func (l *Link) remove(p *Peer, reason error) (wasUp bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.peers = slices.DeleteFunc(l.peers, func(other *Peer) bool { return other == p })
	if l.status.Up && l.current() == nil {
		l.status.Up, l.status.Since, l.status.Reason = false, time.Now(), reason.Error()
	}
	return p.up
}
