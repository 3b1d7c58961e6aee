package s1ap

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// pipe is one end of an association in memory, which lets synctest drive time.
type pipe struct {
	in      chan sctp.Message
	peer    *pipe
	streams uint16
	port    uint16
	ctx     context.Context
	end     context.CancelCauseFunc
}

const pipeBuffer = 16 // messages

func newPipe(streams uint16) (near, far *pipe) {
	near, far = &pipe{port: 1}, &pipe{port: 2}
	near.peer, far.peer = far, near
	for _, p := range []*pipe{near, far} {
		p.in, p.streams = make(chan sctp.Message, pipeBuffer), streams
		p.ctx, p.end = context.WithCancelCause(context.Background())
	}
	return near, far
}

func (p *pipe) Read() (sctp.Message, error) {
	select {
	case m := <-p.in:
		return m, nil
	case <-p.ctx.Done():
		if len(p.in) > 0 {
			return <-p.in, nil
		}
		return sctp.Message{}, context.Cause(p.ctx)
	}
}

func (p *pipe) Write(m sctp.Message) error {
	if m.Stream >= p.streams {
		return errors.New("no such stream")
	}
	if p.ctx.Err() == nil {
		select {
		case p.peer.in <- m:
			return nil
		case <-p.ctx.Done():
		}
	}
	return context.Cause(p.ctx)
}

func (p *pipe) Close() error               { p.end(net.ErrClosed); p.peer.end(io.EOF); return nil }
func (p *pipe) Abort()                     { p.end(net.ErrClosed); p.peer.end(sctp.ErrAborted) }
func (p *pipe) Streams() uint16            { return p.streams }
func (p *pipe) LocalAddr() netip.AddrPort  { return netip.AddrPortFrom(netip.IPv6Loopback(), p.port) }
func (p *pipe) RemoteAddr() netip.AddrPort { return p.peer.LocalAddr() }
func (p *pipe) Transport() sctp.Transport  { return sctp.UDP }

type pipeListener struct {
	conns  chan sctp.Conn
	closed chan struct{}
	once   sync.Once
}

func (l *pipeListener) Accept() (sctp.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) Close() error         { l.once.Do(func() { close(l.closed) }); return nil }
func (l *pipeListener) Addr() netip.AddrPort { return netip.AddrPort{} }

// remote plays the MME or the eNB stack.
type remote struct {
	*pipe
	t *testing.T
}

func (p remote) sendRaw(m sctp.Message) {
	p.t.Helper()
	if err := p.Write(m); err != nil {
		p.t.Fatal(err)
	}
}

func (p remote) sendOctets(octets []byte) {
	p.t.Helper()
	p.sendRaw(sctp.Message{PPID: PPID, Data: octets})
}
func (p remote) send(m Message) { p.t.Helper(); p.sendOctets(encode(p.t, m)) }

func (p remote) expectRaw(want sctp.Message) {
	p.t.Helper()
	got, err := p.Read()
	if err != nil {
		p.t.Fatal(err)
	}
	same(p.t, got, want)
}

func (p remote) expect(m Message) {
	p.t.Helper()
	p.expectRaw(sctp.Message{PPID: 18, Data: encode(p.t, m)})
}

func (p remote) expectSilence() {
	p.t.Helper()
	if synctest.Wait(); len(p.in) > 0 || p.ctx.Err() != nil {
		p.t.Fatalf("%d messages came, and the association's state is %v", len(p.in), context.Cause(p.ctx))
	}
}

func (p remote) expectEnd(want error) {
	p.t.Helper()
	if m, err := p.Read(); !errors.Is(err, want) {
		p.t.Fatalf("read %x, %v; want %v", m.Data, err, want)
	}
}

// rig is a running Link, and its Handler.
type rig struct {
	*Link
	t        *testing.T
	logged   *logtest.Hook
	stop     func()
	dials    chan sctp.Conn // a nil Conn refuses the attempt
	stacks   chan sctp.Conn // inline only
	events   chan string
	requests chan *Request // unbuffered, so the handler blocks until the test takes one
	ended    <-chan struct{}
}

// withLink runs a test in a synctest bubble, with a link that prepare may change first.
func withLink(t *testing.T, test func(*testing.T, *rig), prepare ...func(*Link)) {
	synctest.Test(t, func(t *testing.T) {
		log, logged := logtest.NewNullLogger()
		l, err := Open(Config{MME: Endpoint{Address: "mme.test:36412"}, Setup: setupRequest, Log: log})
		if err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancelCause(t.Context())
		r := &rig{
			Link: l, t: t, logged: logged, ended: ctx.Done(),
			dials: make(chan sctp.Conn), events: make(chan string, 100), requests: make(chan *Request),
		}
		l.dial = r.dialled
		for _, p := range prepare {
			p(l)
		}
		var running sync.WaitGroup
		running.Go(func() { l.Run(ctx, r) })
		r.stop = func() {
			cancel(errors.New("SIGTERM"))
			running.Wait()
		}
		defer r.stop()
		test(t, r)
	})
}

func (r *rig) dialled(ctx context.Context) (sctp.Conn, error) {
	select {
	case conn := <-r.dials:
		if conn == nil {
			return nil, errors.New("refused")
		}
		return conn, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *rig) Up(name string)    { r.events <- "up: " + name }
func (r *rig) Down(reason error) { r.events <- "down: " + reason.Error() }

func (r *rig) Mismatch(difference error) {
	if difference == nil {
		difference = errors.New("none")
	}
	r.events <- "mismatch: " + difference.Error()
}

func (r *rig) Request(request *Request) {
	select {
	case r.requests <- request:
	case <-r.ended:
	}
}

// accept waits for the link to dial.
func (r *rig) accept(streams uint16) remote {
	near, far := newPipe(streams)
	r.dials <- near
	return remote{far, r.t}
}

// setUp brings up a link that is not inline.
func (r *rig) setUp() remote {
	r.t.Helper()
	mme := r.accept(4)
	mme.expect(&setupRequest)
	mme.send(&setupResponse)
	r.expect("up: mme-a")
	return mme
}

// expect checks all that the handler has been told since it was last called.
func (r *rig) expect(want ...string) {
	r.t.Helper()
	synctest.Wait()
	var got []string
	for len(r.events) > 0 {
		got = append(got, <-r.events)
	}
	same(r.t, got, want)
}

func (r *rig) expectWarning(text string) {
	r.t.Helper()
	synctest.Wait()
	for _, entry := range r.logged.AllEntries() {
		if line, _ := entry.String(); entry.Level == logrus.WarnLevel && strings.Contains(line, text) {
			return
		}
	}
	r.t.Fatalf("no warning in the log says %q", text)
}

// takes checks how long something waits.
func takes(t *testing.T, least, most time.Duration, wait func()) {
	t.Helper()
	start := time.Now()
	wait()
	if took := time.Since(start); took < least || took > most {
		t.Fatalf("it took %v, want %v to %v", took, least, most)
	}
}
