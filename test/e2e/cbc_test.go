package e2e

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// startBSC starts an agent with two GSM cells, and the given keys under gsm.cbc.
func startBSC(t *testing.T, link string) *site {
	b := &site{T: t}
	b.agent = rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
gsm:
  cbc: {%s}
  cells: [{plmn: 001-01, lac: 23, ci: 1}, {plmn: 001-01, lac: 23, ci: 2}]
virtual: {gsmtap: %q, speed: 10}`, link, rig.FreeAddress())})
	b.awaitCells()
	return b
}

func TestAStandbyCBCTakesOver(t *testing.T) {
	t.Parallel()
	var centres [2]*cbc.Listener
	for i := range centres {
		l, err := cbc.Listen("127.0.0.1:0", cbc.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		centres[i] = l
	}
	b := startBSC(t, fmt.Sprintf("connect: [%q, %q], dscp: 46", centres[0].Addr(), centres[1].Addr()))
	b.cbc = patiently(b, centres[0].Accept)
	standby := patiently(b, centres[1].Accept)
	defer standby.Close()
	b.do(gsmWrite(flood, 3, 0))
	b.awaitAlarm(report.LinkDown, false)

	centres[0].Close()
	b.cbc.Close()
	b.awaitAlarm(report.LinkDown, true)
	b.awaitAlarm(report.CoreUnreachable, false)
	if s := b.status(); len(s.Links) != 2 || s.Links[0].Up || !s.Links[1].Up || !s.Ready || len(s.Broadcasts) != 2 {
		t.Errorf("%+v, ready %v, %d broadcasts", s.Links, s.Ready, len(s.Broadcasts))
	}
	b.cbc = standby
	if b.do(gsmKill(flood)); len(b.status().Broadcasts) > 0 {
		t.Error("the standby's KILL left the warning")
	}
}

func TestACBCThatClosesAtOnceRaisesOneAlarm(t *testing.T) {
	t.Parallel()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	tries := make(chan struct{}, 1000)
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			conn.Close()
			tries <- struct{}{}
		}
	}()
	b := startBSC(t, fmt.Sprintf("connect: %q", l.Addr()))
	rigtest.Eventually(t, "four tries", func() bool { return len(tries) >= 4 })
	for _, a := range get[report.Alarms](b, "/api/v1/alarms").Cleared {
		if a.Kind == report.LinkDown || a.Kind == report.CoreUnreachable {
			t.Errorf("cleared: %+v", a)
		}
	}
	if link := b.status().Links[0]; link.Connects > 0 || !strings.Contains(link.Reason, "before the CBC had spoken") {
		t.Errorf("%+v", link)
	}
}

func TestTheWrongDialectRaisesAnAlarmThatNamesTheSetting(t *testing.T) {
	t.Parallel()
	address := rig.FreeAddress()
	b := startBSC(t, fmt.Sprintf("listen: %q", address))
	b.cbsp = address
	b.dialCBC()
	plain, err := cbsp.Osmocom.Encode(gsmWrite(flood, 30, 0))
	b.must(err)
	b.must(b.cbc.SendRaw(plain))
	if text := b.awaitAlarm(report.DialectMismatch, true); !strings.Contains(text, "gsm.cbc.dialect: osmocom") {
		t.Errorf("the alarm says %q", text)
	}
	b.cbc.Close()
	b.awaitAlarm(report.DialectMismatch, false)
}
