package relay

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/local"
)

// These tests have real sockets: the relay's own, and TCP for RSL links.

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// startRelay is "tocsin relay".
func startRelay(t *testing.T, stateDir string, specs ...Spec) (stop func()) {
	server, r := must(Listen(stateDir)), New(quiet)
	if err := r.Set(specs, false); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { server.Serve(ctx, r) })
	stop = func() { cancel(); serving.Wait(); r.Close() }
	t.Cleanup(stop)
	return stop
}

type bsc struct {
	net.Listener
	t *testing.T
}

func newBSC(t *testing.T) bsc {
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { l.Close() })
	return bsc{l, t}
}

func (b bsc) link() Spec { return Abis(rig.FreeAddress(), b.Addr().String(), nil) }

// call is both ends of an RSL link.
type call struct{ bts, bsc net.Conn }

func (b bsc) connect(s Spec) (c call) {
	b.t.Helper()
	rigtest.Eventually(b.t, "the link to listen", func() bool {
		c.bts, _ = net.Dial("tcp", strings.Replace(s.Listen.Address, "0.0.0.0", "127.0.0.1", 1))
		return c.bts != nil
	})
	c.bsc = must(b.Accept())
	for _, conn := range []net.Conn{c.bts, c.bsc} {
		b.t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(rigtest.Patience))
	}
	if !c.carries(unitID) {
		b.t.Fatal("the new link carries nothing")
	}
	return c
}

func (c call) carries(frame string) bool {
	_, _ = c.bts.Write(unhex(frame))
	return hears(c.bsc, unhex(frame))
}

func (c call) isUp() bool { return c.carries("0001fe00") }

func hears(conn net.Conn, want []byte) bool {
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	return err == nil && bytes.Equal(got, want)
}

func connect(t *testing.T, stateDir string, specs ...Spec) (*Client, *agent) {
	c := Connect(stateDir, specs, quiet)
	t.Cleanup(c.Close)
	return c, startAgent(t, func(w Watch) *Port { return c.Port(specs[0], w) })
}

func (a *agent) await(t *testing.T, text string) {
	t.Helper()
	rigtest.Eventually(t, text, func() bool {
		a.mu.Lock()
		defer a.mu.Unlock()
		i := slices.IndexFunc(a.told, func(told string) bool { return strings.Contains(told, text) })
		a.told = a.told[i+1:]
		return i >= 0
	})
}

func isSeparate(c *Client) bool {
	p, _ := c.Process()
	return p != nil
}

func TestNoLinkIsDroppedBeforeItsSuccessorListens(t *testing.T) {
	t.Parallel()
	b, dir := newBSC(t), t.TempDir()
	old, next := b.link(), b.link()
	startRelay(t, dir, old)
	c := b.connect(old)
	client, first := connect(t, dir, old)

	taken := must(net.Listen("tcp", next.Listen.Address))
	if err := client.Set([]Spec{b.link(), next}); err == nil || !strings.Contains(err.Error(), next.Listen.Address) || !c.isUp() {
		t.Fatalf("a reload gave %v; want it refused, and the call kept", err)
	}
	first.stop() // or it would ask for its own link again
	_, restarted := connect(t, dir, next)
	restarted.await(t, "address already in use")
	if !c.isUp() {
		t.Fatal("a restart with a bad address ended the call")
	}
	taken.Close()
	b.connect(next)
	restarted.await(t, "opened")
	rigtest.Eventually(t, "the old link to end", func() bool { return !c.isUp() })
}

func TestALinkChangesAsFarAsItMust(t *testing.T) {
	t.Parallel()
	b, other := newBSC(t), newBSC(t)
	s := b.link()
	client, _ := connect(t, t.TempDir(), s)
	set := func() {
		t.Helper()
		if err := client.Set([]Spec{s}); err != nil {
			t.Fatal(err)
		}
	}
	c := b.connect(s)
	s.DeadAfter++
	if set(); !c.isUp() {
		t.Error("a new setting ended the call")
	}
	s.Core.Address = other.Addr().String()
	set()
	rigtest.Eventually(t, "the link to the old BSC to end", func() bool { return !c.isUp() })
	other.connect(s)
}

