package modem

import (
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// host speaks to an emulator that has no Run, and so moves only at each transfer.
type host struct {
	modemwire.Link
	modem *Emulator
}

func newHost(t *testing.T) *host {
	e := must(New(Options{Air: func([]byte) bool { return true }}))(t)
	return &host{modemwire.Link{Session: 1}, e}
}

// say sends messages, and returns the answers but for ticks.
func (h *host) say(messages ...modemwire.Message) (answers []modemwire.Message) {
	for _, m := range messages {
		h.Queue(m)
	}
	for quiet := false; !quiet; {
		var f modemwire.Frame
		h.Load(&f, true)
		h.modem.Take(&f)
		h.modem.Load(&f)
		header, payload, _ := f.Decode()
		h.Take(header, payload)
		for quiet = len(payload)+h.Backlog() == 0; len(payload) > 0; {
			var m modemwire.Message
			m, payload, _ = new(modemwire.Decoder).Next(payload)
			switch m.(type) {
			case *modemwire.GSMTick, *modemwire.LTETick, *modemwire.Welcome:
			default:
				answers = append(answers, m)
			}
		}
	}
	return answers
}

func opening() []modemwire.Message {
	gsm, lte := haltest.Cells()
	return []modemwire.Message{
		&modemwire.Hello{Oldest: 1, Newest: 1}, &modemwire.GSMCell{GSMCell: gsm[0]}, &modemwire.LTECell{LTECell: lte[0]},
	}
}

func TestTheEmulatorKeepsTheRules(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHost(t)
		expect := func(what string, got []modemwire.Message, want ...modemwire.Message) {
			t.Helper()
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("%s:\n%s", what, diff)
			}
		}
		up, down := modemwire.CellState{}, modemwire.CellState{State: modemwire.RadioDown}
		next := &modemwire.Page{Slot: hal.Slot{Frame: 408}}

		expect("before the hello", h.say(next), &modemwire.Reject{Refused: next.Type(), Known: true})
		expect("opening", h.say(opening()...), &modemwire.GSMState{CellState: up}, &modemwire.LTEState{CellState: up})
		expect("an impossible cell", h.say(&modemwire.GSMCell{Cell: 1}),
			&modemwire.GSMState{CellState: modemwire.CellState{Cell: 1, State: modemwire.Mismatch}})
		time.Sleep(200 * time.Millisecond)
		expect("a late page", h.say(&modemwire.Page{}), &modemwire.PageDone{Result: modemwire.Late})
		expect("a cancel", h.say(next, &modemwire.Cancel{Slot: next.Slot}), &modemwire.PageDone{Slot: next.Slot, Result: modemwire.Cancelled})
		expect("two pages for a slot", h.say(next, next), &modemwire.Reject{Refused: next.Type(), Known: true})
		h.say(&modemwire.Plan{Frame: 8})
		time.Sleep(80 * time.Millisecond)
		expect("a late plan", h.say(), &modemwire.PlanDone{Frame: 8, Result: modemwire.Late})

		h.modem.SetRadio(false)
		h.modem.SetRadio(true)
		expect("a fault", h.say(), &modemwire.GSMState{CellState: down}, &modemwire.LTEState{CellState: down},
			&modemwire.GSMState{CellState: modemwire.CellState{Cell: 1, State: modemwire.Mismatch}})
		h.say(next)
		time.Sleep(3 * time.Second)
		expect("a page for a closed cell", h.say())
	})
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m")
	first := must(Listen("unix:" + path))(t)
	if _, err := Listen("unix:" + path); err == nil {
		t.Error("took over a live socket")
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	first.Close()
	must(Listen("unix:" + path))(t).Close()

	must(os.Create(path))(t).Close()
	for _, bad := range []string{"unix:" + path, "127.0.0.1:4730", "unix:", "udp:127.0.0.1:0"} {
		if _, err := Listen(bad); err == nil {
			t.Errorf("listened on %s", bad)
		}
	}
}

// FuzzHostPayload wants no panic, and no bad frame in answer.
func FuzzHostPayload(f *testing.F) {
	for _, m := range slices.Concat(opening(), []modemwire.Message{
		&modemwire.Page{Slot: hal.Slot{Frame: 408}}, &modemwire.Primary{}, &modemwire.PrimaryStop{},
		&modemwire.SI{Subframe: 10, Octets: []byte{0}}, &modemwire.Plan{Paging: 3},
	}) {
		var l modemwire.Link
		var frame modemwire.Frame
		l.Queue(m)
		l.Load(&frame, false)
		_, payload, _ := frame.Decode()
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		synctest.Test(t, func(t *testing.T) {
			h := newHost(t)
			h.say(opening()...)
			var frame modemwire.Frame
			frame.Encode(modemwire.Header{Session: 1, Sequence: 2}, payload)
			h.modem.Take(&frame)
			for range 10 {
				time.Sleep(200 * time.Millisecond)
				h.modem.Load(&frame)
			}
			if header, _, err := frame.Decode(); err != nil || header.Session != 1 {
				t.Errorf("got %+v, %v", header, err)
			}
		})
	})
}
