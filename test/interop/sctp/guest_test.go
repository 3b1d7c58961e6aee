//go:build interop

// Package sctp_test tries the SCTP transports against Linux and usrsctp.
package sctp_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/test/internal/guest"
	"github.com/tocsin/tocsin/test/internal/guest/core"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

func TestOnAKernelWithSCTP(t *testing.T)    { runInside(t, "TestWith", guest.SCTP) }
func TestOnAKernelWithoutSCTP(t *testing.T) { runInside(t, "TestWithout", nil) }

func runInside(t *testing.T, test string, modules []string) {
	t.Parallel()
	out := guest.Run(t, guest.Options{
		Machine: guest.ARM64,
		Modules: modules,
		Files:   map[string]string{"/test": guest.ARM64.BuildTest(t, "./test/interop/sctp/inside")},
		Command: []string{"/test", "-test.v", "-test.run=^" + test + "$"},
	})
	t.Log(out)
	if !strings.Contains(out, "--- PASS: "+test) {
		t.Error("the test did not run")
	}
}

func TestCallsOutliveTheAgentOnKernelSCTP(t *testing.T) {
	t.Parallel()
	const test = "TestTrafficAndWarningsOutliveTwentyKills"
	g := guest.Start(t, guest.Options{
		Machine: guest.ARM64, Modules: guest.SCTP,
		Files:   map[string]string{"/test": guest.ARM64.BuildTest(t, "./test/e2e/inline"), "/tocsin": guest.ARM64.Build(t, "./cmd/tocsin")},
		Command: []string{"/test", "-test.v", "-test.run=^" + test + "$", "-transport=kernel", "-tocsin=/tocsin"},
	})
	for range 20 {
		g.Expect(" is over")
	}
	g.Expect("--- PASS: " + test)
	g.Wait()
}

func TestUserlandOverIPv6(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	sandbox.Run(t, "ip address add fe80::1/64 dev lo")
	for _, transport := range []sctp.Transport{sctp.Raw, sctp.UDP} {
		t.Run(string(transport), func(t *testing.T) { sctptest.Run(t, transport, netip.IPv6Loopback()) })
		t.Run(string(transport)+" link-local", func(t *testing.T) {
			o := sctp.Options{Transport: transport, Allow: allow.New([]netip.Prefix{netip.MustParsePrefix("fe80::/64")})}
			l := sctptest.Listen(t, "[fe80::1%lo]:9899", o)
			sctptest.Send(t, sctptest.Dial(t, "[fe80::1%lo]:9899", o), sctptest.Message(0, 9))
			sctptest.Expect(t, sctptest.Accept(t, l), sctptest.Message(0, 9))
		})
	}
}

func TestTheAgentCarriesAWarningOnKernelSCTP(t *testing.T) {
	t.Parallel()
	guest.ARM64.Kernel(t)
	agent := guest.ARM64.Build(t, "./cmd/tocsin")
	if !sandbox.Enter(t) {
		return
	}
	c := core.Start(t)
	guest.Start(t, guest.Options{
		Machine: guest.ARM64, Modules: guest.SCTP, Cards: []guest.Card{core.Card},
		Files:   map[string]string{"/tocsin": agent},
		Writes:  [][2]string{{"/tocsin.yaml", core.Config}},
		Command: []string{"/tocsin", "run", "--config", "/tocsin.yaml"},
	})
	c.CarryWarning()
}
