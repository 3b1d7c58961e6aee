package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// dispatcher turns one session's frames into calls.
type dispatcher struct {
	*Port
	session *session
	handler Handler
	tap     Tap
	conns   map[uint32]*Conn
}

// run pings between calls, so that the relay takes a stuck handler for an absent one.
func (d *dispatcher) run(ctx context.Context) error {
	var ping <-chan time.Time
	if d.session.pings {
		ping = time.Tick(tickEvery)
	}
	ready := make(chan struct{})
	close(ready)
	events := d.session.events
	for ctx.Err() == nil && events.ctx.Err() == nil {
		more := events.wake
		if f, ok := events.take(); ok {
			d.dispatch(f)
			more = ready
		}
		select {
		case <-more:
		case <-ping:
			d.session.order(frame{kind: framePing})
		case <-events.ctx.Done():
		case <-ctx.Done():
		}
	}
	return context.Cause(events.ctx)
}

func (d *dispatcher) dispatch(f frame) {
	c, m := d.conns[f.pair], Message{f.Message, f.side, f.at}
	switch {
	case f.kind == frameListening && d.watch.Listening != nil:
		d.watch.Listening(f.fault())
	case f.kind == frameMissed:
		d.missed(string(f.Data))
	case f.kind == frameOpened:
		c = &Conn{id: f.pair, session: d.session}
		_ = json.Unmarshal(f.Data, &c.Addresses) // they are only for show
		d.conns[f.pair] = c
		if d.watch.Joined != nil {
			d.watch.Joined(c.Addresses)
		}
		d.handler.Opened(c)
	case f.kind == frameClosed:
		if delete(d.conns, f.pair); c != nil {
			c.closed.Store(true)
		}
		d.handler.Closed(c, cmp.Or(f.fault(), io.EOF))
	case c == nil:
	case f.kind == frameSeen:
		d.handler.Seen(c, m)
	case f.kind == frameRequest:
		r := &Request{m, c, f.request}
		if age := time.Since(f.at); age > holdFor { // the agent was stalled, or the relay was
			r.Answer(sctp.Message{})
			d.missed(fmt.Sprintf("a request had waited %v for the agent", age.Round(time.Second)))
		} else {
			d.handler.Request(r)
		}
	case f.kind == frameTapped && d.tap != nil && f.side == Core:
		d.tap(c.Core, c.Local, f.Data)
	case f.kind == frameTapped && d.tap != nil:
		d.tap(c.Local, c.Core, f.Data)
	}
}
