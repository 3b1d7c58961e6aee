package relay

import (
	"fmt"
	"slices"
	"time"
)

const (
	// holdFor is how old a request may be when an agent gets it. An earthquake warning
	// that is older does more harm than good, and the core reloads what still stands.
	holdFor = 10 * time.Second
	// maxHeld bounds the octets of a link's unanswered requests.
	maxHeld = 4 << 20
)

var (
	errTooOld  = fmt.Errorf("a request waited over %v for the agent", holdFor)
	errTooMany = fmt.Errorf("over %d MiB of requests waited for the agent", maxHeld>>20)
)

// backlog holds a link's requests until they are answered, so that one which an agent
// took with it is carried out by the next.
type backlog struct {
	held   []frame // oldest first
	cost   int
	missed error // what the next agent must be told
}

func (l *link) holdRequest(f frame) {
	if !l.tell(f) {
		l.expire()
	}
	l.held, l.cost = append(l.held, f), l.cost+f.cost()
	// The oldest go, as a later request may undo an earlier one but not the reverse.
	for l.cost > maxHeld {
		l.release(l.held[0].request)
		l.miss(errTooMany)
	}
}

func (l *link) expire() {
	if l.drop(func(f frame) bool { return time.Since(f.at) > holdFor }) {
		l.miss(errTooOld)
	}
}

func (l *link) dropRequestsOf(p *pair) {
	if l.drop(func(f frame) bool { return f.pair == p.id }) && l.agent == nil {
		l.miss(fmt.Errorf("%s was lost while its requests waited for the agent", l.kind.core))
	}
}

// miss is for the next agent. One that is attached has its own copies.
func (l *link) miss(why error) {
	if l.missed == nil && l.agent == nil {
		l.log.WithError(why).Warn("dropped a request; the next agent will ask for a reload")
	}
	l.missed = why
}

func (b *backlog) drop(which func(frame) bool) (dropped bool) {
	b.held = slices.DeleteFunc(b.held, func(f frame) bool {
		if !which(f) {
			return false
		}
		b.cost, dropped = b.cost-f.cost(), true
		return true
	})
	return dropped
}

func (b *backlog) release(request uint32) {
	if len(b.held) > 0 && b.held[0].request == request { // as nearly always
		b.cost -= b.held[0].cost()
		b.held[0], b.held = frame{}, b.held[1:]
	} else {
		b.drop(func(f frame) bool { return f.request == request })
	}
}
