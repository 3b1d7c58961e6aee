package cbsp

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/tcp"
)

// patience bounds every wait.
const patience = time.Minute

var greeting = &Restart{Cells: CellList{a}, DataLost: true}

// bsc is a Handler that leaves the answering to the test.
type bsc struct {
	*Link
	t     *testing.T
	stop  func()
	ups   chan *Peer // if set, the test does the greeting too
	calls chan *Call
	downs chan error
}

func (h *bsc) Up(p *Peer) {
	if h.ups != nil {
		h.ups <- p
	} else {
		p.Greet(greeting)
	}
}
func (h *bsc) Handle(c *Call)             { h.calls <- c }
func (h *bsc) Down(_ *Peer, reason error) { h.downs <- reason }

func newBSC(t *testing.T, c LinkConfig) *bsc {
	t.Helper()
	c.Cells = []cbs.CGI{cellA}
	link, err := NewLink(c)
	if err != nil {
		t.Fatal(err)
	}
	return &bsc{Link: link, t: t, calls: make(chan *Call, 2*tcp.MaxUnanswered), downs: make(chan error, 1000)}
}

func (h *bsc) run() *bsc {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { h.Run(ctx, h) })
	h.stop = func() { cancel(); running.Wait() }
	h.t.Cleanup(h.stop)
	return h
}

func listening(t *testing.T) *bsc { return newBSC(t, LinkConfig{Listen: "127.0.0.1:0"}).run() }

func await[T any](t *testing.T, from <-chan T) (v T) {
	t.Helper()
	select {
	case v = <-from:
	case <-time.After(patience):
		t.Fatalf("waited %v for a %T", patience, v)
	}
	return v
}

func (h *bsc) expectDown(reason string) {
	h.t.Helper()
	if err := await(h.t, h.downs); !strings.Contains(err.Error(), reason) {
		h.t.Errorf("down because %q, want %q", err, reason)
	}
}

func succeed(c *Call) { c.Answer(c.Request.Reply(Outcome{Cells: c.Request.cells()})) }

// centre is the CBC's end of a connection.
type centre struct {
	net.Conn
	t *testing.T
}

func newCentre(t *testing.T, conn net.Conn, err error) centre {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(10 * patience))
	return centre{conn, t}
}

func (h *bsc) dial() centre {
	h.t.Helper()
	if pipes, ok := h.listener.(*pipeListener); ok {
		return newCentre(h.t, pipes.dial(), nil)
	}
	conn, err := net.Dial("tcp", h.Addr().String())
	return newCentre(h.t, conn, err)
}

func (h *bsc) greeted() centre {
	h.t.Helper()
	c := h.dial()
	c.expect(greeting)
	return c
}

func octetsOf(messages ...Message) (octets []byte) {
	for _, m := range messages {
		encoded, err := Standard.Encode(m)
		if err != nil {
			panic(err)
		}
		octets = append(octets, encoded...)
	}
	return octets
}

func (c centre) send(octets []byte) {
	c.t.Helper()
	if _, err := c.Write(octets); err != nil {
		c.t.Error(err)
	}
}

func (c centre) expect(messages ...Message) {
	c.t.Helper()
	for _, want := range messages {
		octets, err := ReadMessage(c)
		if err != nil {
			c.t.Fatalf("waiting for %v: %v", want.Type(), err)
		}
		if got, err := Standard.Decode(octets); !cmp.Equal(got, want) {
			c.t.Fatalf("got %x (%v), want %x", octets, err, octetsOf(want))
		}
	}
}

func (c centre) expectClosed() {
	c.t.Helper()
	if rest, err := io.ReadAll(c); len(rest) > 0 || errors.Is(err, os.ErrDeadlineExceeded) {
		c.t.Errorf("got %x and %v, want the connection closed", rest, err)
	}
}

func (c centre) ping() {
	c.t.Helper()
	c.send(octetsOf(&KeepAlive{maxKeepAlivePeriod}))
	c.expect(&KeepAliveComplete{})
}

