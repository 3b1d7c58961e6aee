package modem

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
	"github.com/tocsin/tocsin/s1ap"
)

// narrowCell is the real agent on one LTE cell that has little room.
type narrowCell struct {
	*testing.T
	ctx   context.Context
	modem *Emulator
	agent *rig.Agent
	enb   *mme.ENB

	mu    sync.Mutex
	room  int // octets of an SI message, and half as many in subframe 0
	heard map[string]int
}

func startNarrowCell(t *testing.T, room int, keys string, own ...LTECell) *narrowCell {
	binary := rigtest.Binary(t, "tocsin")
	t.Parallel()
	ctx, stop := context.WithTimeout(t.Context(), 2*rigtest.Patience)
	n := &narrowCell{T: t, ctx: ctx, room: room, heard: map[string]int{}}
	phone := handset.New(handset.Options{Repeats: true})
	n.modem = must(New(Options{Speed: 10, Lead: 100 * time.Millisecond, LTE: own, Air: func(datagram []byte) bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		if h, payload, _ := gsmtap.Parse(datagram); len(payload) > n.room || h.SubSlot == 0 && len(payload) > n.room/2 {
			return false
		}
		alerts, err := phone.Receive(datagram)
		if err != nil {
			t.Error(err)
		}
		for _, a := range alerts {
			n.heard[fmt.Sprint(a.Bearer, " ", a.ID)]++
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
	n.agent = rigtest.Start(t, rig.Options{Command: []string{binary}, Config: fmt.Sprintf(`
lte:
  radio: modem
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: %q, transport: udp, udp_port: %d}]
  cells: [{id: 1, tac: 1, %s}]
modem: {socket: %q}`, core.Addr(), core.Addr().Port(), keys, socket)})
	n.enb = must(core.Accept(ctx))(t)
	n.awaitAlarm(report.CellDown, "")
	return n
}

// awaitAlarm waits for an alarm with some text, or with "" for there to be none.
func (n *narrowCell) awaitAlarm(kind report.AlarmKind, text string) (found report.Alarm) {
	n.Helper()
	rigtest.Eventually(n.T, fmt.Sprintf("%s to be %q", kind, text), func() bool {
		var alarms report.Alarms
		if err := json.Unmarshal(must(n.agent.Get(n.ctx, "/api/v1/alarms"))(n.T), &alarms); err != nil {
			n.Fatal(err)
		}
		at := slices.IndexFunc(alarms.Standing, func(a report.Alarm) bool { return a.Kind == kind && strings.Contains(a.Text, text) })
		if at >= 0 {
			found = alarms.Standing[at]
		}
		return at < 0 == (text == "")
	})
	return found
}

func (n *narrowCell) write(r s1ap.WriteReplaceWarningRequest, octets int) (accepted bool) {
	n.Helper()
	r.Period, r.Concurrent, r.DCS, r.Contents = 5, true, new(cbs.DCS), make([]byte, octets)
	return len(must(n.enb.Write(n.ctx, &r))(n.T).Completed.Cells) > 0
}

func (n *narrowCell) awaitMore(what string) {
	n.Helper()
	count := func() int {
		n.mu.Lock()
		defer n.mu.Unlock()
		return n.heard[what]
	}
	before := count()
	rigtest.Eventually(n.T, what, func() bool { return count() > before })
}

func request(id cbs.MessageID) s1ap.WriteReplaceWarningRequest {
	return s1ap.WriteReplaceWarningRequest{Reference: cbs.Reference{ID: id}}
}

const onePage, fourPages, fifteenPages = 1 + 83, 1 + 4*83, 1 + 15*83

func TestAWarningTooLargeForAVersion1CellRaisesAnAlarm(t *testing.T) {
	n := startNarrowCell(t, 117, "paging_cycle: 32")
	n.write(request(4370), onePage)
	n.awaitMore("SIB12 4370")
	n.write(request(4371), fourPages)
	if alarm := n.awaitAlarm(report.WarningStuck, "4371/0x0000 cannot get out"); alarm.Severity != report.Critical {
		t.Errorf("got %+v", alarm)
	}
	n.awaitMore("SIB12 4370")
	must(n.enb.Kill(n.ctx, &s1ap.KillRequest{Reference: cbs.Reference{ID: 4371}}))(t)
	n.awaitAlarm(report.WarningStuck, "")
}

func TestAVersion2CellNeedsNoTimingKeys(t *testing.T) {
	plmn := cbs.PLMN{0x00, 0xf1, 0x10}
	own := LTECell{SISize: 50, LTECell: hal.LTECell{
		ARFCN: 900, EARFCN: 66436, ECGI: cbs.ENB{PLMN: plmn, ID: 411}.Cell(1), TAC: 1, PLMNs: []cbs.PLMN{plmn},
		Timing: cbs.LTETiming{OwnMessages: 2, OwnPeriods: [32]uint16{8, 16}, Window: 20, PagingCycle: 32, NB: 32},
	}}
	n := startNarrowCell(t, 50, "", own)
	quake := request(4352)
	quake.Type, quake.Security = new(cbs.WarningType), new(cbs.SecurityInfo)
	if !n.write(quake, onePage) || !n.write(request(4370), fifteenPages) || n.write(request(4371), 9600) {
		t.Error("want all accepted but the one that needs over 64 segments")
	}
	n.awaitAlarm(report.WarningRefused, "do not fit in 64 SI messages of 50 octets")
	for _, what := range []string{"SIB10 4352", "SIB11 4352", "SIB12 4370"} {
		n.awaitMore(what)
	}

	n.modem.SetUnreadable(0, modemwire.UnreadablePaging)
	n.awaitAlarm(report.StackUnreadable, "paging")

	own.TAC = 7
	n.modem.Describe(0, own)
	n.awaitAlarm(report.CellDown, "lte.cells[0].tac is 1, but the modem's is 7")

	// The cell comes back narrower. What still fits is cut anew.
	n.mu.Lock()
	own.TAC, own.SISize, n.room = 1, 28, 28
	n.mu.Unlock()
	n.modem.Describe(0, own)
	n.awaitAlarm(report.WarningRefused, "4370/0x0000: 1246 octets do not fit in 64 SI messages of 28 octets")
	n.awaitMore("SIB11 4352")
}
