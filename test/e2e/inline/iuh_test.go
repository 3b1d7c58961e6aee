package inline

import (
	"fmt"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
	"github.com/tocsin/tocsin/sabp"
)

func TestAnHNBStackStaysRegisteredWhileTheAgentIsKilled(t *testing.T) {
	s := newSite(t) // whose MME plays the gateway
	carriage := "transport: " + *transport
	if *transport == "udp" {
		carriage += fmt.Sprintf(", udp_port: %d", s.mme.Addr().Port())
	}
	s.options.Config = fmt.Sprintf(`
umts:
  gateway: {address: "%v", %s, relay_listen: "127.0.0.1:%d"}
  cells: [{plmn: 001-01, lac: 23, sac: 1}]
virtual: {gsmtap: %q}`, s.mme.Addr(), carriage, s.port, s.air)
	s.options = rigtest.StartRelay(t, s.options).Options
	agent := rigtest.Start(t, s.options)

	encoded := func(ppid uint32) func([]byte, error) sctp.Message {
		return func(octets []byte, err error) sctp.Message {
			if err != nil {
				t.Fatal(err)
			}
			return sctp.Message{PPID: ppid, Data: octets}
		}
	}
	asHNBAP, asSABP := encoded(hnbap.PPID), encoded(hnbap.SABPPPID)
	areas, call := []cbs.SAI{session.UsualArea}, sctp.Message{Stream: 1, PPID: 19, Data: []byte("a call")}
	register := &hnbap.Register{Identity: "stack", Area: cbs.SAI{PLMN: areas[0].PLMN, LAC: 23, SAC: 100}}
	stack := sctptest.Dial(t, fmt.Sprintf("127.0.0.1:%d", s.port), s.sctp(s.port))
	gateway := sctptest.Accept(t, s.mme)
	pass := func(from, to sctp.Conn, m sctp.Message) {
		t.Helper()
		sctptest.Send(t, from, m)
		sctptest.Expect(t, to, m)
	}
	// await reads past what the agent says while its radio starts.
	await := func(m sabp.Message) {
		t.Helper()
		for want := asSABP(sabp.Encode(m)); ; {
			got, err := gateway.Read()
			switch decoded, _ := sabp.Decode(got.Data); decoded.(type) {
			case *sabp.Restart, *sabp.Failure:
			default:
				if err != nil || string(got.Data) != string(want.Data) {
					t.Fatalf("got %#v, %v; want %#v", decoded, err, m)
				}
			}
			if string(got.Data) == string(want.Data) {
				return
			}
		}
	}

	sctptest.Send(t, stack, asHNBAP(hnbap.Encode(register)))
	register.BroadcastSAC = &areas[0].SAC
	sctptest.Expect(t, gateway, asHNBAP(hnbap.Encode(register)))
	pass(gateway, stack, asHNBAP(hnbap.Encode(&hnbap.Accept{RNC: 23})))
	await(&sabp.Restart{Areas: areas})
	write := &sabp.WriteReplace{Reference: cbs.Reference{ID: 4380}, Areas: areas, Period: 1, Content: vectors.Text()}
	sctptest.Send(t, gateway, asSABP(sabp.Encode(write)))
	await(write.Reply(sabp.Outcome{Completed: []sabp.AreaCount{{Area: areas[0]}}}))

	agent.Kill()
	pass(gateway, stack, call)
	pass(stack, gateway, call)
	agent = rigtest.Start(t, s.options)
	await(&sabp.Restart{Areas: areas, DataAvailable: true})
	if status := get[report.Status](t, agent, "status"); !status.Links[0].Up || len(status.Broadcasts) != 1 {
		t.Errorf("%+v", status)
	}

	register.Area.LAC++
	sctptest.Send(t, stack, asHNBAP(hnbap.Encode(register)))
	awaitAlarm(t, agent, report.IdentityMismatch, true)
}
