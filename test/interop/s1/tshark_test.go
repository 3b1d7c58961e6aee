//go:build interop

// Package s1 checks S1AP and RRC against Wireshark's dissectors, and the agent's
// S1 link against libusrsctp.
package s1

import (
	"encoding/xml"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// fields maps Wireshark's field names to their values, in order and joined by commas.
type fields map[string]string

// sample is a message, and what Wireshark must find in it.
type sample struct {
	name   string
	octets []byte
	want   fields
}

// node is an element of PDML.
type node struct {
	Name     string `xml:"name,attr"`
	Show     string `xml:"show,attr"`
	Children []node `xml:",any"`
}

func (n node) collect(into map[string][]string) {
	into[n.Name] = append(into[n.Name], strings.TrimSpace(n.Show)) // less a page's padding
	for _, child := range n.Children {
		child.collect(into)
	}
}

func asS1AP(w *pcap.Writer, pdu []byte) {
	w.S1AP(netip.MustParseAddrPort("127.0.0.1:40000"), netip.MustParseAddrPort("127.0.0.2:36412"), pdu)
}

// dissect has tshark read the samples, each of which put writes as one message
// of the given protocol.
func dissect(t *testing.T, protocol string, put func(*pcap.Writer, []byte), samples []sample) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "samples.pcapng")
	w, err := pcap.Create(path, pcap.DefaultSize, logrus.New())
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range samples {
		put(w, s.octets)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	out, err := exec.Command(rigtest.Tool(t, "tshark"), "-2", "-r", path, "-Y", protocol, "-T", "pdml").Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	var capture node
	if err := xml.Unmarshal(out, &capture); err != nil {
		t.Fatal(err)
	}
	if len(capture.Children) != len(samples) {
		t.Fatalf("tshark found %d %s messages, want %d", len(capture.Children), protocol, len(samples))
	}
	for i, s := range samples {
		got := map[string][]string{}
		capture.Children[i].collect(got)
		// It remarks on every paging indication, and must on nothing else.
		complaints := slices.DeleteFunc(got["_ws.expert.message"], func(m string) bool { return strings.HasSuffix(m, "System Indication!") })
		if len(got["_ws.malformed"])+len(complaints) > 0 {
			t.Errorf("%s: tshark complains: %q", s.name, complaints)
		}
		for name, want := range s.want {
			if value := strings.Join(got[name], ","); value != want {
				t.Errorf("%s: %s is %.200q, want %.200q", s.name, name, value, want)
			}
		}
	}
}
