package s1ap

import (
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

const (
	// maxQueued bounds the octets that wait for a peer, beyond the transport's own
	// buffer. Each message counts for queueOverhead more than its length.
	maxQueued     = 1 << 20
	queueOverhead = 64
)

type outgoing struct {
	sctp.Message
	ready time.Time
}

// post queues one of the agent's messages without waiting, and reports whether
// it could. A full queue ends the association.
func (a *association) post(m Message) bool {
	out, ok := a.encode(a.signalling(), m)
	return ok && a.enqueue(out, maxQueued, a.giveUp)
}

// send is forward for a message of our own that concerns no UE.
func (a *association) send(m Message) { a.sendOn(a.signalling(), m) }

func (a *association) sendOn(stream uint16, m Message) {
	if out, ok := a.encode(stream, m); ok {
		a.forward(out)
	}
}

// forward queues a message, and waits while the queue is half full. So a slow
// peer slows whoever floods it, and the other half is left for post.
func (a *association) forward(m sctp.Message) {
	a.enqueue(m, maxQueued/2, func() {
		select {
		case <-a.room:
		case <-a.ctx.Done():
		}
	})
}

func (a *association) signalling() uint16 { return uint16(a.stream.Load()) }

func (a *association) encode(stream uint16, m Message) (out sctp.Message, ok bool) {
	octets, err := Encode(m)
	if err != nil {
		a.log.WithError(err).Error("cannot encode an S1AP message")
	}
	return sctp.Message{Stream: stream, PPID: PPID, Data: octets}, err == nil
}

// enqueue reports whether m was queued before the association ended. It calls
// full for as long as the queue holds limit octets or more.
func (a *association) enqueue(m sctp.Message, limit int, full func()) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for a.queued >= limit && a.ctx.Err() == nil {
		a.mu.Unlock()
		full()
		a.mu.Lock()
	}
	if a.ctx.Err() != nil {
		return false
	}
	a.queue = append(a.queue, outgoing{m, time.Now()})
	a.queued += len(m.Data) + queueOverhead
	signal(a.wake)
	return true
}

func (a *association) flush() {
	a.mu.Lock()
	batch := a.queue
	a.queue = nil
	a.mu.Unlock()
	for i, out := range batch {
		a.write(out.Message, out.ready)
		batch[i].Data = nil
		a.mu.Lock()
		a.queued -= len(out.Data) + queueOverhead
		a.mu.Unlock()
		signal(a.room)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
