package relay

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// maxMailbox has room for all that a link holds, and for what is said of it.
const maxMailbox = maxHeld + 2*maxData

var errBehind = errors.New("the agent and the relay fell too far behind each other")

// mailbox is a queue of frames whose sender never waits. It ends if it overflows.
type mailbox struct {
	ctx  context.Context
	end  context.CancelCauseFunc
	wake chan struct{}

	mu     sync.Mutex
	frames []frame
	cost   int
}

func newMailbox() *mailbox {
	m := &mailbox{wake: make(chan struct{}, 1)}
	m.ctx, m.end = context.WithCancelCause(context.Background())
	return m
}

// put reports false if the mailbox has ended.
func (m *mailbox) put(f frame) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case m.ctx.Err() != nil:
		return false
	case f.kind == frameTapped && m.cost > maxData/4: // a capture may have gaps, and must crowd nothing out
		return true
	case m.cost > maxMailbox:
		m.end(errBehind)
		return false
	}
	m.frames, m.cost = append(m.frames, f), m.cost+f.cost()
	select {
	case m.wake <- struct{}{}:
	default:
	}
	return true
}

// take does not wait. Each put is followed by a signal on wake.
func (m *mailbox) take() (f frame, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.frames) == 0 {
		return f, false
	}
	f, m.frames[0] = m.frames[0], frame{}
	m.frames, m.cost = m.frames[1:], m.cost-f.cost()
	return f, true
}

// writeTo sends the frames until the mailbox has ended and is empty, or conn fails.
func (m *mailbox) writeTo(conn net.Conn) error {
	const batch = 16 << 10
	for {
		ended := m.ctx.Err() != nil
		var out []byte
		for len(out) < batch {
			f, ok := m.take()
			if !ok {
				break
			}
			out = f.append(out)
		}
		switch {
		case len(out) > 0:
			_ = conn.SetWriteDeadline(time.Now().Add(absentAfter)) // Write reports a closed socket
			if _, err := conn.Write(out); err != nil {
				return err
			}
		case ended:
			return context.Cause(m.ctx)
		default:
			select {
			case <-m.wake:
			case <-m.ctx.Done():
			}
		}
	}
}
