package sctp

import "time"

// shutdownState is RFC 9260 9.2.
type shutdownState uint8

const (
	established shutdownState = iota
	shutdownPending
	shutdownSent
	shutdownReceived
	shutdownAckSent
)

// shutdown starts the shutdown, after stop, and does not wait for its end.
// RTO.Min is all the time that Close has, so it is lowered to leave room for a
// second try.
func (s *sender) shutdown() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closing, s.least = max(s.closing, shutdownPending), min(s.least, closeWithin/4)
	if s.reset(); time.Until(s.deadline) > s.timeout {
		s.startTimer()
	}
	s.continueShutdown()
}

// takeShutdown takes a SHUTDOWN, which acknowledges data as a SACK does.
func (s *sender) takeShutdown(v []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(v) >= 4 {
		s.acknowledge(be.Uint32(v))
		s.flush(false)
		s.closing = shutdownReceived
		s.continueShutdown()
	}
}

// continueShutdown takes the next step once the peer has all of our data.
func (s *sender) continueShutdown() {
	if len(s.queue) == 0 && (s.closing == shutdownPending || s.closing == shutdownReceived) {
		s.closing++
		s.sendShutdown()
	}
}

func (s *sender) sendShutdown() {
	switch s.closing {
	case shutdownSent:
		s.send(chunk{kind: chunkShutdown, value: be.AppendUint32(nil, s.received())})
	case shutdownAckSent:
		s.send(chunk{kind: chunkShutdownAck})
	default:
		return
	}
	s.startTimer()
}

func (s *sender) state() shutdownState {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.closing
}
