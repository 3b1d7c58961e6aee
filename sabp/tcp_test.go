package sabp

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

const patience = 20 * time.Second

// rnc is a Handler whose areas have lost their data, and do all that they are asked.
type rnc struct {
	changes chan LinkStatus
	hold    chan struct{} // a KILL's outcome waits for it
}

func (h *rnc) Handle(r Request, _ netip.AddrPort, _ time.Time) func() Outcome {
	return func() Outcome {
		if _, ok := r.(*Kill); ok {
			<-h.hold
		}
		return Outcome{Completed: []AreaCount{{Area: area(1)}}, Reset: r.ServiceAreas()}
	}
}

func (*rnc) Greet(_ netip.Addr, areas []cbs.SAI, send func(...Message)) {
	if len(areas) > 0 {
		send(&Restart{Areas: areas})
	}
}

func (h *rnc) Changed(s LinkStatus) { h.changes <- s }

// await returns once the link has said that it stands so.
func (h *rnc) await(t *testing.T, up, inTouch bool) LinkStatus {
	t.Helper()
	for timeout := time.After(patience); ; {
		select {
		case s := <-h.changes:
			if s.Up == up && s.InTouch == inTouch {
				return s
			}
		case <-timeout:
			t.Fatalf("the link was never up=%v, in touch=%v", up, inTouch)
		}
	}
}

// start runs a link until stop is called or the test ends.
func start(t *testing.T, run func(context.Context, Handler)) (h *rnc, stop func()) {
	h = &rnc{changes: make(chan LinkStatus, 1000), hold: make(chan struct{})}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx, h) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return h, stop
}

func listen(t *testing.T) *net.TCPListener {
	t.Helper()
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	_ = l.SetDeadline(time.Now().Add(patience))
	return l
}

func startTCP(t *testing.T, c TCPConfig) (*TCPLink, *rnc) {
	c.Areas = areas(2)
	l := NewTCPLink(listen(t), c)
	h, _ := start(t, l.Run)
	return l, h
}

type cbc struct {
	net.Conn
	t *testing.T
}

func newCBC(t *testing.T, conn net.Conn, err error) cbc {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return cbc{conn, t}
}

func dial(t *testing.T, l *TCPLink) cbc {
	conn, err := net.Dial("tcp", l.listener.Addr().String())
	return newCBC(t, conn, err)
}

func accept(t *testing.T, l net.Listener) cbc {
	conn, err := l.Accept()
	return newCBC(t, conn, err)
}

func (c cbc) send(octets ...[]byte) {
	c.t.Helper()
	if _, err := c.Write(bytes.Join(octets, nil)); err != nil {
		c.t.Fatal(err)
	}
}

func (c cbc) expect(want Message) {
	c.t.Helper()
	octets, err := ReadMessage(c)
	if !bytes.Equal(octets, encode(c.t, want)) {
		got, _ := Decode(octets)
		c.t.Fatalf("got %#v, %v; want %#v", got, err, want)
	}
}

// reset shows that the connection works, and that nothing else was on its way.
func (c cbc) reset() {
	c.t.Helper()
	c.send(vector(c.t, "reset"))
	c.expect(replyVectors()["sabp-reset-complete"])
}

func (c cbc) expectEnd() {
	c.t.Helper()
	if octets, err := ReadMessage(c); !errors.Is(err, io.EOF) {
		c.t.Fatalf("got %x, %v; want the end", octets, err)
	}
}

func fail(l interface {
	Indicate(cbs.SAI, func(netip.Addr) Message)
}, sac int,
) *Failure {
	m := &Failure{[]cbs.SAI{area(sac)}}
	l.Indicate(area(sac), func(netip.Addr) Message { return m })
	return m
}

func TestACBCHearsTheNewsOnceAndAPortScanSwallowsNone(t *testing.T) {
	l, h := startTCP(t, TCPConfig{})
	scan := dial(t, l)
	scan.expect(&Restart{Areas: areas(2)})
	scan.Close()

	first := dial(t, l)
	first.expect(&Restart{Areas: areas(2)})
	first.reset()
	h.await(t, true, true)
	first.Close()
	h.await(t, true, false) // a closed connection is no fault

	second := dial(t, l)
	second.reset()
	second.expect(fail(l, 2))
	second.Close()

	// It may have closed without reading that.
	dial(t, l).expect(&Restart{Areas: areas(2)[1:]})
}

