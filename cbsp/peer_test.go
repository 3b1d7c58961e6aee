package cbsp

import (
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	logtest "github.com/sirupsen/logrus/hooks/test"
)

func killInNoCell() []byte { return framed("04" + oldMessage + "040001 03 1200") }

func (h *bsc) periodOf(c centre, octets string) int {
	c.send(writeWithPeriod(octets))
	call := await(h.t, h.calls)
	succeed(call)
	_, _ = ReadMessage(c)
	return call.Request.(*WriteReplace).CBS.Period
}

func TestAConnectionThatShowsOsmocomsDialectKeepsIt(t *testing.T) {
	for name, sign := range map[string][]byte{
		"a plain period": writeWithPeriod("001e"), "an hour": emergencyWithCode(188), "no cell": killInNoCell(),
	} {
		var changes atomic.Int32
		h := newBSC(t, LinkConfig{Listen: "127.0.0.1:0", Changed: func() { changes.Add(1) }}).run()
		c, other := h.greeted(), h.greeted()
		if period := h.periodOf(c, "0100"); period != 16 || h.Status().Dialect != Standard {
			t.Errorf("%s: at first the period is %d, in %+v", name, period, h.Status())
		}
		before := changes.Load()
		c.send(sign)
		await(t, h.calls).Answer(&KillComplete{50, 0x3000, completed, nil, basic})
		c.expect(&KillComplete{50, 0x3000, completed, CellList{a}, basic})
		if s := h.Status(); s.Dialect != Osmocom || s.Tolerated != 1 || changes.Load() != before+1 {
			t.Errorf("%s: %+v, after %d changes", name, s, changes.Load()-before)
		}
		if own, others := h.periodOf(c, "0100"), h.periodOf(other, "0100"); own != 256 || others != 16 {
			t.Errorf("%s: the period is %d, and on another connection %d", name, own, others)
		}
		c.Close()
		if h.expectDown("closed"); h.Status().Dialect != Standard {
			t.Errorf("%s: the dialect outlasts the connection", name)
		}
	}
}

func TestOtherFaultsShowNoDialect(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	for _, faulty := range [][]byte{
		writeWithPeriod("1010"), emergencyWithCode(255), framed("10 040001 03"), framed("04" + oldMessage + "040003 03 0001"),
	} {
		c.send(faulty)
		_, _ = ReadMessage(c)
	}
	if s := h.Status(); s.Malformed != 4 || s.Dialect != Standard {
		t.Errorf("status %+v", s)
	}
}

func TestOsmoCBCsKillInNoCellIsForAllCells(t *testing.T) {
	if m, err := Osmocom.Decode(killInNoCell()); err != nil || len(m.(*Kill).Cells) != 1 || m.(*Kill).Cells[0] != all[0] {
		t.Errorf("got %+v, %v", m, err)
	}
	if m, err := Standard.Decode(killInNoCell()); err == nil {
		t.Errorf("the standard dialect reads %+v", m)
	}
}

func TestALinkIsUpOnceTheCBCHasSpokenOrStayed(t *testing.T) {
	inBubble(t, func(t *testing.T, h *bsc) {
		expect := func(up bool, connects uint64) {
			t.Helper()
			if synctest.Wait(); h.Status().Up != up || h.Status().Connects != connects {
				t.Errorf("status %+v, want up %v after %d connects", h.Status(), up, connects)
			}
		}
		h.config.UpAfter = time.Second
		c := h.greeted()
		time.Sleep(time.Second - time.Nanosecond)
		expect(false, 0)
		time.Sleep(time.Nanosecond)
		expect(true, 1)
		c.ping()
		c.Close()
		expect(false, 1)

		c = h.greeted()
		c.ping()
		expect(true, 2)
		time.Sleep(time.Second)
		expect(true, 2)
	})
}

func TestACBCThatClosesAtOnceIsLoggedOnce(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	log, logged := logtest.NewNullLogger()
	h := newBSC(t, LinkConfig{Connect: l.Addr().String(), UpAfter: patience, Log: log}).run()
	for range 3 {
		conn, err := l.Accept()
		c := newCentre(t, conn, err)
		c.expect(greeting)
		c.Close()
		_ = await(t, h.downs)
	}
	if s := h.Status(); s.Connects != 0 || !strings.Contains(s.Reason, "before the CBC had spoken") || len(logged.AllEntries()) != 1 {
		t.Errorf("status %+v, and %d lines in the log", s, len(logged.AllEntries()))
	}
}
