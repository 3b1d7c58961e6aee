package cbsp

import (
	"bytes"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/internal/transport/tcp"
)

func TestMessagesJoinedOrAnOctetAtATime(t *testing.T) {
	first, firstDone := numbered(1)
	second, secondDone := numbered(2)
	stream := slices.Concat(octetsOf(first), framed("7e"), framed("16"), octetsOf(second))
	for _, size := range []int{len(stream), 1} {
		h := listening(t)
		c := h.greeted()
		for part := range slices.Chunk(stream, size) {
			c.send(part)
		}
		succeed(await(t, h.calls))
		succeed(await(t, h.calls))
		c.expect(firstDone, &ErrorIndication{Cause: UnrecognisedMessage}, &KeepAliveComplete{}, secondDone)
		if s := h.Status(); s.Malformed != 1 || s.Tolerated != 1 || s.Connects != 1 || !s.Up || s.Peer.String() != c.LocalAddr().String() {
			t.Errorf("status %+v", s)
		}
	}
}

func TestAnswersKeepTheOrderOfTheRequests(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	first, firstDone := numbered(1)
	second, secondDone := numbered(2)
	c.send(slices.Concat(octetsOf(first), framed("0d"+listOfA+"1200"), octetsOf(second)))
	early, late := await(t, h.calls), await(t, h.calls)
	succeed(late)
	news := &Failure{Failures: failures}
	h.Announce(news)
	succeed(early)
	succeed(early) // a second answer is ignored
	c.expect(news, firstDone, &SetDRXFailure{Failures: []CellFailure{{a, MissingMandatoryElement}}}, secondDone)
	c.ping()
}

func TestNothingPrecedesTheGreeting(t *testing.T) {
	h := newBSC(t, LinkConfig{Listen: "127.0.0.1:0"})
	h.ups = make(chan *Peer, 1)
	c := h.run().dial()
	request, done := numbered(1)
	c.send(octetsOf(&KeepAlive{}, request))
	succeed(await(t, h.calls))
	h.Announce(&Failure{Failures: failures})
	await(t, h.ups).Greet(greeting, greeting)
	c.expect(greeting, greeting, &KeepAliveComplete{}, done)
}

func TestErrorIndicationIsNeverAnswered(t *testing.T) {
	c := listening(t).greeted()
	c.send(slices.Concat(octetsOf(&ErrorIndication{}), framed("15"), octetsOf(&ResetComplete{all})))
	c.expect(&ErrorIndication{Cause: UnrecognisedMessage}) // for the last
	c.ping()
}

func TestAnswerThatCannotBeEncodedIsStillAnAnswer(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	c.send(octetsOf(&Reset{all}))
	await(t, h.calls).Answer(&ResetComplete{})
	c.expect(&ErrorIndication{Cause: UnspecifiedError})
}

func TestOversizeMessageIsRefusedAtOnce(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	c.send(unhex("01 ffffff"))
	c.expect(&ErrorIndication{Cause: BSCMemoryExceeded})
	c.expectClosed()
	h.expectDown("the limit is")
}

func TestPipelineOfThousandsLosesNothing(t *testing.T) {
	const requests = 5000
	h := listening(t)
	c := h.greeted()
	var parts sync.WaitGroup
	defer parts.Wait()
	parts.Go(func() {
		for n := range requests {
			request, _ := numbered(n)
			c.send(octetsOf(request))
		}
	})
	parts.Go(func() {
		for range requests {
			succeed(<-h.calls)
		}
	})
	for n := range requests {
		_, done := numbered(n)
		c.expect(done)
	}
}

func TestHalfClosedPeerGetsItsAnswers(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	request, done := numbered(1)
	c.send(octetsOf(request))
	if err := c.Conn.(*net.TCPConn).CloseWrite(); err != nil {
		t.Fatal(err)
	}
	succeed(await(t, h.calls))
	c.expect(done)
	h.expectDown("closed the connection")
	if s := h.Status(); s.Up || !strings.Contains(s.Reason, "closed the connection") {
		t.Errorf("status %+v", s)
	}
}

