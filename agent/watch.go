package agent

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

const watchEvery = time.Second

// watch keeps the alarms that no one event raises.
func (a *agent) watch() {
	for _, c := range a.settings.Certificates {
		a.alarms.Set(report.CertificateExpiring, c.Key, c.Fault(time.Now()))
	}
	for _, t := range a.technologies {
		if node := t.Procedures(); node.Radio.Kind == config.VirtualRadio {
			a.alarms.Set(report.VirtualRadio, string(node.Recorder.Technology), misledPeer(t))
		}
	}
}

// misledPeer fails if a core network on another host is told of successes.
func misledPeer(t ran.Technology) error {
	for _, l := range t.Links() {
		if peer := peerAddress(l); l.Up && !isLoopback(peer) {
			return fmt.Errorf("%s is told that its warnings are sent, but the virtual radio transmits nothing; set %s.radio", peer, l.Technology)
		}
	}
	return nil
}

// peerAddress is where a link leads. An MME's Peer is only the name that it gave.
func peerAddress(l report.Link) string {
	if _, err := netip.ParseAddrPort(l.Peer); err == nil && l.Technology != report.LTE {
		return l.Peer
	}
	return l.Name
}

func isLoopback(address string) bool {
	address, _, _ = strings.Cut(address, "/") // an MME's name may go on after its port
	host, _, _ := net.SplitHostPort(address)
	ip, _ := netip.ParseAddr(host)
	return ip.IsLoopback() || host == "localhost"
}
