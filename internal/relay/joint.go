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

// A filter sorts the messages of one joint. Its link's lock is held in each call.
type filter interface {
	// pass reports whether a message goes on to the other side, and may change it.
	// To involve the agent, it calls the joint's show, keep or hold.
	pass(f *frame) bool

	// sent is told what the agent has sent to the stack.
	sent(m sctp.Message)

	// abandoned undoes what must not stand without an agent.
	abandoned()

	// yields reports whether a newcomer's first message gives it this stack's place.
	yields(first sctp.Message) bool
}

// joint is one connection of a stack, and the core's that it is joined to. The loss
// of either ends the other, so that each sees what it would without a relay.
type joint struct {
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
	j := &joint{link: l, stack: peer.New(l.ctx, conn, l.peerOptions(l.kind.stack, s)), done: make(chan struct{}), kept: map[int]frame{}}
	defer close(j.done)
	j.filter = l.kind.filter(j)
	first, ok := j.admit()
	if !ok {
		turnedAway(l.log, conn.RemoteAddr(), j.stack.Close(fmt.Errorf("another %s is connected", l.kind.node)))
		return
	}
	l.mu.Lock()
	j.id, l.joints, s = l.nextID(), append(l.joints, j), l.spec
	l.mu.Unlock()

	why := j.stack.Close(j.join(s, conn.RemoteAddr(), first))

	l.mu.Lock()
	defer l.mu.Unlock()
	l.joints = slices.DeleteFunc(l.joints, func(other *joint) bool { return other == j })
	l.dropRequestsOf(j)
	if l.ctx.Err() == nil && !l.tell(faultFrame(frameClosed, j.id, why)) {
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
func (j *joint) admit() (first sctp.Message, ok bool) {
	k := j.link.kind
	if k.node == "" {
		return first, true
	}
	previous, ok := j.takeOver(first)
	if !ok {
		timeout := time.AfterFunc(introTimeout, func() { j.stack.End(errors.New("it sent nothing")) })
		first, ok = j.stack.Read()
		timeout.Stop()
		if ok {
			previous, ok = j.takeOver(first)
		}
	}
	if ok && previous != nil {
		previous.stack.End(fmt.Errorf("%s connected anew", k.stack))
		<-previous.done
	}
	return first, ok
}

// takeOver makes j the live joint if it may be, and returns the one before.
func (j *joint) takeOver(first sctp.Message) (previous *joint, ok bool) {
	l := j.link
	l.mu.Lock()
	defer l.mu.Unlock()
	previous = l.live
	ok = previous == nil || previous.stack.Context().Err() != nil || first.Data != nil && previous.filter.yields(first)
	if ok {
		l.live = j
	}
	return previous, ok
}

// join connects to the core, and passes messages both ways until either side drops.
// It returns why that happened.
func (j *joint) join(s Spec, stack netip.AddrPort, first sctp.Message) error {
	l := j.link
	conn, err := l.dial(j.stack.Context(), s)
	if err != nil {
		return err
	}
	options := l.peerOptions(l.kind.core, s)
	options.Tap = func(from, _ netip.AddrPort, data []byte) { j.tap(from == conn.RemoteAddr(), data) }
	core := peer.New(j.stack.Context(), conn, options) // so that it ends as the stack's does

	l.mu.Lock()
	j.core, j.addresses = core, Addresses{stack, conn.LocalAddr(), conn.RemoteAddr(), string(conn.Transport())}
	if !l.tell(jsonFrame(frameOpened, j.id, j.addresses)) {
		l.log.WithField("peer", stack.String()).Infof("joined %s to %s", l.kind.stack, l.kind.core)
	}
	l.mu.Unlock()

	var uplink sync.WaitGroup
	defer uplink.Wait()
	uplink.Go(func() {
		if first.Data != nil {
			j.fromStack(first)
		}
		for m, ok := j.stack.Read(); ok; m, ok = j.stack.Read() {
			j.fromStack(m)
		}
	})
	for m, ok := core.Read(); ok; m, ok = core.Read() {
		j.fromCore(m)
	}
	j.stack.End(context.Cause(core.Context()))
	return core.Close(nil)
}

// fromStack does not queue, lest an answer wait behind the stack's traffic.
func (j *joint) fromStack(m sctp.Message) {
	f := frame{side: Stack, joint: j.id, at: time.Now(), Message: m}
	j.link.mu.Lock()
	pass := j.passes(&f)
	j.link.mu.Unlock()
	if pass {
		j.core.Write(f.Message)
	}
}

// fromCore queues, lest a warning wait behind what a slow stack has not read. It does
// so under the lock, so that the stack gets the core's messages and the agent's in the
// order in which the filter saw them.
func (j *joint) fromCore(m sctp.Message) {
	f := frame{side: Core, joint: j.id, at: time.Now(), Message: m}
	j.link.mu.Lock()
	if j.passes(&f) {
		j.stack.Post(f.Message)
	}
	j.link.mu.Unlock()
	j.stack.AwaitRoom()
}

func (j *joint) passes(f *frame) bool {
	j.link.garbage.add(len(f.Data), len(j.link.joints))
	return j.filter.pass(f)
}

func (j *joint) tap(fromCore bool, data []byte) {
	l := j.link
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent != nil && l.agent.tap {
		f := frame{kind: frameTapped, side: Stack, joint: j.id, Message: sctp.Message{Data: data}}
		if fromCore {
			f.side = Core
		}
		l.tell(f)
	}
}

// show tells the agent of a message, if there is an agent.
func (j *joint) show(f frame) {
	f.kind = frameSeen
	j.link.tell(f)
}

// keep shows a message to this agent and to each later one, until another is kept
// under the same key. The filter must bound the keys, and the messages' size.
func (j *joint) keep(key int, f frame) {
	f.kind, f.request = frameSeen, j.link.nextID()
	j.kept[key] = f
	j.link.tell(f)
}

// forget shows a message that makes a kept one void.
func (j *joint) forget(key int, f frame) {
	delete(j.kept, key)
	j.show(f)
}

// hold gives the agent a request, and gives it to later agents until one answers.
func (j *joint) hold(f frame) {
	f.kind, f.request, f.at = frameRequest, j.link.nextID(), j.link.clock.earliest(f.at)
	j.link.holdRequest(f)
}
