//go:build interop

package sctp_test

import (
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/test/internal/guest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

const deadAfter = 6 * time.Second

var raw = sctp.Options{Transport: sctp.Raw, DeadAfter: deadAfter}

// Two networks, 10.1.0.0/24 with fd01::/64 and 10.2.0.0/24 with fd02::/64, each
// join the sandbox (.1), an arm64 guest (.2) and an armhf guest (.3).
type lab struct{ arm64, armhf *guest.Guest }

func TestAgainstLinux(t *testing.T) {
	t.Parallel()
	machines := []guest.Machine{guest.ARM64, guest.ARMHF}
	var peers []string
	for _, m := range machines {
		m.Kernel(t)
		peers = append(peers, m.Build(t, "./test/interop/sctp/peer"))
	}
	if !sandbox.Enter(t) {
		return
	}
	for n := 1; n <= 2; n++ {
		sandbox.Run(t, fmt.Sprintf("ip link add net%d address 02:00:00:00:00:0%[1]d up type bridge", n),
			fmt.Sprintf("ip address add 10.%d.0.1/24 dev net%[1]d", n),
			fmt.Sprintf("ip address add fd0%d::1/64 dev net%[1]d nodad", n))
	}
	l := lab{boot(t, machines[0], peers[0], 2), boot(t, machines[1], peers[1], 3)}
	l.arm64.Expect("ready")
	l.armhf.Expect("ready")
	l.arm64.Send("listen 10.1.0.2:36412 10.2.0.2")
	l.arm64.Expect("listening")
	l.arm64.Send("listen [fd01::2]:36413")
	l.arm64.Expect("listening")

	// In sequence and without subtests, since a guest belongs to one test.
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"idle heartbeats, large messages and each way to end", l.hold},
		{"a restarted peer", l.restart},
		{"multi-homing, then a dead peer", l.failOver},
	} {
		start := time.Now()
		step.run(t)
		t.Logf("%s: %.1f s", step.name, time.Since(start).Seconds())
	}
}

// boot gives the first network jumbo frames, and turns RFC 6951 on.
func boot(t *testing.T, m guest.Machine, peer string, host int) *guest.Guest {
	var cards []guest.Card
	for n := 1; n <= 2; n++ {
		tap := fmt.Sprintf("net%dhost%d", n, host)
		sandbox.Run(t, "ip tuntap add "+tap+" mode tap", fmt.Sprintf("ip link set %s mtu 9000 master net%d up", tap, n))
		cards = append(cards, guest.Card{Tap: tap, Addresses: []netip.Prefix{
			netip.MustParsePrefix(fmt.Sprintf("10.%d.0.%d/24", n, host)),
			netip.MustParsePrefix(fmt.Sprintf("fd0%d::%d/64", n, host)),
		}})
	}
	return guest.Start(t, guest.Options{
		Machine: m, Modules: guest.SCTP, Cards: cards,
		Files:   map[string]string{"/peer": peer},
		Writes:  [][2]string{{"/sys/class/net/eth0/mtu", "9000"}, {"/proc/sys/net/sctp/udp_port", "9899"}},
		Command: []string{"/peer", "-dead-after", deadAfter.String()},
	})
}

func echoes(t *testing.T, c sctp.Conn, sizes ...int) {
	t.Helper()
	for i, size := range sizes {
		m := sctptest.Message(uint16(i), size)
		sctptest.Send(t, c, m)
		sctptest.Expect(t, c, m)
	}
}

func expectEnded(t *testing.T, g *guest.Guest, peer string, want error) {
	t.Helper()
	if got := g.Expect(peer + " ended: "); got != want.Error() {
		t.Errorf("the guest's association with %s ended with %q, want %q", peer, got, want)
	}
}

