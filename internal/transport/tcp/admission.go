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

// Admission decides which connections a listener keeps. The zero value admits
// loopback only.
type Admission struct {
	mu    sync.Mutex // taken before any Conn's
	allow allow.List
	conns []*Conn // oldest first
}

// SetAllow replaces the allow-list, and drops the peers that it does not admit.
func (a *Admission) SetAllow(networks []netip.Prefix) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.allow.Set(networks)
	for _, c := range a.conns {
		if !a.allow.Admits(c.Remote.Addr()) {
			c.Drop(errNotAllowed)
		}
	}
}

// Admit lets a connection in, or drops it and says why.
func (a *Admission) Admit(c *Conn) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.allow.Admits(c.Remote.Addr()) {
		c.Drop(errNotAllowed)
		return errNotAllowed
	}
	if unproven := a.living(false); len(unproven) >= MaxUnproven {
		// A host that floods pushes out its own connections first.
		unproven = unproven[1:]
		own := slices.IndexFunc(unproven, func(other *Conn) bool { return other.Remote.Addr() == c.Remote.Addr() })
		unproven[max(own, 0)].Drop(errCrowdedOut)
	}
	a.conns = append(a.conns, c)
	return nil
}

// Prove records that a peer has proven itself, again or for the first time.
func (a *Admission) Prove(c *Conn) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if c.Heard().IsZero() {
		if proven := a.living(true); len(proven) >= MaxProven {
			slices.MinFunc(proven[1:], func(x, y *Conn) int { return x.Heard().Compare(y.Heard()) }).Drop(errCrowdedOut)
		}
	}
	c.heard.Store(new(time.Now()))
}

// living forgets the connections that have ended, and lists the others of one kind.
func (a *Admission) living(proven bool) (conns []*Conn) {
	a.conns = slices.DeleteFunc(a.conns, func(c *Conn) bool { return c.reason() != nil })
	for _, c := range a.conns {
		if c.Heard().IsZero() != proven {
			conns = append(conns, c)
		}
	}
	return conns
}
