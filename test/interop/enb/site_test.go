//go:build interop

package enb

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// buildLibrary uses the library's own Makefile, and returns the folder of the results.
func buildLibrary(t testing.TB, flags string) string {
	t.Helper()
	out := t.TempDir()
	run(t, "", "make", "-s", "-C", library, "OUT="+out, "CFLAGS=-g -pedantic -Wshadow -Wvla -Werror "+flags)
	return out
}

func buildStack(t testing.TB, flags string, more ...string) string {
	t.Helper()
	out := buildLibrary(t, flags+" -Dclock_gettime=stack_clock")
	return compile(t, fmt.Sprintf("%s %s testdata/stack.c %s/libtocsin_enb.a -pthread", flags, strings.Join(more, " "), out))
}

const fdd = -1

// A cell is the model stack's settings. All are cell 1 of eNB 411, in tracking area 7.
type cell struct {
	prb, tdd, cycle, nb int
	earfcn, siSize      int
	sib1, sib2          []byte
	second              bool // it follows a cell that never starts, and its agent comes by TCP
}

func (c cell) String() string {
	if c.tdd == fdd {
		return fmt.Sprintf("%d PRB, FDD", c.prb)
	}
	return fmt.Sprintf("%d PRB, TDD %d", c.prb, c.tdd)
}

// A site is a model stack, an agent that is told none of the cell's timing, and an MME.
type site struct {
	testing.TB
	address    string
	number     int // of the cell, in the stack and the agent
	air        *air
	stack      *exec.Cmd
	directions io.WriteCloser
	complaints bytes.Buffer
	answers    chan struct{} // closed at the end of the air

	agent *rig.Agent
	mme   *mme.MME
	enb   *mme.ENB
}

// newSite starts the stack, with its clock stopped.
func newSite(t testing.TB, stack string, c cell) *site {
	dir, err := os.MkdirTemp("", "enb") //nolint:usetesting // a test's own folder has too long a name for a socket
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	s := &site{TB: t, address: "unix:" + filepath.Join(dir, "socket"), air: newAir(c), answers: make(chan struct{}, 1)}
	if c.second {
		s.address, s.number = "tcp:"+rig.FreeAddress(), 1
	}

	s.stack = command(t, stack, strings.Fields(fmt.Sprintln(s.address, s.number, c.prb, c.tdd, c.cycle, c.nb))...)
	s.stack.Stderr = &s.complaints
	s.directions, err = s.stack.StdinPipe()
	must(t, err)
	out, err := s.stack.StdoutPipe()
	must(t, err)
	must(t, s.stack.Start())
	go s.listen(bufio.NewReader(out))
	t.Cleanup(s.stopStack)
	s.describe(c)
	s.direct("page %x", vector(t, "own-paging-1"))

	s.mme, err = mme.Listen(rig.FreeAddress(), mme.Options{SCTP: sctp.Options{Transport: sctp.UDP}})
	must(t, err)
	t.Cleanup(func() { s.mme.Close() })
	return s
}

func (s *site) listen(out io.Reader) {
	defer close(s.answers)
	for length := uint16(0); binary.Read(out, binary.BigEndian, &length) == nil; {
		datagram := make([]byte, length)
		if length == 0 {
			s.answers <- struct{}{}
		} else if _, err := io.ReadFull(out, datagram); err == nil {
			s.air.hear(datagram)
		}
	}
}

// stopStack fails the test for whatever the sanitizers or the air have shown.
func (s *site) stopStack() {
	if s.stack.ProcessState != nil {
		return
	}
	s.directions.Close()
	for range s.answers { // until all the air has been heard
	}
	if err := s.stack.Wait(); err != nil {
		s.Errorf("the stack: %v\n%s", err, &s.complaints)
	}
	if faults := s.air.faults; len(faults) > 0 {
		s.Errorf("%d faults on air, the first: %v", len(faults), faults[0])
	}
}

// direct returns once the stack has obeyed, and all its air from before has been heard.
func (s *site) direct(format string, args ...any) {
	s.Helper()
	_, err := fmt.Fprintf(s.directions, format+"\n", args...)
	must(s, err)
	select {
	case <-s.answers:
	case <-time.After(rigtest.Patience):
		s.Fatal("the stack does not answer")
	}
}

// catchUp is needed before the air is compared with what the agent has said, as the
// pipe can hold many seconds of it.
func (s *site) catchUp() { s.direct("answer") }

func (s *site) describe(c cell) { s.direct("cell %d %d %x %x", c.earfcn, c.siSize, c.sib1, c.sib2) }

