// Package allow decides who may connect to a listener. Neither CBSP, S1AP nor
// RSL authenticates its peer, and whoever gets in can warn a town.
package allow

import (
	"net/netip"
	"slices"
	"sync/atomic"
)

// List is a set of networks that can change while it is in use. An empty List,
// the zero value and nil all admit loopback only.
type List struct {
	networks atomic.Pointer[[]netip.Prefix]
}

// New returns a List of the given networks.
func New(networks []netip.Prefix) *List {
	l := new(List)
	l.Set(networks)
	return l
}

// Set replaces the networks.
func (l *List) Set(networks []netip.Prefix) { l.networks.Store(&networks) }

// Admits reports whether peer may connect.
func (l *List) Admits(peer netip.Addr) bool {
	peer = peer.Unmap().WithZone("")
	if l != nil {
		if networks := l.networks.Load(); networks != nil && len(*networks) > 0 {
			return slices.ContainsFunc(*networks, func(n netip.Prefix) bool { return n.Contains(peer) })
		}
	}
	return peer.IsLoopback()
}
