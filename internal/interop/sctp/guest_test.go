//go:build interop

// Package sctp_test tries the SCTP transports against Linux and usrsctp.
package sctp_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/interop/guest"
	"github.com/tocsin/tocsin/internal/interop/guest/core"
	"github.com/tocsin/tocsin/internal/interop/sandbox"
	"github.com/tocsin/tocsin/internal/sctp"
	"github.com/tocsin/tocsin/internal/sctp/sctptest"
)

func TestOnAKernelWithSCTP(t *testing.T)    { runInside(t, "TestWith", guest.SCTP) }
func TestOnAKernelWithoutSCTP(t *testing.T) { runInside(t, "TestWithout", nil) }

func runInside(t *testing.T, test string, modules []string) {
	t.Parallel()
	out := guest.Run(t, guest.Options{
		Machine: guest.ARM64,
		Modules: modules,
		Files:   map[string]string{"/test": guest.ARM64.BuildTest(t, "./internal/interop/sctp/inside")},
		Command: []string{"/test", "-test.v", "-test.run=^" + test + "$"},
	})
	t.Log(out)
	if !strings.Contains(out, "--- PASS: "+test) {
		t.Error("the test did not run")
	}
}

func TestUserlandOverIPv6(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	for _, transport := range []sctp.Transport{sctp.Raw, sctp.UDP} {
		t.Run(string(transport), func(t *testing.T) { sctptest.Run(t, transport, netip.IPv6Loopback()) })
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
