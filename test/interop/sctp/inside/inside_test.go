//go:build interop && guest

// Package inside holds the tests that run in a guest: TestWith on a kernel
// that has SCTP, and TestWithout on one that has not.
package inside

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
)

var ipv4, ipv6 = netip.MustParseAddr("127.0.0.1"), netip.IPv6Loopback()

func TestWith(t *testing.T) {
	t.Run("IPv4", func(t *testing.T) { sctptest.Run(t, sctp.Kernel, ipv4) })
	t.Run("IPv6", func(t *testing.T) { sctptest.Run(t, sctp.Kernel, ipv6) })
	t.Run("auto is kernel", func(t *testing.T) { expectAuto(t, sctp.Kernel) })
	t.Run("raw is refused", func(t *testing.T) { expectError(t, sctp.Check(sctp.Raw), "use the kernel transport") })
	t.Run("the send buffer has a remedy", func(t *testing.T) {
		large := sctptest.Message(0, sctp.MaxMessage)
		t.Run("before", func(t *testing.T) {
			dropPrivileges(t)
			client, _ := pair(t, sctp.Kernel, ipv4, ipv4)
			expectError(t, client.Write(large), "raise net.core.wmem_max to 524288")
			sctptest.Send(t, client, sctptest.Message(0, 400_000))
		})
		if err := os.WriteFile("/proc/sys/net/core/wmem_max", []byte("524288"), 0); err != nil {
			t.Fatal(err)
		}
		dropPrivileges(t)
		client, server := pair(t, sctp.Kernel, ipv4, ipv4)
		sctptest.Send(t, client, large)
		sctptest.Expect(t, server, large)
	})
	t.Run("wildcard", func(t *testing.T) { wildcard(t, sctp.Kernel) })
}

func TestWithout(t *testing.T) {
	t.Run("raw IPv4", func(t *testing.T) { sctptest.Run(t, sctp.Raw, ipv4) })
	t.Run("auto is raw", func(t *testing.T) { expectAuto(t, sctp.Raw) })
	t.Run("auto names every remedy", func(t *testing.T) {
		dropPrivileges(t)
		expectError(t, sctp.Check(sctp.Auto), "modprobe sctp", "CAP_NET_RAW", "udp transport")
	})
	t.Run("raw wildcard", func(t *testing.T) { wildcard(t, sctp.Raw) })
	t.Run("udp wildcard", func(t *testing.T) { wildcard(t, sctp.UDP) })
}

// wildcard checks that a listener on any address answers from the one dialled.
func wildcard(t *testing.T, transport sctp.Transport) {
	second := netip.MustParseAddr("127.0.0.2")
	if transport == sctp.Kernel {
		second = ipv4 // Linux's SCTP knows only the addresses that an interface has
	}
	cases := [][2]netip.Addr{{netip.IPv4Unspecified(), second}, {netip.IPv6Unspecified(), ipv6}}
	if transport != sctp.Raw {
		cases = append(cases, [2]netip.Addr{netip.IPv6Unspecified(), second})
	}
	for _, c := range cases {
		client, server := pair(t, transport, c[0], c[1])
		sctptest.Send(t, server, sctptest.Message(1, 5000))
		sctptest.Expect(t, client, sctptest.Message(1, 5000))
		if got := server.LocalAddr().Addr(); got != c[1] {
			t.Errorf("listening on %v and dialled at %v, the server is at %v", c[0], c[1], got)
		}
	}
}

func pair(t *testing.T, transport sctp.Transport, listen, dial netip.Addr) (client, server sctp.Conn) {
	l := sctptest.Listen(t, netip.AddrPortFrom(listen, 0).String(), sctp.Options{Transport: transport})
	port := l.Addr().Port()
	return sctptest.Dial(t, netip.AddrPortFrom(dial, port).String(), sctp.Options{Transport: transport, UDPPort: port}), sctptest.Accept(t, l)
}

func expectAuto(t *testing.T, want sctp.Transport) {
	if client, server := pair(t, sctp.Auto, ipv4, ipv4); client.Transport() != want || server.Transport() != want {
		t.Errorf("auto gave %s and %s", client.Transport(), server.Transport())
	}
}

func expectError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	t.Log(err)
	for _, phrase := range phrases {
		if !strings.Contains(fmt.Sprint(err), phrase) {
			t.Errorf("the error lacks %q", phrase)
		}
	}
}

func dropPrivileges(t *testing.T) {
	if err := syscall.Seteuid(65534); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := syscall.Seteuid(0); err != nil {
			t.Error(err)
		}
	})
}
