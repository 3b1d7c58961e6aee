package peer

import (
	"time"

	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Overhead is how much more than its length a queued message counts for.
const Overhead = 64

type outgoing struct {
	sctp.Message
	ready time.Time
}

// Post queues a message without waiting, and reports whether it could. A full
// queue ends the connection.
func (p *Peer) Post(m sctp.Message) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.queued >= p.options.MaxQueued {
		p.giveUp()
	}
	if p.ctx.Err() != nil {
		return false
	}
	p.queue = append(p.queue, outgoing{m, time.Now()})
	p.queued += len(m.Data) + Overhead
	signal(p.wake)
	return true
}

// AwaitRoom waits while the queue is half full. Calling it before Post lets a
// slow peer slow whoever floods it, and leaves the other half to those who
// cannot wait.
func (p *Peer) AwaitRoom() {
	for p.ctx.Err() == nil {
		p.mu.Lock()
		full := p.queued >= p.options.MaxQueued/2
		p.mu.Unlock()
		if !full {
			return
		}
		select {
		case <-p.room:
		case <-p.ctx.Done():
		}
	}
}

func (p *Peer) flush() {
	p.mu.Lock()
	batch := p.queue
	p.queue = nil
	p.mu.Unlock()
	for i, out := range batch {
		p.write(out.Message, out.ready)
		batch[i].Data = nil
		p.mu.Lock()
		p.queued -= len(out.Data) + Overhead
		p.mu.Unlock()
		signal(p.room)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
