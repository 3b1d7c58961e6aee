//go:build interop

// Package libosmocore tests the agent's CBSP against Debian's libosmocore, and its
// CBSP and Schedule Messages against tshark.
package libosmocore

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func output(t *testing.T, stdin *os.File, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, rigtest.Tool(t, program), args...)
	if cmd.Stderr = &stderr; stdin != nil {
		cmd.Stdin = stdin
	}
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", program, err, out, &stderr)
	}
	return string(out)
}

// converse has libosmocore take the steps, each a line of the step and what it is to read.
func converse(t *testing.T, address, script string) {
	t.Helper()
	program := filepath.Join(t.TempDir(), "cbc")
	output(t, nil, "gcc", "-Wall", "-Werror", "-o", program, "testdata/cbc.c", "-losmogsm", "-losmocore", "-ltalloc")
	conn, err := net.Dial("tcp", address)
	must(t, err)
	defer conn.Close()
	socket, err := conn.(*net.TCPConn).File()
	must(t, err)
	defer socket.Close()

	var steps, want []string
	for line := range strings.Lines(strings.TrimSpace(script)) {
		words := strings.Fields(line)
		steps, want = append(steps, words[0]), append(want, strings.Join(words[1:], " "))
	}
	got := strings.ReplaceAll(strings.TrimSpace(output(t, socket, program, steps...)), "001-01-23-1", "ours")
	if diff := cmp.Diff(want, strings.Split(got, "\n")); diff != "" {
		t.Errorf("libosmocore read (-want +got):\n%s", diff)
	}
}

const config = `
gsm:
  radio: %s
  cbc: {listen: %q, dialect: %s}
  cells: [{plmn: "001-01", lac: 23, ci: 1}]
`

func TestLibosmocoreIsTheCBC(t *testing.T) {
	address := rig.FreeAddress()
	// The radio is so slow that no count moves.
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(config+"virtual: {gsmtap: %q, speed: 0.01}", "virtual", address, "osmocom", rig.FreeAddress())})
	converse(t, address, `
		hear                  RESTART cell=ours type=0 lost=1
		hear                  RESTART cell=ours type=1 lost=1
		reset:0:0:0:all       RESET COMPLETE cell=ours
		reset:0:0:0:cgi+      RESET FAILURE cell=ours failed=001-01-99-98
		alive                 KEEP-ALIVE COMPLETE
		nonsense              ERROR INDICATION cause=4
		write:1:16:0:cgi      WRITE-REPLACE COMPLETE 1/16 cell=ours
		write:2:16:0:lacci    WRITE-REPLACE COMPLETE 2/16 cell=ours
		write:3:16:0:ci       WRITE-REPLACE COMPLETE 3/16 cell=ours
		write:4:16:0:lai      WRITE-REPLACE COMPLETE 4/16 cell=ours
		write:5:16:0:lac      WRITE-REPLACE COMPLETE 5/16 cell=ours
		write:6:16:0:all      WRITE-REPLACE COMPLETE 6/16 cell=ours
		write:7:16:0:lai+     WRITE-REPLACE FAILURE 7/16 cell=ours failed=001-01-99
		write:8:16:0:ci+      WRITE-REPLACE FAILURE 8/16 cell=ours failed=98
		write:1:17:0:all      WRITE-REPLACE FAILURE 1/17 failed=ours
		write:1:17:16:all     WRITE-REPLACE COMPLETE 1/17 count=ours:0:0 cell=ours
		status:1:17:0:all     MESSAGE STATUS QUERY COMPLETE 1/17 count=ours:0:0
		status:1:17:0:lacci+  MESSAGE STATUS QUERY FAILURE 1/17 count=ours:0:0 failed=99-98
		load:0:0:0:all        LOAD QUERY COMPLETE load=ours:0:6
		load:0:0:0:cgi+       LOAD QUERY FAILURE load=ours:0:6 failed=001-01-99-98
		kill:1:17:0:all       KILL COMPLETE 1/17 count=ours:0:0 cell=ours
		kill:1:17:0:all       KILL FAILURE 1/17 failed=ours
		kill:2:16:0:lac+      KILL FAILURE 2/16 count=ours:0:0 failed=99
		etws:4353:16:0:all    WRITE-REPLACE COMPLETE 4353/16 cell=ours
		killetws:4353:16:0:ci KILL COMPLETE 4353/16 cell=ours
		etws:4353:32:0:all    WRITE-REPLACE COMPLETE 4353/32 cell=ours`)

	body, err := agent.Get(t.Context(), "/api/v1/status")
	must(t, err)
	var status report.Status
	must(t, json.Unmarshal(body, &status))
	var text, primary bool
	for _, b := range status.Broadcasts {
		text = text || b.ID == 6 && b.Category == "background" && b.Parts == 2 && b.Requested == 7 && b.DCS == 0x0f &&
			math.Abs(b.Period-cbs.GSMDuration(300*cbs.SlotFrames).Seconds()) < 1
		primary = primary || b.ID == 4353 && b.WarningType == "tsunami" && b.Remaining > 3590
	}
	if !text || !primary {
		t.Errorf("the agent did not read the writes as libosmocore meant them: %+v", status.Broadcasts)
	}
}

func TestLibosmocoreReadsFailure(t *testing.T) {
	address := rig.FreeAddress()
	rigtest.Start(t, rig.Options{Config: fmt.Sprintf(config+"abis: {listen: %q, bsc: %q}", "abis", address, "osmocom", rig.FreeAddress(), rig.FreeAddress())})
	converse(t, address, `
		hear              FAILURE failed=ours type=0
		hear              FAILURE failed=ours type=1
		write:1:16:0:all  WRITE-REPLACE FAILURE 1/16 failed=ours`)
}
