package inline

import (
	"encoding/json"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/s1ap"
)

// These let test/interop/sctp run the tests in a guest, which has no Go.
var (
	transport = flag.String("transport", "udp", "the SCTP transport of both links")
	prebuilt  = flag.String("tocsin", "", "the agent's binary, if it is not to be built")
)

// site is an MME that listens, and the options of an agent that is inline before it.
type site struct {
	t       *testing.T
	mme     sctp.Listener
	port    int    // of relay_listen
	air     string // where the GSMTAP goes
	options rig.Options
}

func newSite(t *testing.T) *site {
	s := &site{t: t, port: rig.FreePort(), air: rig.FreeAddress()}
	s.mme = sctptest.Listen(t, rig.FreeAddress(), s.sctp(0))
	s.options.Config = s.config(s.port)
	if *prebuilt != "" {
		s.options.Command = []string{*prebuilt}
	}
	return s
}

func (s *site) sctp(udpPort int) sctp.Options {
	return sctp.Options{Transport: sctp.Transport(*transport), UDPPort: uint16(udpPort), DeadAfter: rigtest.Patience}
}

func (s *site) config(port int) string {
	carriage := "transport: " + *transport
	if *transport == "udp" {
		carriage += fmt.Sprintf(", udp_port: %d", s.mme.Addr().Port())
	}
	return fmt.Sprintf(`
lte:
  radio: virtual
  enb: {plmn: "001-01", id: 411}
  mmes: [{address: "%v", %s, relay_listen: "127.0.0.1:%d"}]
  cells: [{id: 1, tac: 1}]
virtual: {gsmtap: %q}
`, s.mme.Addr(), carriage, port, s.air)
}

// join takes a stack with the given identity through S1 Setup.
func (s *site) join(identity cbs.ENB) (stack, core sctp.Conn) {
	s.t.Helper()
	stack = sctptest.Dial(s.t, fmt.Sprintf("127.0.0.1:%d", s.port), s.sctp(s.port))
	core = sctptest.Accept(s.t, s.mme)
	watchdog := time.AfterFunc(9*rigtest.Patience, func() { stack.Abort(); core.Abort() })
	s.t.Cleanup(func() { watchdog.Stop() })

	setup := &s1ap.S1SetupRequest{ENB: identity, TAs: []s1ap.SupportedTA{{TAC: 1, PLMNs: []cbs.PLMN{enb.PLMN}}}, PagingCycle: 128}
	sctptest.Send(s.t, stack, pdu(setup))
	sctptest.Expect(s.t, core, pdu(setup))
	sctptest.Send(s.t, core, pdu(mme.Welcome("mme-a", setup)))
	sctptest.Expect(s.t, stack, pdu(mme.Welcome("mme-a", setup)))
	return stack, core
}

func get[T report.Status | report.Alarms](t *testing.T, agent *rig.Agent, path string) (v T) {
	t.Helper()
	body, err := agent.Get(t.Context(), "/api/v1/"+path)
	if err == nil {
		err = json.Unmarshal(body, &v)
	}
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// awaitAlarm waits until an alarm of a kind stands, or none does, and returns its text.
func awaitAlarm(t *testing.T, agent *rig.Agent, kind report.AlarmKind, stands bool) (text string) {
	t.Helper()
	rigtest.Eventually(t, fmt.Sprintf("%s to stand: %v", kind, stands), func() bool {
		standing := get[report.Alarms](t, agent, "alarms").Standing
		i := slices.IndexFunc(standing, func(a report.Alarm) bool { return a.Kind == kind })
		if i >= 0 {
			text = standing[i].Text
		}
		return i >= 0 == stands
	})
	return text
}
