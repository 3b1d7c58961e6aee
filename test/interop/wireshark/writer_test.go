//go:build interop

package wireshark_test

import (
	"net/netip"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/wire/pcap"
	"github.com/tocsin/tocsin/s1ap"
)

// Wireshark refuses a packet above 256 KiB, and knows these ports as other protocols'.
func TestLargeMessagesOnMisleadingPorts(t *testing.T) {
	plmn := cbs.PLMN{0x00, 0xf1, 0x10}
	const cells = 5000 // in each of two lists, which is above 64 KiB
	reset, err := cbsp.Standard.Encode(&cbsp.ResetFailure{
		Cells:    slices.Repeat(cbsp.CellList{{CGI: cbs.CGI{PLMN: plmn, CI: 7}}}, cells),
		Failures: slices.Repeat([]cbsp.CellFailure{{Cell: cbsp.CellID{CGI: cbs.CGI{PLMN: plmn, CI: 8}}}}, cells),
	})
	if err != nil {
		t.Fatal(err)
	}
	// The last element lies beyond all the fragments of the list.
	kill, err := s1ap.Encode(&s1ap.KillRequest{All: true, Area: s1ap.WarningArea{Cells: slices.Repeat([]cbs.ECGI{{PLMN: plmn}}, 16000)}})
	if err != nil {
		t.Fatal(err)
	}
	huge, err := s1ap.Encode(&s1ap.Other{Header: s1ap.Header{Procedure: 200}, Value: make([]byte, 1<<20-32)})
	if err != nil {
		t.Fatal(err)
	}

	log, _ := test.NewNullLogger()
	capture := filepath.Join(t.TempDir(), "large.pcapng")
	w, err := pcap.Create(capture, pcap.DefaultSize, log)
	if err != nil {
		t.Fatal(err)
	}
	for _, ends := range [][2]string{{"192.0.2.1:443", "192.0.2.2:80"}, {"[2001:db8::1]:2905", "[2001:db8::2]:3868"}} {
		peer, agent := netip.MustParseAddrPort(ends[0]), netip.MustParseAddrPort(ends[1])
		w.CBSP(peer, agent, reset)
		w.CBSP(agent, peer, []byte{byte(cbsp.TypeKeepAliveComplete), 0, 0, 0})
		w.S1AP(peer, agent, kill)
	}
	w.S1AP(netip.AddrPort{}, netip.AddrPort{}, huge)
	if err := w.Close(); err != nil || w.Stats().Written != 7 {
		t.Fatalf("counted %+v, %v", w.Stats(), err)
	}

	packets := dissect(t, capture, "cbsp.msg_type", "cbsp.ci", "s1ap.KillAllWarningMessages", "s1ap.procedureCode")
	for what, c := range map[string]struct {
		want  int
		match func(packet) bool
	}{
		"RESET FAILURE, whole": {2, func(p packet) bool { return len(p["cbsp.ci"]) == 2*cells }},
		"KEEP-ALIVE COMPLETE":  {2, func(p packet) bool { return slices.Contains(p["cbsp.msg_type"], "23") }},
		"Kill Request":         {2, func(p packet) bool { return p["s1ap.KillAllWarningMessages"] != nil }},
		"a PDU of 1 MiB":       {1, func(p packet) bool { return slices.Contains(p["s1ap.procedureCode"], "200") }},
	} {
		if got := len(packets) - len(slices.DeleteFunc(slices.Clone(packets), c.match)); got != c.want {
			t.Errorf("tshark found %s %d times; want %d", what, got, c.want)
		}
	}
	expectClean(t, capture)
}

func TestCaptureThatFilledUpIsWhole(t *testing.T) {
	capture := filepath.Join(t.TempDir(), "full.pcapng")
	log, _ := test.NewNullLogger()
	w, err := pcap.Create(capture, pcap.MinSize, log)
	if err != nil {
		t.Fatal(err)
	}
	for range 100 {
		w.CBSP(netip.MustParseAddrPort("127.0.0.1:1"), netip.MustParseAddrPort("127.0.0.1:2"), []byte{byte(cbsp.TypeKeepAliveComplete), 0, 0, 0})
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	const handshake = 2
	if got, s := len(dissect(t, capture, "frame.number")), w.Stats(); s.Unsaved == 0 || got != handshake+int(s.Written) {
		t.Errorf("tshark read %d packets; the writer counted %+v", got, s)
	}
	expectClean(t, capture)
}
