package config

import (
	"net/netip"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

func TestSABPDefaults(t *testing.T) {
	const cell = "umts:\n  cells: [{plmn: 001-01, lac: 23, sac: 1}]\n"
	u := load(t, cell).UMTS
	if d := diff(&SABP{Listen: netip.MustParseAddrPort("127.0.0.1:3452"), DeadAfter: 30 * time.Second}, u.CBC); d != "" || u.Gateway != nil {
		t.Errorf("%s%+v", d, u.Gateway)
	}
	u = load(t, cell+"  gateway: {address: 127.0.0.1, transport: udp}\n").UMTS
	want := &Gateway{
		MME:       MME{Address: "127.0.0.1:29169", Transport: sctp.UDP, UDPPort: 9899},
		DeadAfter: 15 * time.Second, Identity: "tocsin-001-01-23-1", Cell: 1,
	}
	if d := diff(want, u.Gateway); d != "" || u.CBC != nil {
		t.Errorf("%s%+v", d, u.CBC)
	}
}
