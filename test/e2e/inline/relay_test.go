package inline

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/s1ap"
)

// bothWays runs a test with a relay, and with an agent that relays by itself.
func bothWays(t *testing.T, test func(t *testing.T, start func(rig.Options) *rig.Agent)) {
	t.Parallel()
	for name, separate := range map[string]bool{"with a relay": true, "by itself": false} {
		t.Run(name, func(t *testing.T) {
			test(t, func(o rig.Options) *rig.Agent {
				if separate {
					flags := o.Flags // which are the agent's
					o.Flags = nil
					o = rigtest.StartRelay(t, o).Options
					o.Flags = flags
				}
				agent := rigtest.Start(t, o)
				if got := get[report.Status](t, agent, "status").Relay; got == nil || got.Separate != separate || got.Older {
					t.Errorf("the status has the relay %+v", got)
				}
				return agent
			})
		})
	}
}

func occupy(t *testing.T, network string, port int) (c io.Closer) {
	t.Helper()
	address := fmt.Sprintf("127.0.0.1:%d", port)
	var err error
	if network == "udp" {
		c, err = net.ListenPacket(network, address)
	} else {
		c, err = net.Listen(network, address)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func reload(t *testing.T, agent *rig.Agent, config string) {
	t.Helper()
	if err := agent.WriteConfig(config); err != nil {
		t.Fatal(err)
	}
	if err := agent.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
}

func expectCarried(t *testing.T, core sctp.Conn, n int) {
	t.Helper()
	sctptest.Send(t, core, pdu(request(n)))
	m, err := core.Read()
	if err != nil {
		t.Fatal(err)
	}
	if answer, _ := s1ap.Decode(m.Data); !succeeded(request(n), answer) {
		t.Fatalf("the MME heard %#v", answer)
	}
}

func TestAReloadThatCannotListenDropsNothing(t *testing.T) {
	bothWays(t, func(t *testing.T, start func(rig.Options) *rig.Agent) {
		s := newSite(t)
		agent := start(s.options)
		stack, core := s.join(enb)
		sctptest.Expect(t, core, restart)

		s.port = rig.FreePort()
		taken := occupy(t, "udp", s.port)
		reload(t, agent, s.config(s.port))
		if text := awaitAlarm(t, agent, report.ReloadFailed, true); !strings.Contains(text, "the old settings stay in force") {
			t.Error(text)
		}
		sctptest.Send(t, stack, sctptest.Message(1, 10))
		sctptest.Expect(t, core, sctptest.Message(1, 10))
		expectCarried(t, core, 0)

		taken.Close()
		reload(t, agent, s.config(s.port))
		awaitAlarm(t, agent, report.ReloadFailed, false)
		sctptest.ExpectEnd(t, stack, io.EOF)
		_, core = s.join(enb)
		expectCarried(t, skippingRestarts{core}, 1)
	})
}

func TestAnS1PortThatIsTakenIsTriedAgain(t *testing.T) {
	bothWays(t, func(t *testing.T, start func(rig.Options) *rig.Agent) {
		s := newSite(t)
		taken := occupy(t, "udp", s.port)
		agent := start(s.options)
		if text := awaitAlarm(t, agent, report.ListenFailed, true); !strings.Contains(text, "address already in use") {
			t.Error(text)
		}
		taken.Close()
		awaitAlarm(t, agent, report.ListenFailed, false)
		_, core := s.join(enb)
		expectCarried(t, skippingRestarts{core}, 0)
	})
}

func TestARequestThatNoAgentGotHasTheNextAskForAReload(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := rigtest.StartRelay(t, s.options)
	stack, core := s.join(enb)
	sctptest.Send(t, core, pdu(request(0)))
	sctptest.Send(t, core, sctptest.Message(0, 10))
	sctptest.Expect(t, stack, sctptest.Message(0, 10)) // so the relay has the request
	core.Abort()
	sctptest.ExpectEnd(t, stack, sctp.ErrAborted)
	_, core = s.join(enb)

	agent := rigtest.Start(t, relay.Options)
	sctptest.Expect(t, core, restart)
	rigtest.Eventually(t, "the reason", func() bool { return strings.Contains(agent.Log(), "while its requests waited for the agent") })
}

func TestACaptureHasWhatTheRelayPassesOn(t *testing.T) {
	bothWays(t, func(t *testing.T, start func(rig.Options) *rig.Agent) {
		s, file := newSite(t), filepath.Join(t.TempDir(), "run.pcapng")
		s.options.Flags = []string{"--capture", file}
		agent := start(s.options)
		stack, core := s.join(enb)
		sctptest.Expect(t, core, restart)
		up, down := sctptest.Message(1, 50), sctptest.Message(2, 60)
		sctptest.Send(t, stack, up)
		sctptest.Expect(t, core, up)
		sctptest.Send(t, core, down)
		sctptest.Expect(t, stack, down)
		expectCarried(t, core, 0) // so the agent has had all that came before
		if err := agent.Stop(); err != nil {
			t.Fatal(err)
		}
		captured, err := os.ReadFile(file)
		for _, m := range []sctp.Message{restart, up, down, pdu(request(0))} {
			if n := bytes.Count(captured, m.Data); n != 1 {
				t.Errorf("the capture has %.20x %d times: %v", m.Data, n, err)
			}
		}
	})
}

// No BTS connects, so nothing is ever sent to the BSC's address.
func abis(port int, bsc string) rig.Options {
	return rig.Options{Config: fmt.Sprintf(`
gsm: {radio: abis, cbc: {listen: %q}, cells: [{plmn: "001-01", lac: 23, ci: 1}]}
abis: {listen: "127.0.0.1:%d", bsc: %q}`, rig.FreeAddress(), port, bsc)}
}

func TestAnRSLPortThatIsTakenIsTriedAgain(t *testing.T) {
	bothWays(t, func(t *testing.T, start func(rig.Options) *rig.Agent) {
		port := rig.FreePort()
		taken := occupy(t, "tcp", port)
		agent := start(abis(port, rig.FreeAddress()))
		awaitAlarm(t, agent, report.ListenFailed, true)
		taken.Close()
		awaitAlarm(t, agent, report.ListenFailed, false)
		awaitAlarm(t, agent, report.RSLOnLoopback, false)
	})
}

func TestARemoteBSCBehindALoopbackListenerRaisesAnAlarm(t *testing.T) {
	t.Parallel()
	agent := rigtest.Start(t, abis(rig.FreePort(), "192.0.2.1:3003"))
	if text := awaitAlarm(t, agent, report.RSLOnLoopback, true); !strings.Contains(text, "set abis.listen") {
		t.Error(text)
	}
}

func TestTheRelayRunsOnlyForAnInlineLink(t *testing.T) {
	t.Parallel()
	alone := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
gsm: {cbc: {listen: %q}, cells: [{plmn: "001-01", lac: 23, ci: 1}]}
virtual: {gsmtap: %q}`, rig.FreeAddress(), rig.FreeAddress())})
	if got := get[report.Status](t, alone, "status").Relay; got != nil {
		t.Errorf("the status has the relay %+v", got)
	}
	inline := rigtest.StartRelay(t, newSite(t).options)
	for _, c := range []struct {
		of       *rig.Agent
		flag     string
		succeeds bool
		says     string
	}{
		{alone, "--needed", false, "needs no relay"},
		{alone, "--needed=false", true, "nothing to relay"},
		{inline, "--needed", true, ""},
		{inline, "--needed=false", false, "running already"},
	} {
		out, err := exec.Command(c.of.Command[0], "relay", c.flag, "--config", c.of.ConfigPath()).CombinedOutput()
		if err == nil != c.succeeds || !strings.Contains(string(out), c.says) {
			t.Errorf("want %q, got %v: %s", c.says, err, out)
		}
	}
	if err := inline.Stop(); err != nil {
		t.Error(err)
	}
}

func TestTheWatchdogEndsOnlyAStuckAgentAndNoCall(t *testing.T) {
	t.Parallel()
	const period = 6 * time.Second // a sound process that is held up for two thirds of it dies too
	s := newSite(t)
	s.options.Flags = []string{"--watchdog", period.String()}
	relay := rigtest.StartRelay(t, s.options)
	stuck, sound := rigtest.Start(t, relay.Options), newSite(t).options
	sound.Flags = s.options.Flags
	other := rigtest.Start(t, sound)
	stack, core := s.join(enb)
	sctptest.Expect(t, core, restart)

	if err := stuck.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	sctptest.Send(t, core, sctptest.Message(1, 10))
	sctptest.Expect(t, stack, sctptest.Message(1, 10))
	select {
	case <-stuck.Exited():
	case <-time.After(rigtest.Patience):
		t.Fatal("the stuck agent lives on")
	}
	if err := other.Stop(); err != nil {
		t.Errorf("an agent that was not stuck: %v", err)
	}
	rigtest.Start(t, relay.Options)
	expectCarried(t, skippingRestarts{core}, 0)
}
