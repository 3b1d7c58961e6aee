// Package iubc plays the core network's end of SABP: a CBC towards an RNC, over
// TCP, or a gateway towards a home NodeB, over Iuh.
package iubc

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/tocsin/tocsin/sabp"
)

// maxWaiting bounds the answers that wait to be taken, and the indications. Past it
// the oldest is dropped, as a caller may never ask for any.
const maxWaiting = 1 << 10

// Conn is a link to an RNC or an HNB. It sends nothing of its own accord, so
// connecting disturbs no broadcast.
type Conn struct {
	io.Closer
	// SendRaw sends any octets.
	SendRaw func([]byte) error

	answers, indications chan []byte
	err                  error // why reading ended; set before the channels close
}

func start(closer io.Closer, send func([]byte) error, read func() ([]byte, error)) *Conn {
	c := &Conn{Closer: closer, SendRaw: send, answers: make(chan []byte, maxWaiting), indications: make(chan []byte, maxWaiting)}
	go func() {
		defer close(c.answers)
		defer close(c.indications)
		for {
			octets, err := read()
			if c.err = err; errors.Is(err, io.EOF) {
				c.err = fmt.Errorf("the RNC closed the connection: %w", err)
			}
			if err != nil {
				return
			}
			queue := c.answers
			switch m, _ := sabp.Decode(octets); m.(type) {
			case *sabp.Restart, *sabp.Failure:
				queue = c.indications
			}
			if len(queue) == maxWaiting {
				select {
				case <-queue:
				default:
				}
			}
			queue <- octets
		}
	}()
	return c
}

func overTCP(conn net.Conn) *Conn {
	stream := bufio.NewReader(conn)
	send := func(octets []byte) error {
		_, err := conn.Write(octets)
		return err
	}
	return start(conn, send, func() ([]byte, error) { return sabp.ReadMessage(stream) })
}

// Dial connects to an RNC.
func Dial(ctx context.Context, address string) (*Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return overTCP(conn), nil
}

// Accept waits for an RNC that connects to report.
func Accept(ctx context.Context, l *net.TCPListener) (*Conn, error) {
	_ = l.SetDeadline(time.Time{}) // Accept reports a closed listener
	defer context.AfterFunc(ctx, func() { _ = l.SetDeadline(time.Now()) })()
	conn, err := l.Accept()
	if err != nil {
		return nil, fmt.Errorf("waiting for an RNC to connect: %w", cmp.Or(ctx.Err(), err))
	}
	return overTCP(conn), nil
}

// Answer waits for the next message that is neither RESTART nor FAILURE.
func (c *Conn) Answer(ctx context.Context) (sabp.Message, error) { return c.take(ctx, c.answers) }

// Indication waits for the next *sabp.Restart or *sabp.Failure.
func (c *Conn) Indication(ctx context.Context) (sabp.Message, error) {
	return c.take(ctx, c.indications)
}

func (c *Conn) take(ctx context.Context, from <-chan []byte) (sabp.Message, error) {
	select {
	case octets, ok := <-from:
		if !ok {
			return nil, c.err
		}
		m, err := sabp.Decode(octets)
		if err != nil {
			return nil, fmt.Errorf("the RNC sent a faulty message: %w", err)
		}
		return m, nil
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for the RNC: %w", ctx.Err())
	}
}

// Ask sends a request, and returns its *sabp.Reply or an *sabp.ErrorIndication. It is
// for one goroutine at a time, and closes the connection if ctx ends first.
func (c *Conn) Ask(ctx context.Context, r sabp.Request) (sabp.Message, error) {
	defer context.AfterFunc(ctx, func() { c.Close() })() // an RNC that does not read blocks SendRaw
	octets, err := sabp.Encode(r)
	if err == nil {
		err = c.SendRaw(octets)
	}
	if err != nil {
		return nil, err
	}
	answer, err := c.Answer(ctx)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	reply, isReply := answer.(*sabp.Reply)
	if _, isError := answer.(*sabp.ErrorIndication); !isError && (!isReply || !reply.Answers(r)) {
		return nil, fmt.Errorf("the RNC answered %v with a %v that is not for it", r, answer)
	}
	return answer, nil
}

// Do is Ask for a request that is meant to succeed: a refusal is an error too.
func (c *Conn) Do(ctx context.Context, r sabp.Request) (*sabp.Reply, error) {
	answer, err := c.Ask(ctx, r)
	reply, _ := answer.(*sabp.Reply)
	if err == nil && (reply == nil || len(reply.Failures) > 0) {
		err = fmt.Errorf("the RNC answered %v: %+v", answer, reply)
	}
	return reply, err
}