func TestAnAddressCanBeWidened(t *testing.T) {
	narrow, wide := Spec{Listen: Endpoint{Address: "127.0.0.1:3003"}}, Spec{Listen: Endpoint{Address: "0.0.0.0:3003"}}
	beside := Spec{Listen: Endpoint{Address: "127.0.0.2:3003"}}
	if !narrow.overlaps(wide) || !wide.overlaps(narrow) || narrow.overlaps(beside) {
		t.Error("only a wildcard stands in another address's way")
	}

	// On TCP the transport's name changes nothing, but makes this another link.
	b := newBSC(t)
	s := b.link()
	client, _ := connect(t, t.TempDir(), s)
	s.Listen.Transport = "other"
	if err := client.Set([]Spec{s}); err != nil {
		t.Fatal(err)
	}
	b.connect(s)
}

func TestALateRelayGetsTheLinksOnlyWhenThatEndsNoCall(t *testing.T) {
	t.Parallel()
	b, dir := newBSC(t), t.TempDir()
	s := b.link()
	client, a := connect(t, dir, s)
	c := b.connect(s)
	startRelay(t, dir, s)
	if err := client.Set([]Spec{s}); err != nil { // which looks for a relay
		t.Fatal(err)
	}
	if isSeparate(client) || !c.isUp() {
		t.Fatal("the call was handed over")
	}
	c.bts.Close()
	a.await(t, "missed")
	c = b.connect(s)
	a.await(t, "stack "+unitID)
	if a.stop(); !isSeparate(client) || !c.isUp() {
		t.Error("the relay does not hold the link")
	}
}

func TestAReloadFindsTheRelayThatWasStartedForIt(t *testing.T) {
	b, dir := newBSC(t), t.TempDir()
	s := b.link()
	client := Connect(dir, nil, quiet)
	defer client.Close()
	startRelay(t, dir, s)
	if err := client.Set([]Spec{s}); err != nil || !isSeparate(client) {
		t.Fatalf("the relay does not hold the link: %v", err)
	}
	b.connect(s)
}

func TestTheAgentFollowsARelayThatRestartsAndStandsInForOneThatDoesNot(t *testing.T) {
	t.Parallel()
	b, dir := newBSC(t), t.TempDir()
	s := b.link()
	stop := startRelay(t, dir, s)
	client, a := connect(t, dir, s)
	b.connect(s)
	a.await(t, "opened")

	stop()
	a.await(t, "closed: lost the relay")
	stop = startRelay(t, dir) // with a file that has changed meanwhile
	a.await(t, "missed: lost the relay")
	b.connect(s)
	if a.await(t, "opened"); !isSeparate(client) {
		t.Error("the agent took the link")
	}

	stop()
	b.connect(s)
	if a.await(t, "opened"); isSeparate(client) {
		t.Error("the agent still names the relay")
	}
}

func TestASecondRelayIsRefused(t *testing.T) {
	dir := t.TempDir()
	startRelay(t, dir)
	if _, err := Listen(dir); err == nil || !strings.Contains(err.Error(), "running already") {
		t.Error(err)
	}
}

// The next two spell out protocol 1 as frame.go gives it, and as it was released.
// They must pass unchanged for ever.

// octets makes a frame from the rest of its header, up to the time, and its data.
func octets(header string, data []byte) []byte {
	return slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(len(data))), unhex(header), make([]byte, 8), data)
}

// expectFrame reads a frame, and returns its data.
func expectFrame(t *testing.T, conn net.Conn, header string) string {
	t.Helper()
	for {
		got := make([]byte, 28)
		must(io.ReadFull(conn, got))
		data := make([]byte, binary.BigEndian.Uint32(got))
		must(io.ReadFull(conn, data))
		if bytes.Equal(got[4:20], unhex(header)) {
			return string(data)
		} else if got[4] != 3 { // a ping may come at any time
			t.Fatalf("the frame is %x %q, want the header %s", got, data, header)
		}
	}
}

const noFields = "00 0000 00000000 00000000 00000000"

