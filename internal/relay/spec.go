// Package relay holds the inline links: those between the cell's own stack and its
// core network, which carry calls as well as warnings. It forwards, tells warning
// traffic from the rest, and never waits for the agent, which may come and go.
//
// One side is a Relay, whose links each join a stack's connections to the core's.
// The other is the agent's Client, with a Port on each link. The two are in one
// process or in two; frame.go has what then passes between them.
//
// A kind of link is a row in kinds, with a filter that sorts its messages.
package relay

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Kind is the protocol on a link.
type Kind string

// The kinds of link.
const (
	RSL Kind = "rsl"
	S1  Kind = "s1"
	Iuh Kind = "iuh"
)

var kinds = map[Kind]*kind{
	RSL: &rslKind,
	S1:  overSCTP("the eNB stack", "the MME", "eNB", s1Protocol),
	Iuh: overSCTP("the HNB stack", "the gateway", "HNB", iuhProtocol),
}

// kind is how the links of one Kind are held.
type kind struct {
	stack, core, link string // as errors call the two peers and a connection
	node              string // what a stack is, if a link has only one at a time; else empty
	places            int    // for connections from stacks
	maxQueued         int    // octets, for each peer

	listen func(s Spec, from *allow.List, log logrus.FieldLogger) (sctp.Listener, error)
	dial   func(context.Context, Spec) (sctp.Conn, error)
	filter func(*pair) filter
}

// Spec describes a link. Its JSON is part of the protocol.
type Spec struct {
	Kind   Kind     `json:"kind"`
	Listen Endpoint `json:"listen"` // where the stack connects
	Core   Endpoint `json:"core"`   // where that is passed on to

	// OtherAddresses are more addresses of the core, and LocalAddresses are ours.
	OtherAddresses []netip.Addr `json:"other_addresses,omitempty"`
	LocalAddresses []netip.Addr `json:"local_addresses,omitempty"`

	// Allow holds the networks that may connect; if it is empty, loopback only.
	Allow []netip.Prefix `json:"allow,omitempty"`

	// DeadAfter is how long a peer may leave a message waiting or, on SCTP,
	// heartbeats unanswered.
	DeadAfter time.Duration `json:"dead_after_ns,omitempty"`

	// DSCP marks the SCTP packets to the core.
	DSCP uint8 `json:"dscp,omitempty"`

	// BroadcastSAC is put into an HNB's registration that has none.
	BroadcastSAC cbs.SAC `json:"broadcast_sac,omitempty"`
}

// Endpoint is an address and, for SCTP, how that is carried.
type Endpoint struct {
	Address   string         `json:"address"` // HOST:PORT
	Transport sctp.Transport `json:"transport,omitempty"`
	UDPPort   uint16         `json:"udp_port,omitempty"`
}

// String names the link by where it listens.
func (s Spec) String() string {
	if s.Listen.UDPPort != 0 {
		return fmt.Sprintf("%s %s/udp:%d", s.Kind, s.Listen.Address, s.Listen.UDPPort)
	}
	return fmt.Sprintf("%s %s", s.Kind, s.Listen.Address)
}

// is reports whether two specs have the same listener, and so are of one link.
func (s Spec) is(other Spec) bool { return s.Kind == other.Kind && s.Listen == other.Listen }

// keepsConnections reports whether a link's connections suit its next spec too.
func (s Spec) keepsConnections(next Spec) bool {
	return s.Core == next.Core && s.BroadcastSAC == next.BroadcastSAC &&
		slices.Equal(s.OtherAddresses, next.OtherAddresses) && slices.Equal(s.LocalAddresses, next.LocalAddresses)
}

// overlaps reports whether two listeners would take the same port of one address.
func (s Spec) overlaps(other Spec) bool {
	a, b := s.Listen.bound(), other.Listen.bound()
	return a.Port() == b.Port() && (a.Addr() == b.Addr() || a.Addr().IsUnspecified() || b.Addr().IsUnspecified())
}

// bound is what a listener takes from the system.
func (e Endpoint) bound() netip.AddrPort {
	address, _ := netip.ParseAddrPort(e.Address)
	return netip.AddrPortFrom(address.Addr(), cmp.Or(e.UDPPort, address.Port()))
}

// Side is one of a link's two peers.
type Side uint8

// The sides.
const (
	Stack Side = iota // the BTS, eNB or HNB
	Core              // the BSC, MME or gateway
)
