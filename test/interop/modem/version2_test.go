//go:build interop

package modem

import (
	"io"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// buildStack links testdata/stack.cc with the reference, less its GSM file.
func buildStack(t *testing.T) string {
	folder, dir := filepath.Join(rigtest.Root(t), "boards", "firmware"), t.TempDir()
	flags := []string{"-Wall", "-Wextra", "-Werror", "-pedantic", "-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-DTM_GSM_CELLS=0", "-I", folder}
	link := []string{"testdata/stack.cc", "-o", filepath.Join(dir, "stack")}
	for _, name := range []string{"tocsin_link", "tocsin_lte"} {
		link = append(link, filepath.Join(dir, name+".o"))
		run(t, "gcc", slices.Concat(flags, []string{"-std=c99", "-c", filepath.Join(folder, name+".c"), "-o", link[len(link)-1]})...)
	}
	run(t, "g++", slices.Concat(flags, link)...)
	return link[2]
}

// stack is a running testdata/stack.cc.
type stack struct {
	*testing.T
	cmd  *exec.Cmd
	in   io.WriteCloser
	out  io.Reader
	air  strings.Builder
	link modemwire.Link
}

func startStack(t *testing.T, binary string) *stack {
	s := &stack{T: t, cmd: exec.Command(binary), link: modemwire.Link{Session: 1}}
	s.cmd.Env, s.cmd.Stderr = []string{"ASAN_OPTIONS=detect_leaks=0"}, &s.air
	var err error
	s.in, err = s.cmd.StdinPipe()
	must(t, err)
	s.out, err = s.cmd.StdoutPipe()
	must(t, err)
	must(t, s.cmd.Start())
	t.Cleanup(func() { s.in.Close() })
	return s
}

// stop returns what was sent.
func (s *stack) stop() string {
	s.in.Close()
	if err := s.cmd.Wait(); err != nil {
		s.Fatalf("%v\n%s", err, &s.air)
	}
	return s.air.String()
}

func (s *stack) transfer(f *modemwire.Frame) {
	_, err := s.in.Write(f[:])
	if err == nil {
		_, err = io.ReadFull(s.out, f[:])
	}
	if err != nil {
		s.Fatal(err, s.stop())
	}
}

// exchange takes one period.
func (s *stack) exchange(say []modemwire.Message, want ...modemwire.Message) {
	s.Helper()
	for _, m := range say {
		s.link.Queue(m)
	}
	var f modemwire.Frame
	s.link.Load(&f, true)
	s.transfer(&f)
	h, payload, err := f.Decode()
	must(s.T, err)
	s.link.Take(h, payload)
	var got []modemwire.Message
	for len(payload) > 0 {
		var m modemwire.Message
		m, payload, err = new(modemwire.Decoder).Next(payload)
		must(s.T, err)
		got = append(got, m)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		s.Error(diff)
	}
}

func TestVersion2OfTheReference(t *testing.T) {
	binary, plmn := buildStack(t), cbs.PLMN{0x00, 0xf1, 0x10}
	own := hal.LTECell{
		EARFCN: 66436, ECGI: cbs.ECGI{PLMN: plmn, ECI: 0x19b01}, TAC: 7, PLMNs: []cbs.PLMN{plmn},
		Timing: cbs.LTETiming{OwnMessages: 1, OwnPeriods: [32]uint16{16}, Window: 20, PagingCycle: 32, NB: 64},
	}
	welcome := func(version uint8) modemwire.Message {
		return &modemwire.Welcome{Version: version, LTECells: 1, Capabilities: modemwire.TDD, Firmware: []byte("stack")}
	}
	window := func(place int) modemwire.Message {
		first := uint8(20 + 20*place)
		return &modemwire.SIWindow{SI: modemwire.SI{Subframe: first + 4, Octets: []byte{0xa0 + byte(place)}}, Place: place, First: first, Last: first + 19}
	}
	session := []modemwire.Message{
		&modemwire.Hello{Oldest: 1, Newest: 2}, &modemwire.LTEOpen{}, &modemwire.SIPeriod{Period: 8},
		window(2), window(0), &modemwire.Plan{List: cbs.SIList{10, 0, 12}, Paging: cbs.ETWSIndication},
	}

	t.Run("it reports its settings, picks subframes and names its losses", func(t *testing.T) {
		s := startStack(t, binary)
		s.exchange(session, welcome(2), &modemwire.Unreadable{Messages: modemwire.UnreadablePaging},
			&modemwire.LTESettings{EARFCN: own.EARFCN, ECGI: own.ECGI, TAC: own.TAC, PLMNs: own.PLMNs, SISize: 50, Timing: own.Timing},
			&modemwire.LTEState{})
		s.exchange([]modemwire.Message{window(0), &modemwire.Plan{Frame: 8, List: cbs.SIList{10}}},
			&modemwire.PlanDone{Result: modemwire.Partly, Lost: cbs.LTELoss{SIB1: true, SI: [3]bool{2: true}, Paging: [80]bool{9: true, 14: true}}})
		s.exchange(nil, &modemwire.PlanDone{Frame: 8})
		if got := s.stop(); got != strings.Repeat("a0 in subframe 28, every 8 frames\n", 2) {
			t.Errorf("it sent %q", got)
		}
	})

	t.Run("it serves a host of version 1", func(t *testing.T) {
		believed := own
		believed.Timing.Period = 16
		s := startStack(t, binary)
		s.exchange([]modemwire.Message{
			&modemwire.Hello{Oldest: 1, Newest: 1}, &modemwire.LTECell{LTECell: believed},
			&modemwire.SI{Subframe: 20, Octets: []byte{0xb0}}, &modemwire.Plan{List: cbs.SIList{10}},
		}, welcome(1), &modemwire.LTEState{})
		s.exchange([]modemwire.Message{&modemwire.Plan{Frame: 8, List: cbs.SIList{10}, Paging: cbs.ETWSIndication}}, &modemwire.PlanDone{})
		s.exchange(nil, &modemwire.PlanDone{Frame: 8, Result: modemwire.Failed})

		s.link, believed.Timing.PagingCycle = modemwire.Link{Session: 2}, 64
		s.exchange([]modemwire.Message{&modemwire.Hello{Oldest: 1, Newest: 1}, &modemwire.LTECell{LTECell: believed}},
			welcome(1), &modemwire.LTEState{CellState: modemwire.CellState{State: modemwire.Mismatch}})
		if got := s.stop(); got != "b0 in subframe 28, every 16 frames\n" {
			t.Errorf("it sent %q", got)
		}
	})

	t.Run("it survives mangled messages", func(t *testing.T) {
		s, random := startStack(t, binary), rand.New(rand.NewPCG(1, 2))
		for n := range 5000 {
			var link modemwire.Link
			var f modemwire.Frame
			session[len(session)-1].(*modemwire.Plan).Frame = modemwire.LTEFrame(8 * n)
			for _, m := range session {
				link.Queue(m)
			}
			link.Load(&f, true)
			_, payload, _ := f.Decode()
			payload = slices.Clone(payload)
			for range random.IntN(4) {
				payload[random.IntN(len(payload))] = byte(random.Uint32() >> random.IntN(32))
			}
			f.Encode(modemwire.Header{Start: true, Session: modemwire.Session(1 + n/2), Sequence: uint8(1 + n%2)}, payload)
			s.transfer(&f)
		}
		if s.stop() == "" {
			t.Error("no message got as far as the air")
		}
	})
}
