package modem

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// socketPort is a modem at the other end of a stream, which has no pins. Each
// session has its own connection.
type socketPort struct {
	dial      func(context.Context) (net.Conn, error)
	attention chan struct{}
	timer     *time.Timer

	conn    net.Conn
	answers chan modemwire.Frame // closed when the reader has ended
	readErr error
	heardAt time.Time // of the last answer, or the connection
}

func newSocketPort(s Socket) *socketPort {
	return &socketPort{
		attention: make(chan struct{}, 1),
		timer:     time.NewTimer(0),
		dial: func(ctx context.Context) (net.Conn, error) {
			return (&net.Dialer{Timeout: patience}).DialContext(ctx, s.Network, s.Address)
		},
	}
}

func (p *socketPort) connect(ctx context.Context) error {
	conn, err := p.dial(ctx)
	if err != nil {
		return fmt.Errorf("%w; start the modem, or check modem.socket", err)
	}
	p.conn, p.answers, p.heardAt = conn, make(chan modemwire.Frame, 1), time.Now()
	go func() {
		p.readErr = p.read(bufio.NewReaderSize(conn, modemwire.FrameSize))
		close(p.answers)
		signal(p.attention)
	}()
	return nil
}

var errNotOurs = errors.New("what answers does not keep to the modem protocol; check modem.socket")

func (p *socketPort) read(stream *bufio.Reader) error {
	var frame modemwire.Frame
	for {
		var err error
		if frame[0], err = stream.ReadByte(); err == nil && frame[0] == modemwire.FrameStart {
			_, err = io.ReadFull(stream, frame[1:])
		}
		switch {
		case err != nil:
			return fmt.Errorf("the connection was lost: %w", err)
		case frame[0] == modemwire.Attention:
			signal(p.attention)
		case frame[0] == modemwire.FrameStart && len(p.answers) == 0:
			p.answers <- frame
		default:
			return errNotOurs
		}
	}
}

func (p *socketPort) disconnect() {
	if p.conn != nil {
		p.conn.Close()
		for range p.answers { // until the reader has ended
		}
		p.conn = nil
	}
}

func (p *socketPort) transfer(ctx context.Context, out, in *modemwire.Frame) error {
	// With one frame on its way at most, a write cannot block unless the modem
	// answers frames that it has not read.
	_ = p.conn.SetWriteDeadline(time.Now().Add(modemwire.Watchdog))
	if _, err := p.conn.Write(out[:]); err != nil {
		return fmt.Errorf("the connection was lost: %w", err)
	}
	// Patience runs from the last answer, in steps, so that a stall of ours uses up only one.
	for left := patience - min(time.Since(p.heardAt), longestStep); left > 0; left -= longestStep {
		p.timer.Reset(min(left, longestStep))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.timer.C:
		case frame, ok := <-p.answers:
			if *in, p.heardAt = frame, time.Now(); !ok {
				return p.readErr
			}
			return nil
		}
	}
	return fmt.Errorf("%w on the socket; check that it is running, and serves no other tocsin", errSilent)
}

func (p *socketPort) interrupts() <-chan struct{} { return p.attention }

func (p *socketPort) losesInterrupts() bool { return false }

func (p *socketPort) bootTime() time.Duration { return patience }

func (p *socketPort) set(output, bool) {}

func (p *socketPort) close() { p.timer.Stop() }
