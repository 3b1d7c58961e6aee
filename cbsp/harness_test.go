package cbsp

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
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
