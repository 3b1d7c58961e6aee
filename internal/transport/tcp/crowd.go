package tcp

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/transport/allow"
)

// A peer is proven once it has sent a valid request or KEEP-ALIVE, or shown a
// certificate. Each kind makes room only among its own, so no number of silent
// connections can push out a CBC that has spoken. The oldest of each kind is
// spared: a CBC need not speak until it has a warning, and if it is dead, the
// probes will tell.
const (
	MaxProven   = 4
	MaxUnproven = 8
)

var (
	errCrowdedOut = errors.New("closed to make room for a newer connection")
	errNotAllowed = errors.New("the address is not in the allow-list")
)

// Crowd is the connections that a listener has let in. The zero value admits
// loopback only.
type Crowd struct {
	mu    sync.Mutex // taken before any Conn's
	allow allow.List
	conns []*Conn // oldest first
}

// SetAllow replaces the allow-list, and drops the peers that it does not admit.
func (w *Crowd) SetAllow(networks []netip.Prefix) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.allow.Set(networks)
	for _, c := range w.conns {
		if !w.allow.Admits(c.Remote.Addr()) {
			c.Drop(errNotAllowed)
		}
	}
}

// Admit lets a connection in, or drops it and says why.
func (w *Crowd) Admit(c *Conn) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.allow.Admits(c.Remote.Addr()) {
		c.Drop(errNotAllowed)
		return errNotAllowed
	}
	if unproven := w.living(false); len(unproven) >= MaxUnproven {
		// A host that floods pushes out its own connections first.
		unproven = unproven[1:]
		own := slices.IndexFunc(unproven, func(other *Conn) bool { return other.Remote.Addr() == c.Remote.Addr() })
		unproven[max(own, 0)].Drop(errCrowdedOut)
	}
	w.conns = append(w.conns, c)
	return nil
}

// Prove records that a peer has proven itself, again or for the first time.
func (w *Crowd) Prove(c *Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if c.Heard().IsZero() {
		if proven := w.living(true); len(proven) >= MaxProven {
			slices.MinFunc(proven[1:], func(a, b *Conn) int { return a.Heard().Compare(b.Heard()) }).Drop(errCrowdedOut)
		}
	}
	c.heard.Store(new(time.Now()))
}

// living forgets the connections that have ended, and lists the others of one kind.
func (w *Crowd) living(proven bool) (conns []*Conn) {
	w.conns = slices.DeleteFunc(w.conns, func(c *Conn) bool { return c.reason() != nil })
	for _, c := range w.conns {
		if c.Heard().IsZero() != proven {
			conns = append(conns, c)
		}
	}
	return conns
}
