//go:build interop

package s1

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// bridge is a running testdata/sctp_bridge.c.
type bridge struct {
	t     *testing.T
	in    io.Writer
	out   *os.File
	lines *bufio.Scanner
}

func startBridge(t *testing.T, udpPort int) *bridge {
	t.Helper()
	program := filepath.Join(t.TempDir(), "sctp_bridge")
	if out, err := exec.Command(rigtest.Tool(t, "cc"), "testdata/sctp_bridge.c", "-o", program, "-lusrsctp", "-lpthread").CombinedOutput(); err != nil {
		t.Fatalf("building the bridge, which needs libusrsctp-dev: %v\n%s", err, out)
	}
	out, toUs, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer toUs.Close()
	cmd := exec.CommandContext(t.Context(), program, fmt.Sprint(udpPort), "36412")
	cmd.Stdout, cmd.Stderr = toUs, toUs
	in, err := cmd.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // it was killed
		out.Close()
	})
	b := &bridge{t, in, out, bufio.NewScanner(out)}
	b.lines.Buffer(nil, 3*sctp.MaxMessage)
	b.expect("listening")
	return b
}

func (b *bridge) command(format string, args ...any) {
	b.t.Helper()
	if _, err := fmt.Fprintf(b.in, format+"\n", args...); err != nil {
		b.t.Fatal(err)
	}
}

// expect reads a line, which must start with what is given.
func (b *bridge) expect(format string, args ...any) {
	b.t.Helper()
	want := fmt.Sprintf(format, args...)
	if err := b.out.SetReadDeadline(time.Now().Add(rigtest.Patience)); err != nil {
		b.t.Fatal(err)
	}
	if b.lines.Scan(); !strings.HasPrefix(b.lines.Text(), want) {
		b.t.Fatalf("the bridge said %q (%v), want %q", b.lines.Text(), b.lines.Err(), want)
	}
}

// Neither the MME's SCTP nor its S1AP is ours here: it sends reference octets, and
// the agent's must match others.
func TestAgentAgainstUsrsctp(t *testing.T) {
	reference := vectors.Read(t, filepath.Join(rigtest.Root(t), "s1ap/testdata/vectors.txt"))
	port := rig.FreePort()
	b := startBridge(t, port)
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
lte:
  radio: virtual
  enb: {plmn: "001-01", id: 411, name: tocsin}
  mmes: [{address: "127.0.0.1:36412", transport: udp, udp_port: %d}]
  cells: [{id: 1, tac: 1, emergency_areas: [0x010203]}, {id: 2, tac: 2}]
virtual: {gsmtap: %q, speed: 20}
`, port, rig.FreeAddress())})
	send := func(name string) { b.command("tx 0 18 %x", reference[name]) }
	expect := func(name string) { b.t.Helper(); b.expect("rx 0 18 %x", reference[name]) }

	b.expect("up")
	expect("setup-request")
	send("setup-response")
	expect("pws-restart")
	for _, exchange := range [][2]string{
		{"kill", "kill-response-nowhere"},
		{"write-cmas", "write-response-cells"},
		{"write-tais", "write-response-tai"},
		{"write-emergency-area", "write-response-emergency-area"},
		{"reset-partial", "reset-partial-acknowledge"},
		{"mme-configuration-update", "mme-configuration-acknowledge"},
	} {
		send(exchange[0])
		expect(exchange[1])
	}
	send("write-fragmented")
	b.expect("rx 0 18 2024")
	b.command("tx 0 0 ffff")
	expect("error-transfer-syntax")

	// The warning outlives the association.
	b.command("abort")
	b.expect("down")
	b.expect("up")
	expect("setup-request")
	send("setup-response")
	send("kill")
	for b.expect("rx 0 18"); strings.HasPrefix(b.lines.Text(), "rx 0 18 0031"); b.expect("rx 0 18") {
		t.Log("a PWS Restart Indication came first")
	}
	dissect(t, "s1ap", asS1AP, []sample{{"Kill Response", vectors.Hex(t, strings.Fields(b.lines.Text())[3]), fields{
		"s1ap.S1AP_PDU": "1", "s1ap.procedureCode": "43", "s1ap.MessageIdentifier": "4371", "s1ap.CellIdentity": "0x00019b01,0x00019b02",
	}}})

	if err := agent.Stop(); err != nil {
		t.Fatal(err)
	}
	b.expect("down")
}
