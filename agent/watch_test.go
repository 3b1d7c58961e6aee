package agent

import (
	"testing"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/report"
)

type oneLink struct {
	ran.Technology
	link report.Link
}

func (o oneLink) Links() []report.Link { return []report.Link{o.link} }

func TestOnlyARemotePeerIsMisledByAVirtualRadio(t *testing.T) {
	for link, want := range map[report.Link]bool{
		{Technology: report.GSM, Up: true, Name: "0.0.0.0:48049", Peer: "192.0.2.1:5000"}:   true,
		{Technology: report.GSM, Up: true, Name: "0.0.0.0:48049", Peer: "127.0.0.1:5000"}:   false,
		{Technology: report.LTE, Up: true, Name: "mme.example:36412", Peer: "127.0.0.1:1"}:  true,
		{Technology: report.LTE, Name: "mme.example:36412"}:                                 false,
		{Technology: report.LTE, Up: true, Name: "[::1]:36412/udp:9900", Peer: "mme-north"}: false,
		{Technology: report.LTE, Up: true, Name: "localhost:36412"}:                         false,
	} {
		if err := misledPeer(oneLink{link: link}); err != nil != want {
			t.Errorf("%+v: %v", link, err)
		}
	}
}
