package relay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/transport/peer"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// introTimeout is how long a stack that would replace another has to say who it is.
const introTimeout = 5 * time.Second

// A filter sorts the messages of one pair. Its link's lock is held in each call.
type filter interface {
	// pass reports whether a message goes on to the other side, and may change it.
	// To involve the agent, it calls the pair's show, keep or hold.
	pass(f *frame) bool

	// sent is told what the agent has sent to the stack.
	sent(m sctp.Message)

	// abandoned undoes what must not stand without an agent.
	abandoned()

	// yields reports whether a newcomer's first message gives it this stack's place.
	yields(first sctp.Message) bool
}

// pair is one connection of a stack, and the core's that it is joined to. The loss
// of either ends the other, so that each sees what it would without a relay.
type pair struct {
	link   *link
	id     uint32
	stack  *peer.Peer
	filter filter
	done   chan struct{}

	// The link's lock guards these.
	core      *peer.Peer // nil until it is connected
	addresses Addresses
	kept      map[int]frame
	served    *attachment // the last to send anything
}

func (l *link) relay(conn sctp.Conn) {
	s := l.settings()
	p := &pair{link: l, stack: peer.New(l.ctx, conn, l.peerOptions(l.kind.stack, s)), done: make(chan struct{}), kept: map[int]frame{}}
	defer close(p.done)
	p.filter = l.kind.filter(p)
	first, ok := p.admit()
	if !ok {
		turnedAway(l.log, conn.RemoteAddr(), p.stack.Close(fmt.Errorf("another %s is connected", l.kind.node)))
		return
	}
	l.mu.Lock()
	p.id, l.pairs, s = l.nextID(), append(l.pairs, p), l.spec
	l.mu.Unlock()

	why := p.stack.Close(p.join(s, conn.RemoteAddr(), first))

	l.mu.Lock()
	defer l.mu.Unlock()
	l.pairs = slices.DeleteFunc(l.pairs, func(other *pair) bool { return other == p })
	l.dropRequestsOf(p)
	if l.ctx.Err() == nil && !l.tell(faultFrame(frameClosed, p.id, why)) {
		l.log.WithError(why).WithField("peer", conn.RemoteAddr().String()).Warn("a connection has ended")
	}
}

func (l *link) peerOptions(name string, s Spec) peer.Options {
	return peer.Options{
		Name: name, Link: l.kind.link, Log: l.log,
		Patience: cmp.Or(s.DeadAfter, sctp.DefaultDeadAfter), MaxQueued: l.kind.maxQueued,
	}
}

// admit decides whether the stack may use the link, and returns any message that it
// had to read for that. Where a link has one stack, one that restarts must get in at
// once, and nothing else may displace it.
func (p *pair) admit() (first sctp.Message, ok bool) {
	k := p.link.kind
	if k.node == "" {
		return first, true
	}
	previous, ok := p.takeOver(first)
	if !ok {
		timeout := time.AfterFunc(introTimeout, func() { p.stack.End(errors.New("it sent nothing")) })
		first, ok = p.stack.Read()
		timeout.Stop()
		if ok {
			previous, ok = p.takeOver(first)
		}
	}
	if ok && previous != nil {
		previous.stack.End(fmt.Errorf("%s connected anew", k.stack))
		<-previous.done
	}
	return first, ok
}

// takeOver makes p the live pair if it may be, and returns the one before.
func (p *pair) takeOver(first sctp.Message) (previous *pair, ok bool) {
	l := p.link
	l.mu.Lock()
	defer l.mu.Unlock()
	previous = l.live
	ok = previous == nil || previous.stack.Context().Err() != nil || first.Data != nil && previous.filter.yields(first)
	if ok {
		l.live = p
	}
	return previous, ok
}

// join connects to the core, and passes messages both ways until either side drops.
// It returns why that happened.
func (p *pair) join(s Spec, stack netip.AddrPort, first sctp.Message) error {
	l := p.link
	conn, err := l.dial(p.stack.Context(), s)
	if err != nil {
		return err
	}
	options := l.peerOptions(l.kind.core, s)
	options.Tap = func(from, _ netip.AddrPort, data []byte) { p.tap(from == conn.RemoteAddr(), data) }
	core := peer.New(p.stack.Context(), conn, options) // so that it ends as the stack's does

	l.mu.Lock()
	p.core, p.addresses = core, Addresses{stack, conn.LocalAddr(), conn.RemoteAddr(), string(conn.Transport())}
	if !l.tell(jsonFrame(frameOpened, p.id, p.addresses)) {
		l.log.WithField("peer", stack.String()).Infof("joined %s to %s", l.kind.stack, l.kind.core)
	}
	l.mu.Unlock()

	var uplink sync.WaitGroup
	defer uplink.Wait()
	uplink.Go(func() {
		if first.Data != nil {
			p.fromStack(first)
		}
		for m, ok := p.stack.Read(); ok; m, ok = p.stack.Read() {
			p.fromStack(m)
		}
	})
	for m, ok := core.Read(); ok; m, ok = core.Read() {
		p.fromCore(m)
	}
	p.stack.End(context.Cause(core.Context()))
	return core.Close(nil)
}

// fromStack does not queue, lest an answer wait behind the stack's traffic.
func (p *pair) fromStack(m sctp.Message) {
	f := frame{side: Stack, pair: p.id, at: time.Now(), Message: m}
	p.link.mu.Lock()
	pass := p.passes(&f)
	p.link.mu.Unlock()
	if pass {
		p.core.Write(f.Message)
	}
}

// fromCore queues, lest a warning wait behind what a slow stack has not read. It does
// so under the lock, so that the stack gets the core's messages and the agent's in the
// order in which the filter saw them.
func (p *pair) fromCore(m sctp.Message) {
	f := frame{side: Core, pair: p.id, at: time.Now(), Message: m}
	p.link.mu.Lock()
	if p.passes(&f) {
		p.stack.Post(f.Message)
	}
	p.link.mu.Unlock()
	p.stack.AwaitRoom()
}

func (p *pair) passes(f *frame) bool {
	p.link.garbage.add(len(f.Data), len(p.link.pairs))
	return p.filter.pass(f)
}

func (p *pair) tap(fromCore bool, data []byte) {
	l := p.link
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent != nil && l.agent.tap {
		f := frame{kind: frameTapped, side: Stack, pair: p.id, Message: sctp.Message{Data: data}}
		if fromCore {
			f.side = Core
		}
		l.tell(f)
	}
}

// show tells the agent of a message, if there is an agent.
func (p *pair) show(f frame) {
	f.kind = frameSeen
	p.link.tell(f)
}

// keep shows a message to this agent and to each later one, until another is kept
// under the same key. The filter must bound the keys, and the messages' size.
func (p *pair) keep(key int, f frame) {
	f.kind, f.request = frameSeen, p.link.nextID()
	p.kept[key] = f
	p.link.tell(f)
}

// forget shows a message that makes a kept one void.
func (p *pair) forget(key int, f frame) {
	delete(p.kept, key)
	p.show(f)
}

// hold gives the agent a request, and gives it to later agents until one answers.
func (p *pair) hold(f frame) {
	f.kind, f.request, f.at = frameRequest, p.link.nextID(), p.link.clock.earliest(f.at)
	p.link.holdRequest(f)
}
