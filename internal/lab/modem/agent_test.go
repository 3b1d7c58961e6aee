package modem

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// network is the real agent between an emulator and a core network.
type network struct {
	*testing.T
	ctx   context.Context
	modem *Emulator
	cbc   *cbc.Conn
	enb   *mme.ENB

	mu    sync.Mutex
	heard map[handset.Bearer]int
}

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func startNetwork(t *testing.T) *network {
	binary := rigtest.Binary(t, "tocsin")
	ctx, stop := context.WithTimeout(t.Context(), 2*rigtest.Patience)
	n := &network{T: t, ctx: ctx, heard: map[handset.Bearer]int{}}
	phone := handset.New(handset.Options{Repeats: true})
	n.modem = must(New(Options{Speed: 10, Lead: 100 * time.Millisecond, Air: func(datagram []byte) bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		alerts, err := phone.Receive(datagram)
		if err != nil {
			t.Error(err)
		}
		for _, a := range alerts {
			n.heard[a.Bearer]++
		}
		return true
	}}))(t)
	socket := "unix:" + filepath.Join(t.TempDir(), "m")
	listener := must(Listen(socket))(t)
	var serving sync.WaitGroup
	serving.Go(func() { _ = n.modem.Serve(ctx, listener) })
	t.Cleanup(func() { stop(); serving.Wait() })

	core := must(mme.Listen("127.0.0.1:0", mme.Options{SCTP: sctp.Options{Transport: sctp.UDP}}))(t)
	t.Cleanup(func() { core.Close() })
	bsc := rig.FreeAddress()
	agent := rigtest.Start(t, rig.Options{Command: []string{binary}, Config: fmt.Sprintf(`
gsm: {radio: modem, cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}
lte:
  radio: modem
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: %q, transport: udp, udp_port: %d}]
  cells: [{id: 1, tac: 1, paging_cycle: 32}]
modem: {socket: %q}`, bsc, core.Addr(), core.Addr().Port(), socket)})
	rigtest.Eventually(t, "the cells to be up", func() bool {
		var status report.Status
		if err := json.Unmarshal(must(agent.Get(ctx, "/api/v1/status"))(t), &status); err != nil {
			t.Fatal(err)
		}
		return status.Cells[0].Up && status.Cells[1].Up
	})

	n.enb = must(core.Accept(ctx))(t)
	for restarted := false; !restarted; {
		_, restarted = must(n.enb.Indication(ctx))(t).(*s1ap.PWSRestartIndication)
	}
	n.cbc = must(cbc.Dial(ctx, bsc, cbc.Options{}))(t)
	t.Cleanup(func() { n.cbc.Close() })
	expectTwice[*cbsp.Restart](n)
	return n
}

// expectTwice takes the CBC's next indication for each broadcast type.
func expectTwice[M cbsp.Message](n *network) (got [2]M) {
	n.Helper()
	for i := range got {
		m := must(n.cbc.Indication(n.ctx))(n.T)
		var ok bool
		if got[i], ok = m.(M); !ok {
			n.Fatalf("the CBC heard %T%+v, want %T", m, m, got[i])
		}
	}
	return got
}

func (n *network) count(b handset.Bearer) int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.heard[b]
}

func (n *network) awaitMore(b handset.Bearer) {
	n.Helper()
	before := n.count(b)
	rigtest.Eventually(n.T, "an alert by "+string(b), func() bool { return n.count(b) > before })
}

func TestTheAgentRidesOutAReboot(t *testing.T) {
	n := startNetwork(t)
	const broadcasts = 8
	everywhere, alert := cbsp.CellList{{Form: cbsp.AllCells}}, cbs.Reference{ID: 4380, Serial: 0x3000}
	dcs, pages, _ := text.Encode("This is only a test.", text.Options{})
	must(n.cbc.Do(n.ctx, &cbsp.WriteReplace{
		ID: alert.ID, NewSerial: alert.Serial, Cells: everywhere,
		CBS: &cbsp.CBS{Period: 2, Broadcasts: broadcasts, DCS: dcs, Pages: pages},
	}))(t)
	must(n.cbc.Do(n.ctx, &cbsp.WriteReplace{
		ID: 4355, NewSerial: 0x3000, Cells: everywhere, Emergency: &cbsp.Emergency{Type: cbs.TestWarning},
	}))(t)
	must(n.enb.Write(n.ctx, &s1ap.WriteReplaceWarningRequest{
		Reference: alert, Period: 2, Concurrent: true, DCS: &dcs, Contents: text.CBData(pages),
	}))(t)
	n.awaitMore(handset.SIB12)
	n.awaitMore(handset.BasicCBCH)

	n.modem.Reboot()
	if f := expectTwice[*cbsp.Failure](n); f[0].Emergency == f[1].Emergency || f[0].Failures[0].Cause != cbsp.CellBroadcastNotOperational {
		t.Errorf("the CBC heard %+v and %+v", f[0], f[1])
	}
	if r := expectTwice[*cbsp.Restart](n); r[0].Emergency == r[1].Emergency || r[0].DataLost || r[1].DataLost {
		t.Errorf("the CBC heard %+v and %+v", r[0], r[1])
	}
	_, failed := must(n.enb.Indication(n.ctx))(t).(*s1ap.PWSFailureIndication)
	_, restarted := must(n.enb.Indication(n.ctx))(t).(*s1ap.PWSRestartIndication)
	if !failed || !restarted {
		t.Errorf("the MME heard a failure: %v, and then a restart: %v", failed, restarted)
	}

	n.awaitMore(handset.Paging)
	n.awaitMore(handset.SIB12)
	var counted int
	rigtest.Eventually(t, "the last broadcast", func() bool {
		answer := must(n.cbc.Do(n.ctx, &cbsp.MessageStatusQuery{ID: alert.ID, OldSerial: alert.Serial, Cells: everywhere}))(t)
		counted = int(cbc.Outcome(answer).Completed[0].Count)
		return counted >= broadcasts
	})
	// A page whose confirmation went down with the modem is sent again.
	if heard := n.count(handset.BasicCBCH); counted != broadcasts || heard < broadcasts || heard > broadcasts+1 {
		t.Errorf("%d broadcasts were asked for, %d counted and %d heard", broadcasts, counted, heard)
	}

	// A broadcast sends its segments several times, so the handset hears at least the count.
	rigtest.Eventually(t, "more broadcasts on LTE", func() bool { return n.count(handset.SIB12) > 20 })
	cancelled := must(n.enb.Kill(n.ctx, &s1ap.KillRequest{Reference: alert}))(t).Cancelled.Cells
	if heard := n.count(handset.SIB12); len(cancelled) != 1 || cancelled[0].Broadcasts < 2 || int(cancelled[0].Broadcasts) > heard {
		t.Errorf("the Kill Response has %+v, and the warning was heard %d times", cancelled, heard)
	}
}