func TestAnAgentOfProtocol1IsServed(t *testing.T) {
	t.Parallel()
	b, dir := newBSC(t), t.TempDir()
	s := b.link()
	startRelay(t, dir)
	greet := func(hello string) net.Conn {
		conn := must(net.Dial("unix", local.Name(service, dir)))
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(rigtest.Patience))
		must(conn.Write(octets("01"+noFields, []byte(hello))))
		if got := expectFrame(t, conn, "02"+noFields); !strings.HasPrefix(got, `{"protocol":1,"release":"devel","started":"`) || strings.Contains(got, "error") {
			t.Fatalf("the welcome is %s", got)
		}
		return conn
	}
	link := fmt.Sprintf(`{"kind":"rsl","listen":{"address":%q},"core":{"address":%q},"later":1}`, s.Listen.Address, s.Core.Address)
	greet(`{"protocol":99,"links":[` + link + `]}`)
	c := b.connect(s)
	conn := greet(`{"protocol":1,"attach":` + link + `}`)
	expectFrame(t, conn, "04"+noFields)
	if got := expectFrame(t, conn, "05 00 0000 00000000 00000001 00000000"); !strings.Contains(got, fmt.Sprintf(`"core":%q`, s.Core.Address)) {
		t.Errorf("the addresses are %s", got)
	}
	if got := expectFrame(t, conn, "07 00 0000 00000000 00000001 00000002"); got != string(unhex(unitID)) {
		t.Errorf("the agent was shown %x", got)
	}
	must(conn.Write(octets("63"+noFields, []byte("of a later release"))))
	must(conn.Write(octets("0b 00 0000 00000000 00000001 00000000", unhex(etwsStart))))

	// It now hangs, with its socket open.
	if !hears(c.bts, unhex(etwsStart+etwsStop)) || !c.isUp() {
		t.Error("want the notification started and then stopped, and the call kept")
	}
}

func TestARelayOfProtocol1IsUsed(t *testing.T) {
	t.Parallel()
	const dir = "/a state folder"
	name := "@tocsin-relay-2087b1cce7ccd9af"
	if got := local.Name(service, dir); got != name {
		t.Fatalf("the socket is %s", got)
	}
	own := t.TempDir() // so that two runs of this test do not meet
	listener := must(net.Listen("unix", local.Name(service, own)))
	defer listener.Close()
	const link = `{"kind":"s1","listen":{"address":"127.0.0.1:1","transport":"udp","udp_port":2},"core":{"address":"mme:3"},"dead_after_ns":4}`
	welcome := func() (net.Conn, string) {
		conn := must(listener.Accept())
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(rigtest.Patience))
		hello := expectFrame(t, conn, "01"+noFields)
		must(conn.Write(octets("02"+noFields, []byte(`{"protocol":1,"release":"v1.1.0","started":"2026-01-02T03:04:05Z","later":1}`))))
		_, hello, _ = strings.Cut(hello, ",") // the agent may speak later ones too
		return conn, hello
	}
	started := make(chan *agent)
	var client *Client
	go func() {
		var a *agent
		client, a = connect(t, own, Spec{Kind: S1, Listen: Endpoint{"127.0.0.1:1", "udp", 2}, Core: Endpoint{Address: "mme:3"}, DeadAfter: 4})
		started <- a
	}()
	conn, hello := welcome()
	for hello == `"links":[`+link+`]}` {
		conn, hello = welcome()
	}
	a := <-started
	if p, _ := client.Process(); hello != `"attach":`+link+`}` || p.Release != "v1.1.0" || p.Started.Year() != 2026 {
		t.Fatalf("the hello ends with %s, and the relay is %+v", hello, p)
	}

	request := octets("08 01 0002 00000012 00000007 00000009", unhex(s1Write))
	binary.BigEndian.PutUint64(request[20:], uint64(monotonic()))
	must(conn.Write(slices.Concat(
		octets("05 00 0000 00000000 00000007 00000000", []byte(`{"core":"192.0.2.1:3"}`)),
		octets("63"+noFields, []byte("of a later release")),
		octets("09"+noFields, []byte("too old")),
		request,
	)))
	a.await(t, "missed: too old")
	a.await(t, "request "+s1Write)
	a.answer(0, s1Written)
	if got := expectFrame(t, conn, "0c 01 0000 00000000 00000007 00000009"); got != string(unhex(s1Written)) {
		t.Errorf("the answer is %x", got)
	}
	expectFrame(t, conn, "03"+noFields)
	must(conn.Write(octets("06 00 0000 00000000 00000007 00000000", []byte("gone"))))
	a.await(t, "closed: gone")
	conn.Close()
}
