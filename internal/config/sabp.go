package config

import (
	"errors"
	"net/netip"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// SABP is the TCP link between an RNC and its CBC.
type SABP struct {
	Listen    netip.AddrPort
	Allow     []netip.Prefix
	Connect   string // HOST:PORT, for RESTART and FAILURE; may be empty
	DeadAfter time.Duration
	DSCP      uint8
}

// Gateway is the Iuh link of a home NodeB.
type Gateway struct {
	MME       // which has the same keys
	DeadAfter time.Duration
	DSCP      uint8

	// What the agent registers as, unless it is inline.
	Identity string
	Cell     uint32
	RAC      uint8
	CallSAC  cbs.SAC
}

func (s *SABP) schema() mapping {
	return mapping{
		{"listen", listenAddress(&s.Listen, sabpPort).or("127.0.0.1:3452")},
		{"allow", allowList(&s.Allow)},
		{"connect", peerAddress(&s.Connect, sabpPort)},
		{"dead_after", duration(&s.DeadAfter, 100*time.Millisecond, time.Hour).or("30s")},
		{"dscp", codePoint(&s.DSCP)},
	}
}

func (g *Gateway) schema() mapping {
	return append(g.schemaOf("gateway", iuhPort), mapping{
		{"dead_after", duration(&g.DeadAfter, 100*time.Millisecond, time.Hour).or("15s")},
		{"dscp", codePoint(&g.DSCP)},
		{"hnb", mapping{
			{"identity", typed(&g.Identity, parseHNBIdentity, verbatim)},
			{"cell", number(&g.Cell, 0, 1<<28-1)},
			{"rac", number(&g.RAC, 0, 0xff).or("0")},
			{"sac", number(&g.CallSAC, 0, 0xffff).or("0")},
		}},
	}...)
}

// Inline describes the Iuh link for the relay, and is not ok unless that is inline.
func (u *UMTS) Inline() (_ relay.Spec, ok bool) {
	g := u.Gateway
	if g == nil {
		return relay.Spec{}, false
	}
	s, ok := g.Inline(relay.Iuh)
	s.DeadAfter, s.DSCP, s.BroadcastSAC = g.DeadAfter, g.DSCP, u.Cells[0].SAI.SAC
	return s, ok
}

func parseHNBIdentity(s string) (string, error) {
	if len(s) < 1 || len(s) > 255 {
		return "", errors.New("an HNB's identity has 1 to 255 octets")
	}
	return s, nil
}

func (r *reader) checkSABP(u *UMTS) {
	const key = "umts.gateway"
	g := u.Gateway
	if g == nil {
		r.checkAllowed("umts.cbc.listen", u.CBC.Listen, "umts.cbc.allow", u.CBC.Allow)
		return
	}
	if u.CBC = nil; r.given["umts.cbc"] {
		r.fault(key, "umts.cbc is set too; keep one of them")
	}
	g.UDPPort = udpPort(g.Transport, g.UDPPort, sctp.DefaultUDPPort)
	r.checkSCTP(key, "gateway", &g.MME)
	if len(u.Cells) > 1 {
		r.fault(index("umts.cells", 1), "a home NodeB has one cell; remove the others, or use umts.cbc")
	}
	if len(u.Cells) == 0 {
		return
	}
	// A gateway lets a second HNB of one identity displace the first.
	area := u.Cells[0].SAI
	if !r.given[key+".hnb.identity"] {
		g.Identity = "tocsin-" + area.String()
	}
	if !r.given[key+".hnb.cell"] {
		g.Cell = uint32(area.SAC)
	}
}
