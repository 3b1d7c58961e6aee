//go:build interop

// Package wireshark_test has Wireshark's dissectors, with no settings, read what
// the agent sends and captures.
package wireshark_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

func run(t *testing.T, command string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command, args...)
	empty := t.TempDir() // of Wireshark's preferences, and of the bench's serial numbers
	cmd.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+empty, "XDG_CACHE_HOME="+empty)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s\n%s", command, args, err, out, &complaints)
	}
	return string(out)
}

func tshark(t *testing.T, capture string, args ...string) string {
	t.Helper()
	return run(t, rigtest.Tool(t, "tshark"), append([]string{"-n", "-r", capture}, args...)...)
}

// packet has the values of each field.
type packet map[string][]string

func dissect(t *testing.T, capture string, fields ...string) (packets []packet) {
	t.Helper()
	args := []string{"-T", "json"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	var parsed []struct {
		Source struct{ Layers packet } `json:"_source"`
	}
	if err := json.Unmarshal([]byte(tshark(t, capture, args...)), &parsed); err != nil {
		t.Fatal(err)
	}
	for _, p := range parsed {
		packets = append(packets, p.Source.Layers)
	}
	return packets
}

// joined is, for each packet that has a field, its values as one string. It drops
// the padding of a page, which some dissectors show.
func joined(packets []packet, field string) (values []string) {
	for _, p := range packets {
		whole := ""
		for _, v := range p[field] {
			whole += strings.TrimRight(v, "\r")
		}
		if p[field] != nil && !slices.Contains(values, whole) {
			values = append(values, whole)
		}
	}
	return values
}

// expectClean checks every checksum too. The two warnings that it allows are how
// Wireshark draws the eye to a paging indication. It has no dissector for GSMTAP's
// FACH blocks, which a capture therefore has again as BMC messages.
func expectClean(t *testing.T, capture string) {
	t.Helper()
	const filter = `_ws.malformed || frame.protocols matches "(tcp|udp|gsmtap):data$" && !(gsmtap.type == 11) ||
		_ws.expert.severity >= "Error" ||
		_ws.expert.severity == "Warning" && !lte-rrc.etws_Indication && !lte-rrc.cmas_Indication_r9`
	faulty := tshark(t, capture, "-Y", filter, "-V",
		"-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-o", "sctp.checksum:CRC-32C")
	if faulty != "" {
		t.Errorf("tshark finds fault with:\n%.12000s", faulty)
	}
}
