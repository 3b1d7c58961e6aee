package s1ap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// maxWaiting bounds the associations that wait to replace the live stack's.
const maxWaiting = 4

var (
	errNoStack  = errors.New("the eNB stack has not connected")
	errReplaced = errors.New("the eNB stack connected anew")
)

// inline is a link that the agent shares with the cell's own eNB stack.
type inline struct {
	*Link
	mu   sync.Mutex
	live *relay // the latest to be let in, which may have ended
}

// relay joins one association of the stack with one of the MME.
type relay struct {
	stack *association
	enb   atomic.Pointer[cbs.ENB] // from the stack's S1 Setup Request
	isUp  atomic.Bool
	done  chan struct{}
}

func (l *Link) turnedAway(peer netip.AddrPort, why error) {
	l.log.WithError(why).WithField("peer", peer.String()).Warn("turned away an eNB stack")
}

func (l *Link) runInline(ctx context.Context) {
	context.AfterFunc(ctx, func() { _ = l.listener.Close() })
	defer l.listener.Close()
	l.goDown(ctx, errNoStack)

	e := inline{Link: l}
	var serving sync.WaitGroup
	defer serving.Wait()
	places := make(chan struct{}, 1+maxWaiting)
	for {
		conn, err := l.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			l.log.WithError(err).Warn("cannot accept an eNB stack")
			backoff.Sleep(ctx, time.Second)
			continue
		}
		select {
		case places <- struct{}{}:
			serving.Go(func() {
				e.serve(ctx, conn)
				<-places
			})
		default:
			l.turnedAway(conn.RemoteAddr(), fmt.Errorf("%d others are waiting already", maxWaiting))
			conn.Abort()
		}
	}
}

// serve relays for a stack, once it has the right to. A stack that restarts must
// get in at once, and anything else must not displace it. So while one is live, a
// newcomer first has to ask for S1 Setup as the same eNB.
func (e *inline) serve(ctx context.Context, conn sctp.Conn) {
	r := &relay{done: make(chan struct{})}
	defer close(r.done)
	r.stack = newAssociation(ctx, conn, "the eNB stack", e.config.DeadAfter, e.log, nil)

	var first sctp.Message
	previous, ok := e.takeOver(r, nil)
	if !ok {
		timeout := time.AfterFunc(setupTimeout, func() { r.stack.end(errors.New("it sent nothing")) })
		first, ok = r.stack.read()
		timeout.Stop()
		if ok {
			m, _, _ := decode(first.Data)
			setup, _ := m.(*S1SetupRequest)
			previous, ok = e.takeOver(r, setup)
		}
	}
	if !ok {
		e.turnedAway(conn.RemoteAddr(), r.stack.close(errors.New("another eNB is connected")))
		return
	}
	if previous != nil {
		previous.stack.end(errReplaced)
		<-previous.done
	}
	e.goDown(ctx, r.stack.close(e.join(ctx, r, first)))
}

// takeOver makes r the live relay if it may be, and returns the one before.
func (e *inline) takeOver(r *relay, setup *S1SetupRequest) (previous *relay, ok bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	previous = e.live
	ok = previous == nil || previous.stack.ctx.Err() != nil
	if !ok && setup != nil {
		enb := previous.enb.Load()
		ok = !previous.isUp.Load() || enb != nil && *enb == setup.ENB
	}
	if ok {
		e.live = r
	}
	return previous, ok
}

// join connects to the MME, and passes messages both ways until either side
// drops. It returns why that happened.
func (e *inline) join(ctx context.Context, r *relay, first sctp.Message) error {
	mme, err := e.connect(r.stack.ctx) // so that it ends as the stack's does
	if err != nil {
		return err
	}
	var uplink sync.WaitGroup
	defer uplink.Wait()
	uplink.Go(func() {
		if first.Data != nil {
			e.fromStack(r, mme, first)
		}
		for in, ok := r.stack.read(); ok; in, ok = r.stack.read() {
			e.fromStack(r, mme, in)
		}
	})
	for in, ok := mme.read(); ok; in, ok = mme.read() {
		e.fromMME(ctx, r, mme, in)
	}
	r.stack.end(context.Cause(mme.ctx))
	return mme.close(nil)
}

func (e *inline) fromStack(r *relay, mme *association, in sctp.Message) {
	if pdu, _, err := unwrap(in.Data); err == nil && pdu.Procedure == procS1Setup && pdu.Kind == Initiating {
		mme.stream.Store(uint32(in.Stream))
		defer e.checkIdentity(r, in.Data) // after the stack's message has gone
	}
	mme.write(in, time.Now()) // not queued, lest an answer wait behind the stack's traffic
}

func (e *inline) checkIdentity(r *relay, octets []byte) {
	var difference error
	if m, _, fault := decode(octets); fault != nil {
		difference = fmt.Errorf("the eNB stack's identity cannot be read: %w", fault)
	} else {
		setup := m.(*S1SetupRequest)
		r.enb.Store(&setup.ENB)
		difference = compareIdentity(setup, &e.config.Setup)
	}
	if difference != nil {
		e.log.WithError(difference).Warn("the eNB stack's S1 Setup disagrees with the configuration")
	}
	e.handler.Mismatch(difference)
}

func (e *inline) fromMME(ctx context.Context, r *relay, mme *association, in sctp.Message) {
	arrived := time.Now()
	pdu, _, err := unwrap(in.Data)
	if err == nil && pdu.isRequest() {
		if m, notify, fault := e.admit(mme, in); fault == nil {
			e.handOver(mme, m, notify, arrived)
		}
		return
	}
	r.stack.forward(in) // queued, lest a warning wait behind what a slow stack has not read
	if err == nil && isSetupOutcome(pdu, nil) {
		e.followSetup(ctx, r, mme, pdu.Kind == Successful, in.Data)
	}
}

// followSetup goes by the kind of outcome alone. Whether the rest of it will do
// is for the stack to judge.
func (e *inline) followSetup(ctx context.Context, r *relay, mme *association, accepted bool, outcome []byte) {
	if r.isUp.Swap(accepted) {
		e.goDown(ctx, errors.New("the eNB stack repeated S1 Setup"))
	}
	m, _, _ := decode(outcome)
	if accepted {
		response, _ := m.(*S1SetupResponse)
		e.goUp(mme, cmp.Or(response, new(S1SetupResponse)).Name)
	} else {
		failure, _ := m.(*S1SetupFailure)
		e.goDown(ctx, cmp.Or(failure, new(S1SetupFailure)).refusal())
	}
}
