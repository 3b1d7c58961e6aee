package sctp_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
)

var udp = sctp.Options{Transport: sctp.UDP}

func TestUDP(t *testing.T) { sctptest.Run(t, sctp.UDP, netip.MustParseAddr("127.0.0.1")) }

func pair(t testing.TB) (client, server sctp.Conn) {
	l := sctptest.Listen(t, "localhost:0", udp)
	return sctptest.Dial(t, l.Addr().String(), sctp.Options{Transport: sctp.UDP, UDPPort: l.Addr().Port()}), sctptest.Accept(t, l)
}

func TestALargeMessageLeavesNothingBehind(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	client, server := pair(t)
	for _, size := range []int{sctp.MaxMessage, 1} { // the second round trip follows the first one's SACKs
		sctptest.Send(t, client, sctptest.Message(0, size))
		sctptest.Expect(t, server, sctptest.Message(0, size))
		sctptest.Send(t, server, sctptest.Message(0, size))
		sctptest.Expect(t, client, sctptest.Message(0, size))
	}
	if held := heap() - before; held > 512<<10 {
		t.Errorf("two idle ends hold %d octets", held)
	} else {
		t.Logf("two idle ends hold %d octets", held)
	}
}

func TestMistakesAreExplained(t *testing.T) {
	l := sctptest.Listen(t, "127.0.0.1:0", udp)
	for _, c := range []struct {
		address string
		options sctp.Options
		want    string
	}{
		{"127.0.0.1", udp, "missing port"},
		{"127.0.0.1:70000", udp, `"70000" is not a port number`},
		{":36412", udp, "both a host and a port are needed"},
		{"127.0.0.1:36412", sctp.Options{Transport: "tcp"}, `"tcp" is not a transport; use auto, kernel, raw or udp`},
		{"127.0.0.1:36412", sctp.Options{Transport: sctp.UDP, LocalAddresses: []netip.Addr{l.Addr().Addr()}}, "multi-homing needs the kernel transport"},
		{"127.0.0.1:1", sctp.Options{Transport: sctp.UDP, UDPPort: l.Addr().Port()}, "the peer answered with ABORT"},
		{"127.0.0.1:1", sctp.Options{Transport: sctp.UDP, UDPPort: uint16(rig.FreePort())}, "dialling SCTP 127.0.0.1:1: connection refused"},
	} {
		_, err := sctp.Dial(t.Context(), c.address, c.options)
		if text := fmt.Sprint(err); !strings.Contains(text, c.want) || !strings.Contains(text, c.address) {
			t.Errorf("got %q, want the address %s and %q", text, c.address, c.want)
		}
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	for _, size := range []int{100, 9600, 460_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			client, server := pair(b)
			request, response := sctptest.Message(0, size), sctptest.Message(0, 30)
			b.ReportAllocs()
			for b.Loop() {
				sctptest.Send(b, client, request)
				sctptest.Expect(b, server, request)
				sctptest.Send(b, server, response)
				sctptest.Expect(b, client, response)
			}
		})
	}
}