func (l lab) hold(t *testing.T) {
	anyAddress := raw
	anyAddress.Allow = allow.New([]netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")})
	listener := sctptest.Listen(t, "10.1.0.1:36412", anyAddress)
	l.arm64.Send("dial 10.1.0.1:36412")
	l.arm64.Expect("dialled")
	accepted := sctptest.Accept(t, listener)
	ipv4 := sctptest.Dial(t, "10.1.0.2:36412", raw)
	ipv6 := sctptest.Dial(t, "[fd01::2]:36413", raw)
	udp := sctptest.Dial(t, "10.1.0.2:36412", sctp.Options{Transport: sctp.UDP, DeadAfter: deadAfter})

	// Idleness is the subject here. Without heartbeats that the other end
	// understands, either end would give up in half of this time.
	time.Sleep(2 * deadAfter)
	for _, c := range []sctp.Conn{ipv4, ipv6, udp, accepted} {
		echoes(t, c, 1, 9600, 300_000, sctp.MaxMessage)
	}

	sctptest.Send(t, ipv4, sctp.Message{Data: []byte("abort")})
	sctptest.ExpectEnd(t, ipv4, sctp.ErrAborted)
	ipv6.Abort()
	expectEnded(t, l.arm64, ipv6.LocalAddr().String(), sctp.ErrAborted)
	sctptest.Send(t, udp, sctp.Message{Data: []byte("close")})
	sctptest.ExpectEnd(t, udp, io.EOF)
	if err := accepted.Close(); err != nil {
		t.Error(err)
	}
	expectEnded(t, l.arm64, accepted.LocalAddr().String(), io.EOF)
}

// restart comes back from the same port, having said no goodbye.
func (l lab) restart(t *testing.T) {
	if err := os.WriteFile("/proc/sys/net/ipv4/ip_local_port_range", []byte("20000 20000"), 0); err != nil {
		t.Fatal(err)
	}
	before := sctptest.Dial(t, "10.1.0.2:36412", raw)
	echoes(t, before, 1)
	sandbox.Run(t, "ip route add blackhole 10.1.0.2/32")
	before.Abort()
	sandbox.Run(t, "ip route del blackhole 10.1.0.2/32")

	after := sctptest.Dial(t, "10.1.0.2:36412", raw)
	expectEnded(t, l.arm64, "10.1.0.1:20000", sctp.ErrRestarted)
	sctptest.ExpectEnd(t, after, sctp.ErrAborted)
	again := sctptest.Dial(t, "10.1.0.2:36412", raw)
	echoes(t, again, 1)
	again.Abort()
}

func (l lab) failOver(t *testing.T) {
	l.armhf.Send("dial 10.1.0.2:36412 10.2.0.2")
	l.armhf.Expect("dialled 10.1.0.2:36412")
	l.armhf.Send("send print both paths")
	l.arm64.Expect("print both paths")

	sandbox.Run(t, "ip link set net1host3 down")
	start := time.Now()
	l.armhf.Send("send print the second path")
	l.arm64.Expect("print the second path")
	t.Logf("a message took the second path after %.1f s", time.Since(start).Seconds())
	time.Sleep(deadAfter) // for which one path must be enough
	l.armhf.Send("send print still up")
	l.arm64.Expect("print still up")

	userland := sctptest.Dial(t, "10.2.0.2:36412", raw)
	sandbox.Run(t, "ip link set net2host2 down", "ip link set net1host2 down")
	start = time.Now()
	found := func(who string) {
		t.Logf("%s had found its dead peer after %.1f s of %v", who, time.Since(start).Seconds(), deadAfter)
		if time.Since(start) > deadAfter*3/2 { // a busy host delays the news
			t.Error("that is too late")
		}
	}
	expectEnded(t, l.armhf, "10.1.0.2:36412", sctp.ErrDead)
	found("the armhf kernel")
	if got := l.arm64.Expect("10.1.0.3:"); !strings.HasSuffix(got, sctp.ErrDead.Error()) {
		t.Errorf("the arm64 kernel: %s", got)
	}
	found("the arm64 kernel")
	sctptest.ExpectEnd(t, userland, sctp.ErrDead)
	found("raw")
}
