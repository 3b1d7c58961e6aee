// Package cbc plays a Cell Broadcast Centre towards one BSC, be it Tocsin or
// another.
package cbc

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/tocsin/tocsin/cbsp"
)

// Options are the settings of a connection. The zero value will do.
type Options struct {
	Dialect cbsp.Dialect
	TLS     *tls.Config // see cbsp.MutualTLS
	// Tap, if set, sees every message, and whatever SendRaw is given.
	Tap func(sent bool, octets []byte)
}

// The most messages that wait to be taken. Past that, answers hold the BSC back,
// and the oldest indication is dropped, as a caller may never ask for any.
const (
	maxAnswers     = 1 << 14
	maxIndications = 1 << 10
)

// Conn is a connection to a BSC. Unlike some real CBCs, it sends nothing of its
// own accord, so connecting disturbs no broadcast.
type Conn struct {
	options     Options
	conn        net.Conn
	answers     chan received
	indications chan received
	closed      chan struct{}
	close       func() error
	err         error // why reading ended; set before the channels close
}

type received struct {
	message cbsp.Message
	err     error
}

// Dial connects to a BSC that listens.
func Dial(ctx context.Context, address string, o Options) (*Conn, error) {
	dial := new(net.Dialer).DialContext
	if o.TLS != nil {
		dial = (&tls.Dialer{Config: o.TLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the BSC: %w", err)
	}
	return start(conn, o), nil
}

func start(conn net.Conn, o Options) *Conn {
	c := &Conn{
		options:     o,
		conn:        conn,
		answers:     make(chan received, maxAnswers),
		indications: make(chan received, maxIndications),
		closed:      make(chan struct{}),
	}
	c.close = sync.OnceValue(func() error {
		close(c.closed)
		return conn.Close()
	})
	go func() {
		if c.err = c.read(); errors.Is(c.err, io.EOF) {
			c.err = fmt.Errorf("the BSC closed the connection: %w", c.err)
		}
		close(c.answers)
		close(c.indications)
	}()
	return c
}

func (c *Conn) read() error {
	stream := bufio.NewReader(c.conn)
	for {
		octets, err := cbsp.ReadMessage(stream)
		if err != nil {
			return err
		}
		c.tap(false, octets)
		var r received
		if r.message, err = c.options.Dialect.Decode(octets); err != nil {
			r.err = fmt.Errorf("the BSC sent a faulty message: %w", err)
		}
		if t := cbsp.MessageType(octets[0]); t == cbsp.TypeRestart || t == cbsp.TypeFailure {
			c.indicate(r)
			continue
		}
		select {
		case c.answers <- r:
		case <-c.closed:
			return net.ErrClosed
		}
	}
}

func (c *Conn) indicate(r received) {
	if len(c.indications) == maxIndications {
		select {
		case <-c.indications:
		default:
		}
	}
	c.indications <- r
}

func (c *Conn) tap(sent bool, octets []byte) {
	if c.options.Tap != nil {
		c.options.Tap(sent, octets)
	}
}

// Send sends a message and does not wait for its answer.
func (c *Conn) Send(m cbsp.Message) error {
	octets, err := c.options.Dialect.Encode(m)
	if err != nil {
		return err
	}
	return c.SendRaw(octets)
}

// SendRaw sends any octets.
func (c *Conn) SendRaw(octets []byte) error {
	c.tap(true, octets)
	_, err := c.conn.Write(octets)
	return err
}

// Answer waits for the next message that is neither RESTART nor FAILURE. A
// refusal is a message, not an error; see Refusal.
func (c *Conn) Answer(ctx context.Context) (cbsp.Message, error) {
	return c.take(ctx, c.answers, "an answer")
}

// Indication waits for the next *cbsp.Restart or *cbsp.Failure.
func (c *Conn) Indication(ctx context.Context) (cbsp.Message, error) {
	return c.take(ctx, c.indications, "RESTART or FAILURE")
}

func (c *Conn) take(ctx context.Context, from <-chan received, what string) (cbsp.Message, error) {
	select {
	case r, ok := <-from:
		if !ok {
			return nil, c.err
		}
		return r.message, r.err
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for %s from the BSC: %w", what, ctx.Err())
	}
}

// Ask is Send and then Answer. Answers come in the order of the requests, so it
// is for one goroutine at a time, and closes the connection if ctx ends first.
func (c *Conn) Ask(ctx context.Context, m cbsp.Message) (cbsp.Message, error) {
	defer context.AfterFunc(ctx, func() { c.Close() })() // a BSC that does not read blocks Send
	if err := c.Send(m); err != nil {
		return nil, err
	}
	answer, err := c.Answer(ctx)
	if err != nil && ctx.Err() != nil {
		c.Close()
		err = fmt.Errorf("the BSC did not answer %v: %w", m.Type(), ctx.Err())
	}
	return answer, err
}

// Do is Ask for a request that is meant to succeed: a refusal is an error too.
func (c *Conn) Do(ctx context.Context, m cbsp.Message) (cbsp.Message, error) {
	answer, err := c.Ask(ctx, m)
	if err != nil {
		return nil, err
	}
	return answer, Refusal(answer)
}

// LocalAddr is this end of the connection.
func (c *Conn) LocalAddr() net.Addr { return c.conn.LocalAddr() }

// RemoteAddr is the BSC's end.
func (c *Conn) RemoteAddr() net.Addr { return c.conn.RemoteAddr() }

// Close ends the connection.
func (c *Conn) Close() error { return c.close() }