// startAgent adds the given keys to the cell's.
func (s *site) startAgent(keys ...string) {
	s.agent = rigtest.Start(s, rig.Options{Config: fmt.Sprintf(`
modem: {socket: %q}
lte:
  radio: modem
  enb: {plmn: 001-01, id: 411}
  cells: [%s{%s}]
  mmes: [{address: %q, transport: udp, udp_port: %d}]
`, s.address, strings.Repeat("{id: 2, tac: 7}, ", s.number), strings.Join(append(keys, "id: 1, tac: 7"), ", "), s.mme.Addr(), s.mme.Addr().Port())})
	s.enb = patiently(s, s.mme.Accept)
}

// runningSite has its cell up, and its clock at eight times real time.
func runningSite(t testing.TB, stack string, c cell) *site {
	s := newSite(t, stack, c)
	s.direct("speed 8")
	s.startAgent()
	s.awaitCell()
	return s
}

func patiently[T any](s *site, exchange func(context.Context) (T, error)) T {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.Context(), rigtest.Patience)
	defer cancel()
	result, err := exchange(ctx)
	must(s, err)
	return result
}

func get[T any](s *site, path string) (v T) {
	s.Helper()
	must(s, json.Unmarshal(patiently(s, func(ctx context.Context) ([]byte, error) { return s.agent.Get(ctx, path) }), &v))
	return v
}

func (s *site) status() report.Cell { return get[report.Status](s, "/api/v1/status").Cells[s.number] }

func (s *site) awaitCell() {
	s.Helper()
	rigtest.Eventually(s, "the cell to be up", func() bool { return s.status().Up })
}

// awaitAlarm waits for an alarm of a kind whose text has all the words.
func (s *site) awaitAlarm(kind report.AlarmKind, words ...string) (found report.Alarm) {
	s.Helper()
	rigtest.Eventually(s, fmt.Sprint("the alarm ", kind, " with ", words), func() bool {
		return slices.ContainsFunc(get[report.Alarms](s, "/api/v1/alarms").Standing, func(a report.Alarm) bool {
			found = a
			return a.Kind == kind && !slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(a.Text, w) })
		})
	})
	return found
}

// counted is the number of whole broadcasts that the agent claims for a SIB.
func (s *site) counted(sib cbs.SIB) int {
	channels := s.status().Channels
	return int(channels[slices.IndexFunc(channels, func(c report.Channel) bool { return c.Name == fmt.Sprintf("sib%d", sib) })].Broadcasts)
}

// warning is an endless one of so many pages, whose last words are "The end."
func warning(t testing.TB, id cbs.MessageID, pages int) *s1ap.WriteReplaceWarningRequest {
	dcs, encoded, err := text.Encode(strings.Repeat("Move to high ground now, then listen for news. ", 30)[:93*(pages-1)]+"The end.", text.Options{})
	if err != nil || len(encoded) != pages {
		t.Fatalf("%d pages, %v", len(encoded), err)
	}
	return &s1ap.WriteReplaceWarningRequest{
		Reference: cbs.Reference{ID: id, Serial: 0x3000}, Period: 1, Concurrent: true, DCS: &dcs, Contents: text.CBData(encoded),
	}
}

// earthquake has a primary notification and two pages.
func earthquake(t testing.TB) *s1ap.WriteReplaceWarningRequest {
	r := warning(t, 4352, 2)
	r.Type, r.Concurrent, r.Broadcasts = new(cbs.Earthquake), false, 1000
	return r
}

func (s *site) write(r *s1ap.WriteReplaceWarningRequest) {
	s.Helper()
	answer := patiently(s, func(ctx context.Context) (*s1ap.WriteReplaceWarningResponse, error) { return s.enb.Write(ctx, r) })
	if len(answer.Completed.Cells) != 1 {
		s.Fatalf("warning %v runs in %+v", r.Reference, answer.Completed)
	}
}

// awaitHandsets waits until so many handsets have had a warning's SIB anew.
func (s *site) awaitHandsets(n int, r *s1ap.WriteReplaceWarningRequest, sibs ...cbs.SIB) {
	s.Helper()
	s.catchUp()
	s.air.forgetAlerts()
	for _, sib := range sibs {
		rigtest.Eventually(s, fmt.Sprintf("%d handsets to have SIB%d of %v", n, sib, r.Reference), func() bool { return s.air.alerted(r, sib) >= n })
	}
}

// awaitFrames waits until the air has run on.
func (s *site) awaitFrames(n cbs.LTEFrame) {
	s.Helper()
	until := s.air.now() + n
	rigtest.Eventually(s, "the air to run on", func() bool { return s.air.now() >= until })
}

// awaitOwnAir waits until the stack sends only what it would without the library.
func (s *site) awaitOwnAir() {
	s.Helper()
	s.catchUp()
	rigtest.Eventually(s, "the warnings to leave the air", func() bool { return s.air.quietFor() > 64 })
}
