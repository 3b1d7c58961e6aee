package inline

import (
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/s1ap"
)

// The relay knows that its requests are fresh and that none is missing after them. To
// drop them would lose a warning until a reload, which some cores never send.
func TestAnOutageEndsTheBroadcastsButNotTheRequestsThatTheRelayHolds(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.options.Config += "resume_within: 1s\n"
	agent := rigtest.Start(t, rigtest.StartRelay(t, s.options).Options)
	_, conn := s.join(enb)
	core := skippingRestarts{conn}
	expectCarried(t, core, 0)

	if err := agent.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	// Its threads run on for a moment after the signal.
	if _, err := syscall.Wait4(agent.Process.Pid, nil, syscall.WUNTRACED, nil); err != nil {
		t.Fatal(err)
	}
	meanwhile := []int{2, 3, 4} // a write, its kill, and another write
	for _, n := range meanwhile {
		sctptest.Send(t, core, pdu(request(n)))
	}
	time.Sleep(2500 * time.Millisecond) // the outage
	if err := agent.Process.Signal(syscall.SIGCONT); err != nil {
		t.Fatal(err)
	}
	for _, n := range meanwhile {
		m, err := core.Read()
		if err != nil {
			t.Fatal(err)
		}
		if answer, _ := s1ap.Decode(m.Data); !succeeded(request(n), answer) {
			t.Fatalf("for request %d the MME heard %#v", n, answer)
		}
	}
	want := request(4).(*s1ap.WriteReplaceWarningRequest).Serial
	if got := get[report.Status](t, agent, "status").Broadcasts; len(got) != 1 || got[0].Serial != uint16(want) {
		t.Errorf("on air are %+v, and not %v alone", got, want)
	}
}
