//go:build interop

package sctp_test

import (
	"bufio"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

func TestAgainstUsrsctp(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	startEcho(t)
	c := sctptest.Dial(t, "127.0.0.1:36412", sctp.Options{Transport: sctp.UDP})
	echoes(t, c, 1, 9600, 300_000, 460_000, sctp.MaxMessage)

	sandbox.Run(t, "nft add table ip lossy", "nft add chain ip lossy in { type filter hook input priority 0 ; }",
		"nft add rule ip lossy in numgen random mod 50 0 drop")
	echoes(t, c, 300_000)
	sandbox.Run(t, "nft delete table ip lossy")

	if err := c.Close(); err != nil {
		t.Error(err)
	}
}

// startEcho runs the S1 tests' usrsctp server, and has it return each message.
func startEcho(t *testing.T) {
	program := filepath.Join(t.TempDir(), "bridge")
	sandbox.Run(t, "cc ../s1/testdata/sctp_bridge.c -lusrsctp -lpthread -o "+program)
	cmd := exec.CommandContext(t.Context(), program, fmt.Sprint(sctp.DefaultUDPPort), "36412")
	in, _ := cmd.StdinPipe()
	out, _ := cmd.StdoutPipe()
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(out)
	lines.Buffer(nil, 3*sctp.MaxMessage)
	if lines.Scan(); lines.Text() != "listening" {
		t.Fatalf("the server said %q", lines.Text())
	}
	go func() {
		for lines.Scan() {
			if message, ok := strings.CutPrefix(lines.Text(), "rx "); ok {
				fmt.Fprintln(in, "tx", message)
			}
		}
		_ = cmd.Wait() // it was killed
	}()
}
