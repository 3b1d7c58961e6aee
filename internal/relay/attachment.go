package relay

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"
)

// absentAfter is how long an agent may be away, or silent, before what it left
// standing is undone.
const absentAfter = 5 * time.Second

var errDisplaced = errors.New("another agent has attached")

// attachment is one agent's time on a link.
type attachment struct {
	link   *link
	events *mailbox
	tap    bool
}

// attach displaces any other agent, and tells the new one how things stand.
func (l *link) attach(tap bool) *attachment {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent != nil {
		l.agent.events.end(errDisplaced)
		l.agent = nil
	}
	l.expire()
	l.agent = &attachment{link: l, events: newMailbox(), tap: tap}
	if l.ctx.Err() != nil {
		l.agent.events.end(errRemoved)
	}
	l.tell(faultFrame(frameListening, 0, l.unbound))
	for _, p := range l.pairs {
		if p.core == nil {
			continue
		}
		l.tell(jsonFrame(frameOpened, p.id, p.addresses))
		for _, f := range slices.SortedFunc(maps.Values(p.kept), l.byAge) {
			l.tell(f)
		}
	}
	if l.missed != nil {
		l.tell(faultFrame(frameMissed, 0, l.missed))
		l.missed = nil
	}
	for _, f := range l.held {
		l.tell(f)
	}
	return l.agent
}

// byAge counts back from the latest id, since ids wrap round.
func (l *link) byAge(a, b frame) int { return cmp.Compare(l.lastID-b.request, l.lastID-a.request) }

// tell reports whether there is an agent to be told.
func (l *link) tell(f frame) bool { return l.agent != nil && l.agent.events.put(f) }

// order carries out a frame from the agent, and reports whether it could.
func (a *attachment) order(f frame) bool {
	l := a.link
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent != a || f.kind != frameSend && f.kind != frameAnswer {
		return false
	}
	if f.kind == frameAnswer {
		l.release(f.request)
	}
	i := slices.IndexFunc(l.pairs, func(p *pair) bool { return p.id == f.pair && p.core != nil })
	if i < 0 || len(f.Data) == 0 {
		return false
	}
	p := l.pairs[i]
	p.served = a
	if f.side == Core {
		return p.core.Post(f.Message)
	}
	p.filter.sent(f.Message)
	return p.stack.Post(f.Message)
}

// detach ends the attachment of an agent that was last heard from at the given time.
func (a *attachment) detach(heard time.Time) {
	l := a.link
	a.events.end(nil)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent == a {
		l.agent = nil
	}
	// It is not enough that another agent attaches: that one may not serve the pair.
	time.AfterFunc(time.Until(heard.Add(absentAfter)), func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		for _, p := range l.pairs {
			if p.served == a {
				p.served = nil
				p.filter.abandoned()
			}
		}
	})
}
