package main

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/rig"
)

// laxBSC says yes to everything, and broadcasts nothing.
type laxBSC struct {
	address string
	// before, if set, sees each request, and may have the connection dropped after it has acted.
	before func(cbsp.Message) (drop bool)
	// killFails, if set, has a cause for each cell that refuses a kill.
	killFails []cbsp.Cause

	mu       sync.Mutex
	running  map[cbs.Reference]bool
	requests []cbsp.Message
}

func (b *laxBSC) start(t *testing.T) *laxBSC {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	b.address, b.running = l.Addr().String(), map[cbs.Reference]bool{}
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			b.serve(conn)
		}
	}()
	return b
}

func (b *laxBSC) serve(conn net.Conn) {
	defer conn.Close()
	for octets, err := cbsp.ReadMessage(conn); err == nil; octets, err = cbsp.ReadMessage(conn) {
		request, _ := cbsp.Standard.Decode(octets)
		answer := b.answer(request)
		if answer == nil || b.before != nil && b.before(request) {
			return
		}
		octets, _ = cbsp.Standard.Encode(answer)
		_, _ = conn.Write(octets) // the next read fails too
	}
}

func (b *laxBSC) answer(request cbsp.Message) cbsp.Message {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.requests = append(b.requests, request)
	switch m := request.(type) {
	case *cbsp.WriteReplace:
		b.running[cbs.Reference{ID: m.ID, Serial: m.NewSerial}] = true
		return m.Reply(cbsp.Outcome{Cells: m.Cells})
	case *cbsp.Kill:
		var refused cbsp.Outcome
		for ci, cause := range b.killFails {
			refused.Failures = append(refused.Failures, cbsp.CellFailure{Cell: cbsp.CellID{Form: cbsp.ByCI, CGI: cbs.CGI{CI: cbs.CI(ci)}}, Cause: cause})
		}
		if refused.Failures != nil {
			return m.Reply(refused)
		}
		delete(b.running, cbs.Reference{ID: m.ID, Serial: m.OldSerial})
		return m.Reply(cbsp.Outcome{Cells: m.Cells, Completed: []cbsp.CellCount{{Cell: m.Cells[0]}}})
	default:
		return nil
	}
}

func (b *laxBSC) args(more ...string) []string {
	return append([]string{"conformance", "--bsc", b.address, "--cell", "001-01-23-1"}, more...)
}

func (b *laxBSC) expectNothingRunning(t *testing.T) {
	t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.running) > 0 || len(b.requests) == 0 {
		t.Errorf("after %d requests, these still run: %v", len(b.requests), b.running)
	}
}

func TestConformanceGoesOnAfterFailuresAndHarmsNothing(t *testing.T) {
	b, junit := new(laxBSC).start(t), filepath.Join(t.TempDir(), "junit.xml")
	lab(t, 1, b.args("--junit", junit), "FAIL   gsm.keep-alive", "pass   gsm.write ", "FAIL   gsm.duplicate", "pass   gsm.etws ",
		"the second write got success; want the cause message-reference-already-used",
		"FAIL   gsm.capacity", "FAIL   gsm.kill ", "FAIL   gsm.unknown-cell", "skip   gsm.air-text", "skip   gsm.reset")
	b.expectNothingRunning(t)
	for _, request := range b.requests {
		switch m := request.(type) {
		case *cbsp.WriteReplace:
			if m.ID != 4380 && m.ID != 4355 || m.Emergency != nil && m.Emergency.Type != cbs.TestWarning || m.Cells[0].Form > cbsp.ByLACCI {
				t.Errorf("it sent %+v", m)
			}
		case *cbsp.Reset, *cbsp.SetDRX:
			t.Errorf("it sent %v", m.Type())
		}
	}
	octets, err := os.ReadFile(junit)
	for _, want := range []string{`<testsuite name="GSM"`, `name="gsm.duplicate (TS 23.041 9.2.2): `, `<failure message="the second write`, `<skipped message="needs --gsmtap"`} {
		if !strings.Contains(string(octets), want) {
			t.Errorf("the JUnit file lacks %s: %v\n%s", want, err, octets)
		}
	}
}

func TestConformanceIsNotContentWithAnAnswer(t *testing.T) {
	b := new(laxBSC).start(t)
	lab(t, 1, b.args("--run", "air", "--gsmtap", "127.0.0.1:0", "--within", "1ms"), "0 passed, 6 failed", "no GSMTAP came")
	b.expectNothingRunning(t)
}

func TestConformanceCleansUpWhenInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	b := (&laxBSC{before: func(cbsp.Message) bool { interrupt(); return false }}).start(t)
	var out transcript
	if code := labMain(ctx, strings.NewReader(""), &out, b.args("--run", "air", "--gsmtap", "127.0.0.1:0")...); code != 2 || !strings.Contains(out.String(), "6 could not be tried") {
		t.Errorf("exit code %d:\n%v", code, &out)
	}
	b.expectNothingRunning(t)
}

func TestConformanceCleansUpOverANewLinkOrSaysWhatIsLeft(t *testing.T) {
	dropAt := func(kind cbsp.MessageType) *laxBSC {
		return (&laxBSC{before: func(m cbsp.Message) bool { return m.Type() == kind }}).start(t)
	}
	b := dropAt(cbsp.TypeWriteReplace)
	lab(t, 1, b.args("--run", "pages"), "the BSC closed the connection")
	b.expectNothingRunning(t)
	lab(t, 1, dropAt(cbsp.TypeKill).args("--run", "pages"), "FAIL   gsm.pages", "May still be on air on GSM: --type 4380 --serial 0x")
}

func TestConformanceRefusesBadOrders(t *testing.T) {
	b := &laxBSC{address: rig.FreeAddress()}
	lab(t, 2, []string{"conformance", "gsm", "--bsc", b.address}, "name the cell")
	lab(t, 2, b.args("--type", "presidential"), "would alarm real phones")
	lab(t, 2, b.args("--type", "earthquake"), "would alarm real phones")
	lab(t, 2, b.args("--run", "nothing"), "matches no case")
	lab(t, 2, b.args("--cell", "001-01-23-2"), "want one GSM cell")
	lab(t, 2, b.args(), "ERROR  gsm.write ", "no BSC at")
	lab(t, 0, []string{"conformance", "--list"}, "lte.kill-all", "36.413 8.12.2.2")
}
