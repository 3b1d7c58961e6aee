//go:build interop

// Package oam shows a real agent to Prometheus and to Chromium. Each test has a
// network of its own, so the usual ports are free and nothing else is in reach.
package oam

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

const (
	oamAddress = "127.0.0.1:9480"
	secondMME  = "127.0.0.2:36412"
	token      = "0123456789abcdef0123456789abcdef"

	cells = `
gsm:
  cells: [{plmn: 001-01, lac: 23, ci: 1, extended_cbch: true}]
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: 127.0.0.1, transport: udp}, {address: "` + secondMME + `", transport: udp}]
  cells: [{id: 1, tac: 1}]
`
)

var allCells = cbsp.CellList{{Form: cbsp.AllCells}}

// A site is an agent that asks for a token, with its CBC and the first of its two MMEs.
type site struct {
	*testing.T
	agent *rig.Agent
	ctx   context.Context
	cbc   *cbc.Conn
	enb   *mme.ENB
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// enter is sandbox.Enter, after building the agent while modules can be fetched.
func enter(t *testing.T) bool {
	rigtest.Binary(t, "tocsin")
	return sandbox.Enter(t)
}

func newSite(t *testing.T, speed int) *site {
	ctx, cancel := context.WithTimeout(t.Context(), 3*rigtest.Patience)
	t.Cleanup(cancel)
	s, dir := &site{T: t, ctx: ctx}, t.TempDir()
	first, err := mme.Listen("127.0.0.1:36412", mme.Options{Name: "mme-north", SCTP: sctp.Options{Transport: sctp.UDP, UDPPort: sctp.DefaultUDPPort}})
	must(t, err)
	t.Cleanup(func() { first.Close() })

	// The rig's own file has no token, so a later --config takes its place.
	config := fmt.Sprintf("site: {name: pier-7, labels: {region: north}}\nstate_dir: state\noam: {token_file: token}\nvirtual: {speed: %d}%s", speed, cells)
	must(t, os.WriteFile(filepath.Join(dir, "token"), []byte(token+"\n"), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "site.yaml"), []byte(config), 0o600))
	s.agent = rigtest.Start(t, rig.Options{Dir: dir, OAM: oamAddress, Flags: []string{"--config", filepath.Join(dir, "site.yaml")}})

	s.cbc, err = cbc.Dial(ctx, "127.0.0.1:48049", cbc.Options{})
	must(t, err)
	t.Cleanup(func() { s.cbc.Close() })
	s.enb, err = first.Accept(ctx)
	must(t, err)
	return s
}

// nameSecondMME starts the other MME, under a name that S1AP does not allow.
func (s *site) nameSecondMME(name string) {
	listener, err := sctp.Listen(secondMME, sctp.Options{Transport: sctp.UDP, UDPPort: sctp.DefaultUDPPort})
	must(s, err)
	s.Cleanup(func() { listener.Close() })
	defer context.AfterFunc(s.ctx, func() { listener.Close() })()
	conn, err := listener.Accept()
	must(s, err)
	s.Cleanup(conn.Abort)
	request, err := conn.Read()
	must(s, err)
	standIn := bytes.Repeat([]byte("x"), len(name))
	response, err := s1ap.Encode(mme.Welcome(string(standIn), s.enb.Setup))
	must(s, err)
	must(s, conn.Write(sctp.Message{PPID: request.PPID, Data: bytes.Replace(response, standIn, []byte(name), 1)}))
}

// A warning is sent on both technologies.
type warning struct {
	cbs.Reference
	text, language string
	slots, seconds int // the period on GSM and on LTE
	count          uint16
	primary        *cbs.WarningType
}

func (s *site) send(w warning) {
	s.Helper()
	dcs, pages, err := text.Encode(w.text, text.Options{Language: w.language})
	must(s, err)
	_, err = s.cbc.Do(s.ctx, &cbsp.WriteReplace{ID: w.ID, NewSerial: w.Serial, Cells: allCells,
		CBS: &cbsp.CBS{Period: w.slots, Broadcasts: w.count, DCS: dcs, Pages: pages}})
	must(s, err)
	_, err = s.enb.Write(s.ctx, &s1ap.WriteReplaceWarningRequest{Reference: w.Reference, Type: w.primary,
		Period: w.seconds, Broadcasts: w.count, DCS: &dcs, Contents: text.CBData(pages), Concurrent: true})
	must(s, err)
}

func (s *site) status(flags ...string) string {
	s.Helper()
	args := append([]string{"status", "--config", filepath.Join(s.agent.Dir, "site.yaml")}, flags...)
	return run(s, exec.Command(s.agent.Command[0], args...))
}

func run(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// background runs cmd until the test ends, and shows its output if that fails.
func background(t *testing.T, cmd *exec.Cmd) {
	log, err := os.CreateTemp(t.TempDir(), "")
	must(t, err)
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	must(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		_ = cmd.Wait()
		if out, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("%s wrote:\n%s", cmd.Path, out[max(0, len(out)-2000):])
		}
	})
}