func TestRepliesKeepTheOrderOfTheRequests(t *testing.T) {
	l, h := startTCP(t, TCPConfig{})
	c := dial(t, l)
	c.expect(&Restart{Areas: areas(2)})
	kill := &Kill{flood, areas(1)}
	c.send(encode(t, kill), edited(t, write(), add(ap.Field{ID: 999, Criticality: ap.Notify})))
	h.await(t, true, true)
	c.expect(fail(l, 1)) // which waits for no reply
	close(h.hold)
	c.expect(kill.Reply(Outcome{Completed: []AreaCount{{Area: area(1)}}}))
	c.expect(replyVectors()["sabp-write-complete-notify"])
}

func TestAFaultyMessageEndsTheConnectionOnlyIfTheNextCannotBeFound(t *testing.T) {
	l, _ := startTCP(t, TCPConfig{})
	c := dial(t, l)
	c.expect(&Restart{Areas: areas(2)})
	c.send(edited(t, write(), drop(ieServiceAreas)), vector(t, "error-syntax"), vector(t, "reset-complete"), vector(t, "failure"))
	c.expect(replyVectors()["sabp-error-missing"])
	c.expect(&ErrorIndication{Cause: new(NotCompatibleWithState), Diagnostics: Diagnostics{trigger: new(new(Failure).header())}})
	c.reset()
	c.send([]byte("G"))
	c.expect(replyVectors()["sabp-error-syntax"])
	c.expectEnd()
	if s := l.Status(); s.Malformed != 5 || !s.Up {
		t.Errorf("%+v", s)
	}
}

func TestTheAllowList(t *testing.T) {
	l, _ := startTCP(t, TCPConfig{Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}})
	dial(t, l).expectEnd()
	l.SetAllow(nil)
	dial(t, l).expect(&Restart{Areas: areas(2)})
}

func TestTheRNCConnectsToReport(t *testing.T) {
	t.Parallel()
	centre := listen(t)
	l, h := startTCP(t, TCPConfig{Connect: centre.Addr().String()})
	c := accept(t, centre)
	c.expect(&Restart{Areas: areas(2)})
	h.await(t, true, true)
	reload := dial(t, l)
	reload.reset()
	reload.Close()
	c.expectEnd() // whoever opened it closes it

	fail(l, 2)
	c = accept(t, centre)
	c.expect(&Restart{Areas: areas(2)[1:]})
	c.reset() // it serves both directions
	c.Close()

	centre.Close()
	fail(l, 1)
	if s := h.await(t, false, false); s.Reason == "" {
		t.Errorf("%+v", s)
	}
	dial(t, l).expect(&Restart{Areas: areas(1)})
}

func TestACBCThatHoldsAConnectionOpenNeedNotSpeak(t *testing.T) {
	t.Parallel()
	l, h := startTCP(t, TCPConfig{})
	c := dial(t, l)
	c.expect(&Restart{Areas: areas(2)})
	h.await(t, true, true)
	c.Close()
	h.await(t, true, false)
}

func TestAFaultStandsUntilAReportGetsThrough(t *testing.T) {
	t.Parallel()
	centre := listen(t)
	l, h := startTCP(t, TCPConfig{Connect: centre.Addr().String()})
	rebuff := func() {
		c := accept(t, centre)
		c.expect(&Restart{Areas: areas(2)})
		_ = c.Conn.(*net.TCPConn).SetLinger(0)
		c.Close()
	}
	rebuff()
	since := h.await(t, false, false).Since
	rebuff()
	last := accept(t, centre)
	last.expect(&Restart{Areas: areas(2)})
	c := dial(t, l)
	c.send(vector(t, "reset"))
	if s := h.await(t, false, true); s.Since != since {
		t.Errorf("the link has been up meanwhile: %+v", s)
	}
	last.expectEnd()
	h.await(t, true, true)
}

func TestNewsForgetsNoArea(t *testing.T) {
	n := newIndications(areas(2))
	host := netip.MustParseAddr("192.0.2.1")
	for range 2 * maxHosts {
		host = host.Next()
		n.told(host)
	}
	n.add(area(2))
	if got := n.untold(host); len(n.heard) > maxHosts || !reflect.DeepEqual(got, areas(2)[1:]) {
		t.Errorf("%d hosts; untold %v", len(n.heard), got)
	}
}
