package s1ap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// flushTime is how long an orderly end waits for the queue to empty.
const flushTime = time.Second

var (
	errClosed     = errors.New("closed the association")
	errNotReading = errors.New("stopped reading")
)

// association is an SCTP association that no peer can hold anyone up with for
// long, and that remembers why it ended.
type association struct {
	conn     sctp.Conn
	peer     string // as errors call it
	patience time.Duration
	log      logrus.FieldLogger
	tap      func(from, to netip.AddrPort, pdu []byte)

	ctx   context.Context
	end   context.CancelCauseFunc
	freed chan struct{}

	// stream is the one reserved for signalling that concerns no UE (TS 36.412 7).
	stream atomic.Uint32

	fewStreams, broken sync.Once

	mu     sync.Mutex
	queue  []outgoing
	queued int
	wake   chan struct{} // the queue has grown
	room   chan struct{} // it has shrunk
}

// newAssociation takes over conn until ctx ends or close is called.
func newAssociation(ctx context.Context, conn sctp.Conn, peer string, patience time.Duration,
	log logrus.FieldLogger, tap func(from, to netip.AddrPort, pdu []byte),
) *association {
	a := &association{
		conn: conn, peer: peer, patience: patience, log: log, tap: tap,
		freed: make(chan struct{}), wake: make(chan struct{}, 1), room: make(chan struct{}, 1),
	}
	a.ctx, a.end = context.WithCancelCause(ctx)
	go a.run()
	return a
}

// run empties the queue until the association ends, and then frees it.
func (a *association) run() {
	defer close(a.freed)
	emptied := make(chan struct{})
	go func() {
		defer close(emptied)
		for a.ctx.Err() == nil {
			select {
			case <-a.wake:
			case <-a.ctx.Done():
			}
			a.flush()
		}
		a.flush()
	}()

	<-a.ctx.Done()
	if why := context.Cause(a.ctx); errors.Is(why, errClosed) || errors.Is(why, context.Canceled) {
		select {
		case <-emptied:
		case <-time.After(flushTime):
		}
		_ = a.conn.Close() // it aborts if it cannot do better
	} else {
		a.conn.Abort()
	}
	<-emptied
}

// close ends the association, waits until it is freed, and returns why it ended:
// for the given reason, unless another came first.
func (a *association) close(why error) error {
	a.end(why)
	<-a.freed
	return context.Cause(a.ctx)
}

// read waits for a message. It is not ok once the association has ended.
func (a *association) read() (m sctp.Message, ok bool) {
	m, err := a.conn.Read()
	switch {
	case errors.Is(err, io.EOF):
		a.end(fmt.Errorf("%s %w", a.peer, errClosed))
	case err != nil:
		a.end(fmt.Errorf("lost %s: %w", a.peer, err))
	case a.tap != nil:
		a.tap(a.conn.RemoteAddr(), a.conn.LocalAddr(), m.Data)
	}
	return m, a.ctx.Err() == nil
}

// write waits for room in the transport, and ends the association if m has been
// ready for too long. Counting from then, and not from the last progress, also
// finds a peer that reads nothing and still takes a probe now and then.
//
// A failure is for read to report, after all that had arrived.
func (a *association) write(m sctp.Message, ready time.Time) {
	if n := a.conn.Streams(); m.Stream >= n {
		a.fewStreams.Do(func() {
			a.log.Warnf("%s takes only %d streams, so stream %d and any others past those share them", a.peer, n, m.Stream)
		})
		m.Stream = foldStream(m.Stream, n)
	}
	if a.tap != nil {
		a.tap(a.conn.LocalAddr(), a.conn.RemoteAddr(), m.Data)
	}
	left := a.patience - time.Since(ready)
	if left <= 0 {
		a.giveUp()
	}
	defer time.AfterFunc(left, a.giveUp).Stop()
	if err := a.conn.Write(m); err != nil {
		// Should the association have survived, it has a gap and must not go on.
		a.broken.Do(func() {
			time.AfterFunc(flushTime, func() { a.end(fmt.Errorf("sending to %s: %w", a.peer, err)) })
		})
	}
}

func (a *association) giveUp() { a.end(fmt.Errorf("%s %w", a.peer, errNotReading)) }

// foldStream maps a stream onto one of n, always the same way so that its order
// is kept, and sparing stream 0 where there is another.
func foldStream(stream, n uint16) uint16 {
	if n < 2 {
		return 0
	}
	return 1 + (stream-1)%(n-1)
}
