//go:build interop

package libosmocore

import (
	"encoding/hex"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

const hnbConfig = `
umts:
  gateway: {address: %q, transport: udp, udp_port: %d, hnb: {identity: 7@pier.example, cell: 0x1234567, rac: 5, sac: 100}}
  cells: [{plmn: "001-01", lac: 23, sac: 1}]
virtual: {gsmtap: %q}`

// libosmo-hnbap drops extensions, so the SAC for broadcast is left to the vectors.
func TestLibosmoHNBAPRegistersTheAgent(t *testing.T) {
	program := filepath.Join(t.TempDir(), "hnbgw")
	output(t, nil, "gcc", "-Wall", "-Wextra", "-Werror", "-isystem", "/usr/include/asn1c", "-o", program, "testdata/hnbgw.c",
		"-losmo-hnbap", "-lasn1c", "-losmocore", "-ltalloc")
	listener := sctptest.Listen(t, "127.0.0.1:0", sctp.Options{Transport: sctp.UDP})
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(hnbConfig, listener.Addr(), listener.Addr().Port(), rig.FreeAddress())})
	hnb := sctptest.Accept(t, listener)
	next := func(ppid uint32) string {
		for {
			m, err := hnb.Read()
			if must(t, err); m.PPID == ppid {
				return hex.EncodeToString(m.Data)
			}
		}
	}

	read, accept, _ := strings.Cut(output(t, nil, program, next(hnbap.PPID)), "\n")
	if want := "REGISTER 7@pier.example plmn=00f110 cell=12345670 lac=0017 rac=05 sac=0064"; read != want {
		t.Errorf("libosmo-hnbap read %q; want %q", read, want)
	}
	sctptest.Send(t, hnb, sctp.Message{PPID: hnbap.PPID, Data: vectors.Hex(t, accept)})
	rigtest.Eventually(t, "the agent to be ready", func() bool {
		_, err := agent.Get(t.Context(), "/readyz")
		return err == nil
	})
	must(t, agent.Stop())
	if read, want := output(t, nil, program, next(hnbap.PPID)), "DE-REGISTER radio(normal)\n"; read != want {
		t.Errorf("libosmo-hnbap read %q; want %q", read, want)
	}
}
