// Package peer guards a connection that carries messages, so that whoever is at
// its far end can hold nobody up for long.
package peer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// FlushTime is how long an orderly end waits for the queue to empty.
const FlushTime = time.Second

var (
	errClosed     = errors.New("closed")
	errNotReading = errors.New("stopped reading")
)

// Options are the settings of New.
type Options struct {
	// Name and Link are what errors call the peer and its connection, as in "the
	// MME closed the association".
	Name, Link string
	// Patience is how long a message may wait for the peer to take it.
	Patience time.Duration
	// MaxQueued bounds the octets that wait beyond the transport's own buffer.
	MaxQueued int

	Log logrus.FieldLogger
	// Tap, if set, is shown each message that is read or written.
	Tap func(from, to netip.AddrPort, data []byte)
}

// Peer is a connection that remembers why it ended.
type Peer struct {
	conn    sctp.Conn
	options Options

	ctx   context.Context
	end   context.CancelCauseFunc
	freed chan struct{}

	fewStreams, broken sync.Once

	mu     sync.Mutex
	queue  []outgoing
	queued int
	wake   chan struct{} // the queue has grown
	room   chan struct{} // it has shrunk
}

// New takes over conn until ctx ends or End is called.
func New(ctx context.Context, conn sctp.Conn, o Options) *Peer {
	p := &Peer{conn: conn, options: o, freed: make(chan struct{}), wake: make(chan struct{}, 1), room: make(chan struct{}, 1)}
	p.ctx, p.end = context.WithCancelCause(ctx)
	go p.run()
	return p
}

// run empties the queue until the connection ends, and then frees it.
func (p *Peer) run() {
	defer close(p.freed)
	emptied := make(chan struct{})
	go func() {
		defer close(emptied)
		for p.ctx.Err() == nil {
			select {
			case <-p.wake:
			case <-p.ctx.Done():
			}
			p.flush()
		}
		p.flush()
	}()

	<-p.ctx.Done()
	if why := context.Cause(p.ctx); errors.Is(why, errClosed) || errors.Is(why, context.Canceled) {
		select {
		case <-emptied:
		case <-time.After(FlushTime):
		}
		_ = p.conn.Close() // it aborts if it cannot do better
	} else {
		p.conn.Abort()
	}
	<-emptied
}

// Context ends with the connection, and has the reason as its cause.
func (p *Peer) Context() context.Context { return p.ctx }

// Transport is how the connection is carried.
func (p *Peer) Transport() sctp.Transport { return p.conn.Transport() }

// End ends the connection. That is orderly if why is nil or some peer's own
// orderly end, and otherwise an abort.
func (p *Peer) End(why error) { p.end(why) }

// Close ends the connection, waits until it is freed, and returns why it ended:
// for the given reason, unless another came first.
func (p *Peer) Close(why error) error {
	p.end(why)
	<-p.freed
	return context.Cause(p.ctx)
}

// Read waits for a message. It is not ok once the connection has ended.
func (p *Peer) Read() (m sctp.Message, ok bool) {
	m, err := p.conn.Read()
	switch {
	case errors.Is(err, io.EOF):
		p.end(fmt.Errorf("%s %w %s", p.options.Name, errClosed, p.options.Link))
	case err != nil:
		p.end(fmt.Errorf("lost %s: %w", p.options.Name, err))
	case p.options.Tap != nil:
		p.options.Tap(p.conn.RemoteAddr(), p.conn.LocalAddr(), m.Data)
	}
	return m, p.ctx.Err() == nil
}

// Write sends a message ahead of the queue, and waits for room in the transport.
// A failure is for Read to report, after all that had arrived.
func (p *Peer) Write(m sctp.Message) { p.write(m, time.Now()) }

// write ends the connection if m has been ready for too long. Counting from then,
// and not from the last progress, also finds a peer that reads nothing and still
// takes a probe now and then.
func (p *Peer) write(m sctp.Message, ready time.Time) {
	o := &p.options
	if n := p.conn.Streams(); m.Stream >= n {
		p.fewStreams.Do(func() {
			o.Log.Warnf("%s takes only %d streams, so stream %d and any others past those share them", o.Name, n, m.Stream)
		})
		m.Stream = foldStream(m.Stream, n)
	}
	if o.Tap != nil {
		o.Tap(p.conn.LocalAddr(), p.conn.RemoteAddr(), m.Data)
	}
	left := o.Patience - time.Since(ready)
	if left <= 0 {
		p.giveUp()
	}
	defer time.AfterFunc(left, p.giveUp).Stop()
	if err := p.conn.Write(m); err != nil {
		// Should the connection have survived, it has a gap and must not go on.
		p.broken.Do(func() {
			time.AfterFunc(FlushTime, func() { p.end(fmt.Errorf("sending to %s: %w", o.Name, err)) })
		})
	}
}

func (p *Peer) giveUp() { p.end(fmt.Errorf("%s %w", p.options.Name, errNotReading)) }

// foldStream maps a stream onto one of n, always the same way so that its order
// is kept, and sparing stream 0 where there is another.
func foldStream(stream, n uint16) uint16 {
	if n < 2 {
		return 0
	}
	return 1 + (stream-1)%(n-1)
}
