package relay

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

var quiet = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}

func unhex(s string) []byte {
	octets, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return octets
}

// wire is one side's connection, in memory. The test is that side.
type wire struct {
	in  chan []byte
	ctx context.Context
	end context.CancelCauseFunc

	mu    sync.Mutex
	heard []string
}

func newWire() *wire {
	w := &wire{in: make(chan []byte)}
	w.ctx, w.end = context.WithCancelCause(context.Background())
	return w
}

func (w *wire) Read() (sctp.Message, error) {
	select {
	case data := <-w.in:
		return sctp.Message{Data: data}, nil
	case <-w.ctx.Done():
		return sctp.Message{}, context.Cause(w.ctx)
	}
}

func (w *wire) Write(m sctp.Message) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.heard = append(w.heard, hex.EncodeToString(m.Data))
	return nil
}

func (w *wire) Close() error               { w.Abort(); return nil }
func (w *wire) Abort()                     { w.end(net.ErrClosed) }
func (w *wire) Streams() uint16            { return 1 }
func (w *wire) LocalAddr() netip.AddrPort  { return netip.AddrPort{} }
func (w *wire) RemoteAddr() netip.AddrPort { return netip.AddrPort{} }
func (w *wire) Transport() sctp.Transport  { return sctp.UDP }

func (w *wire) say(messages ...string) {
	for _, m := range messages {
		select {
		case w.in <- unhex(m):
		case <-w.ctx.Done():
		}
		synctest.Wait()
	}
}

func (w *wire) expect(t *testing.T, messages ...string) {
	t.Helper()
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	var want []string
	for _, m := range messages {
		want = append(want, hex.EncodeToString(unhex(m)))
	}
	if !slices.Equal(w.heard, want) || w.ctx.Err() != nil {
		t.Errorf("heard %.60q, want %.60q; the connection's state is %v", w.heard, want, context.Cause(w.ctx))
	}
	w.heard = nil
}

func (w *wire) forget() {
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	w.heard = nil
}

// site is a link with one stack joined to its core, in a synctest bubble.
type site struct {
	*link
	t           *testing.T
	stack, core *wire
}

func withSite(t *testing.T, kind Kind, test func(*site)) {
	synctest.Test(t, func(t *testing.T) {
		l, err := newLink(Spec{Kind: kind}, quiet)
		if err != nil {
			t.Fatal(err)
		}
		s := &site{link: l, t: t, stack: newWire(), core: newWire()}
		l.dial = func(context.Context, Spec) (sctp.Conn, error) { return s.core, nil }
		l.serving.Go(func() { l.relay(s.stack) })
		defer l.close()
		synctest.Wait()
		test(s)
	})
}

// agent is a Handler that notes what it is told.
type agent struct {
	stop func()

	mu       sync.Mutex
	told     []string
	conn     *Conn
	requests []*Request
	stuck    sync.WaitGroup // Request waits for it
}

func startAgent(t *testing.T, port func(Watch) *Port) *agent {
	a := new(agent)
	p := port(Watch{
		Missed: func(why string) { a.note("missed: %s", why) },
		Listening: func(fault error) {
			if fault != nil {
				a.note("%v", fault)
			}
		},
	})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { p.Run(ctx, a, nil) })
	a.stop = func() { cancel(); running.Wait() }
	t.Cleanup(a.stop)
	return a
}

func (s *site) agent() *agent {
	defer synctest.Wait()
	return startAgent(s.t, func(w Watch) *Port {
		return &Port{watch: w, attach: func(tap bool) (*session, error) { return s.attach(tap).session(), nil }}
	})
}

func (a *agent) note(format string, args ...any) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.told = append(a.told, fmt.Sprintf(format, args...))
}

func (a *agent) Opened(c *Conn) {
	a.mu.Lock()
	a.conn = c
	a.mu.Unlock()
	a.note("opened")
}

func (a *agent) Seen(_ *Conn, m Message)   { a.note("%s %x", []string{"stack", "core"}[m.From], m.Data) }
func (a *agent) Closed(_ *Conn, why error) { a.note("closed: %v", why) }

func (a *agent) Request(r *Request) {
	a.stuck.Wait()
	a.mu.Lock()
	a.requests = append(a.requests, r)
	a.mu.Unlock()
	a.note("request %.8x", r.Data)
}

func (a *agent) send(message string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.conn.Send(Stack, sctp.Message{Data: unhex(message)})
}

func (a *agent) answer(n int, reply string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.requests[n].Answer(sctp.Message{Data: unhex(reply)})
}

// take returns what the agent was told since it was last called.
func (a *agent) take() (told []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	told, a.told = a.told, nil
	return told
}

func (s *site) expect(a *agent, want ...string) {
	s.t.Helper()
	synctest.Wait()
	if got := a.take(); !slices.Equal(got, want) {
		s.t.Errorf("the agent was told\n%q, want\n%q", got, want)
	}
}