// numbered makes requests that can be told apart by their answers.
func numbered(n int) (*Reset, *ResetComplete) {
	cells := CellList{{ByCI, cbs.CGI{CI: cbs.CI(n)}}}
	return &Reset{cells}, &ResetComplete{cells}
}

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

// pipeListener stands in for TCP where the clock is synctest's.
type pipeListener struct {
	conns  chan net.Conn
	closed context.Context
	close  func()
}

type loopbackPipe struct{ net.Conn }

func (loopbackPipe) LocalAddr() net.Addr  { return &net.TCPAddr{IP: net.IPv6loopback} }
func (loopbackPipe) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv6loopback} }

func (l *pipeListener) Addr() net.Addr { return loopbackPipe{}.LocalAddr() }
func (l *pipeListener) Close() error   { l.close(); return nil }

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed.Done():
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) dial() net.Conn {
	near, far := net.Pipe()
	l.conns <- loopbackPipe{far}
	return near
}

const deadAfter = 20 * time.Second

func inBubble(t *testing.T, test func(*testing.T, *bsc)) {
	synctest.Test(t, func(t *testing.T) {
		h := newBSC(t, LinkConfig{Connect: "unused:1", DeadAfter: deadAfter})
		pipes := &pipeListener{conns: make(chan net.Conn)}
		pipes.closed, pipes.close = context.WithCancel(context.Background())
		h.listener = pipes
		test(t, h.run())
	})
}

func (h *bsc) expectDownAfter(want time.Duration, reason string) {
	h.t.Helper()
	start := time.Now()
	h.expectDown(reason)
	if took := time.Since(start); took != want {
		h.t.Errorf("down after %v, want %v", took, want)
	}
}

func TestOverdueKeepAliveEndsTheLink(t *testing.T) {
	inBubble(t, func(_ *testing.T, h *bsc) {
		c := h.greeted()
		time.Sleep(5 * time.Minute) // a CBC that has promised nothing may be silent
		for range 3 {
			time.Sleep(30 * time.Second)
			c.send(octetsOf(&KeepAlive{30 * time.Second}))
			c.expect(&KeepAliveComplete{})
		}
		h.expectDownAfter(30*time.Second+deadAfter, "promised a KEEP-ALIVE")
	})
}

func TestHalfAMessageEndsTheLink(t *testing.T) {
	inBubble(t, func(_ *testing.T, h *bsc) {
		h.greeted().send(unhex("01 000100 0e"))
		h.expectDownAfter(deadAfter, "not whole")
	})
}

func TestPeerThatStopsReadingDelaysNobody(t *testing.T) {
	inBubble(t, func(t *testing.T, h *bsc) {
		h.greeted().send(octetsOf(&KeepAlive{}))
		start := time.Now()
		h.Announce(greeting)
		h.greeted().ping()
		if waited := time.Since(start); waited > 0 {
			t.Errorf("another peer waited %v", waited)
		}
		h.expectDownAfter(deadAfter, "does not read")
	})
}

func TestAnnouncementsAreBounded(t *testing.T) {
	inBubble(t, func(_ *testing.T, h *bsc) {
		h.greeted()
		for range 2*tcp.MaxAnnouncements + 1 { // the writer holds one lot, and the outbox another
			h.Announce(greeting)
		}
		h.expectDownAfter(0, "does not read")
	})
}

func TestUnansweredRequestsHoldThePeerBack(t *testing.T) {
	inBubble(t, func(t *testing.T, h *bsc) {
		c := h.greeted()
		go func() { _, _ = c.Write(bytes.Repeat(octetsOf(&Reset{all}), 100*tcp.MaxUnanswered)) }()
		synctest.Wait()
		if len(h.calls) != tcp.MaxUnanswered {
			t.Errorf("%d requests were taken, want %d", len(h.calls), tcp.MaxUnanswered)
		}
		succeed(<-h.calls)
		synctest.Wait()
		if len(h.calls) != tcp.MaxUnanswered {
			t.Error("an answer made no room")
		}
	})
}
