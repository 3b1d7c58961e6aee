package cbsp

import (
	"bytes"
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/internal/transport/tcp"
)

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