func TestSilentAndBabblingConnectionsDisplaceNobody(t *testing.T) {
	for _, hasSpoken := range []bool{true, false} {
		h := listening(t)
		live := h.greeted()
		if hasSpoken {
			live.ping()
		}
		for i := range 5 * tcp.MaxUnproven {
			h.greeted().send([][]byte{nil, {0x01, 0x00}, framed("7e")}[i%3])
		}
		live.ping()
		h.greeted().ping() // and a CBC can still get in
		h.expectDown("make room")
	}
}

func TestCBCReconnectsOverItsOwnDeadLinks(t *testing.T) {
	h := listening(t)
	var links []centre
	for range 3 * tcp.MaxProven {
		links = append(links, h.greeted())
		links[len(links)-1].ping()
	}
	links[1].expectClosed()
	links[0].ping() // had it been the live one, it would still be
	last := links[len(links)-1]
	last.ping()
	if peer := h.Status().Peer.String(); peer != last.LocalAddr().String() {
		t.Errorf("the peer is %s, want %s", peer, last.LocalAddr())
	}
	news := &Failure{Failures: failures}
	h.Announce(news)
	last.expect(news)
}

func TestAnswerForAnEndedConnectionReachesNoOther(t *testing.T) {
	h := listening(t)
	old := h.greeted()
	old.send(octetsOf(&Reset{all}))
	call := await(t, h.calls)
	old.Close()
	c := h.greeted()
	succeed(call)
	c.ping()
}

func TestAllowList(t *testing.T) {
	elsewhere := []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}
	h := newBSC(t, LinkConfig{Listen: "127.0.0.1:0", Allow: elsewhere}).run()
	h.dial().expectClosed()
	h.SetAllow(nil)
	c := h.greeted()
	h.SetAllow([]netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")})
	c.ping()
	h.SetAllow(elsewhere)
	c.expectClosed()
	h.expectDown("allow-list")
	if n := h.Status().Connects; n != 1 {
		t.Errorf("%d connects, want 1", n)
	}
}

func TestIPv6(t *testing.T) {
	l, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skipf("this host has no IPv6: %v", err)
	}
	l.Close()
	newBSC(t, LinkConfig{Listen: "[::1]:0"}).run().greeted().ping()
}

func TestTakenPortIsAnError(t *testing.T) {
	if _, err := NewLink(LinkConfig{Listen: listening(t).Addr().String()}); err == nil {
		t.Error("bound one port twice")
	}
}

func TestConnectsAgain(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	h := newBSC(t, LinkConfig{Connect: l.Addr().String()}).run()
	for range 3 {
		conn, err := l.Accept()
		c := newCentre(t, conn, err)
		c.expect(greeting)
		c.ping()
		c.Close()
		h.expectDown("closed the connection")
	}
}

func TestStopSendsWhatIsReady(t *testing.T) {
	h := listening(t)
	c := h.greeted()
	request, done := numbered(1)
	c.send(octetsOf(request, request))
	succeed(await(t, h.calls))
	await(t, h.calls)
	h.stop()
	c.expect(done)
	c.expectClosed()
	h.expectDown("stopping")
}

func TestTapSeesBothDirections(t *testing.T) {
	type packet struct {
		from, to string
		octets   []byte
	}
	seen := make(chan packet, 3)
	h := newBSC(t, LinkConfig{Listen: "127.0.0.1:0", Tap: func(from, to netip.AddrPort, m []byte) {
		seen <- packet{from.String(), to.String(), bytes.Clone(m)}
	}}).run()
	c := h.greeted()
	c.ping()
	here, there := h.Addr().String(), c.LocalAddr().String()
	for _, want := range []packet{{here, there, octetsOf(greeting)}, {there, here, framed("16 1826")}, {here, there, framed("17")}} {
		if got := await(t, seen); !cmp.Equal(got, want, cmp.AllowUnexported(packet{})) {
			t.Errorf("tapped %x, want %x", got, want)
		}
	}
}
