package s1ap

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

func withInlineLink(t *testing.T, test func(*testing.T, *rig)) {
	stacks := &pipeListener{}
	withLink(t, func(t *testing.T, r *rig) {
		r.expect("down: the eNB stack has not connected")
		r.stacks = stacks.conns
		test(t, r)
	}, func(l *Link) {
		stacks.conns, stacks.closed = make(chan sctp.Conn), make(chan struct{})
		l.port = relay.Over(l.config.spec(), l.log, stacks, l.dial)
	})
}

func (r *rig) connectStack() remote {
	near, far := newPipe(8)
	r.stacks <- near
	synctest.Wait()
	return remote{far, r.t}
}

// pass checks that a message gets through.
func pass(from, to remote, m Message) {
	from.t.Helper()
	from.send(m)
	to.expect(m)
	synctest.Wait()
}

func (r *rig) setUpInline(streams uint16) (stack, mme remote) {
	r.t.Helper()
	stack, mme = r.connectStack(), r.accept(streams)
	pass(stack, mme, &setupRequest)
	pass(mme, stack, &setupResponse)
	r.expect("mismatch: none", "up: mme-a")
	return stack, mme
}

func TestInlineAnswersWarningsAndPassesTheRest(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		stack, mme := r.setUpInline(8)
		r.carriesAWarning(mme)
		same(t, r.Indicate(failure), true)
		mme.expect(failure)
		mme.sendOctets(edited(t, write(), drop(112)))
		mme.expect(vectorValues()["error-missing-ie"])
		stack.expectSilence()

		for i, octets := range [][]byte{
			encode(t, &Reset{Cause: OMIntervention}),
			edited(t, &MMEConfigurationUpdate{}, add(unknownIE, Reject, 0)),
			encode(t, &Other{Header{Initiating, 200, Reject}, []byte{1}}),
			encode(t, written),
			encode(t, write())[:9],
			{0xff},
		} {
			m := sctp.Message{Stream: uint16(i), PPID: uint32(i), Data: octets}
			mme.sendRaw(m)
			stack.expectRaw(m)
			stack.sendRaw(m)
			mme.expectRaw(m)
		}
		pass(stack, mme, write()) // not the stack's to ask of us
		mme.expectSilence()
		stack.expectSilence()
		same(t, r.Stats(), Stats{MME: "mme-a", Connects: 1, Malformed: 1})
	})
}

func TestInlineIsUpOnlyWhileTheStackIsSetUp(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		stack, mme := r.connectStack(), r.accept(8)
		time.Sleep(time.Minute)
		mme.expectSilence()
		pass(stack, mme, &setupRequest)
		pass(mme, stack, &S1SetupFailure{Cause: OMIntervention})
		r.expect("mismatch: none", "down: the MME refused S1 Setup: misc/om-intervention")
		same(t, r.Indicate(failure), false)

		pass(mme, stack, &setupResponse)
		pass(mme, stack, &setupResponse)
		r.expect("up: mme-a", "down: the eNB stack repeated S1 Setup", "up: mme-a")
	})
}

func TestInlineUsesTheStacksSignallingStream(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		stack, mme := r.connectStack(), r.accept(8)
		setup := sctp.Message{Stream: 5, PPID: PPID, Data: encode(t, &setupRequest)}
		stack.sendRaw(setup)
		mme.expectRaw(setup)
		pass(mme, stack, &setupResponse)
		r.Indicate(failure)
		mme.expectRaw(sctp.Message{Stream: 5, PPID: PPID, Data: encode(t, failure)})
	})
}

func TestInlineFoldsStreamsThatTheMMELacks(t *testing.T) {
	withInlineLink(t, func(_ *testing.T, r *rig) {
		stack, mme := r.setUpInline(3)
		for from, to := range []uint16{0, 1, 2, 1, 2, 1} {
			stack.sendRaw(sctp.Message{Stream: uint16(from), Data: []byte{0xff}})
			mme.expectRaw(sctp.Message{Stream: to, Data: []byte{0xff}})
		}
		r.expectWarning("the MME takes only 3 streams")
	})
}

func TestInlineWhenOneSideDropsSoDoesTheOther(t *testing.T) {
	withInlineLink(t, func(_ *testing.T, r *rig) {
		last := &ErrorIndication{Cause: OMIntervention}

		stack, mme := r.setUpInline(8)
		stack.send(last)
		stack.Close()
		mme.expect(last)
		mme.expectEnd(io.EOF)
		r.expect("down: the eNB stack closed the association")

		stack, mme = r.setUpInline(8)
		mme.send(last)
		mme.Close()
		stack.expect(last)
		stack.expectEnd(io.EOF)
		r.expect("down: the MME closed the association")

		stack, mme = r.setUpInline(8)
		stack.Abort()
		mme.expectEnd(sctp.ErrAborted)
		r.expect("down: lost the eNB stack: the peer aborted the association")

		stack, mme = r.setUpInline(8)
		mme.Abort()
		stack.expectEnd(sctp.ErrAborted)
		r.expect("down: lost the MME: the peer aborted the association")

		stack = r.connectStack()
		r.dials <- nil
		stack.expectEnd(sctp.ErrAborted)
		r.expect("down: refused")

		stack, mme = r.setUpInline(8)
		r.stop()
		stack.expectEnd(io.EOF)
		mme.expectEnd(io.EOF)
		r.expect()
	})
}

func TestInlineAStackThatStopsReadingDelaysNoWarning(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		_, mme := r.setUpInline(8)
		takes(t, 0, 0, func() {
			for range 10 * pipeBuffer {
				mme.send(&OverloadStop{})
			}
			r.carriesAWarning(mme)
		})
		takes(t, sctp.DefaultDeadAfter, sctp.DefaultDeadAfter, func() { mme.expectEnd(sctp.ErrAborted) })
		r.expect("down: the eNB stack stopped reading")
	})
}

func TestInlineASlowStackLosesNothing(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		stack, mme := r.setUpInline(8)
		const count, size = 100, maxQueued / 10
		message := func(i int) sctp.Message {
			return sctp.Message{PPID: uint32(i), Data: append([]byte{0xff}, make([]byte, size)...)}
		}
		go func() {
			for i := range count {
				_ = mme.Write(message(i)) // a failure shows below
			}
		}()
		for i := range count {
			time.Sleep(time.Second)
			if m, err := stack.Read(); err != nil || m.PPID != uint32(i) {
				t.Fatalf("message %d: got %d, %v", i, m.PPID, err)
			}
		}
		r.expect()
	})
}

func TestInlineARestartedStackGetsInAtOnce(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		oldStack, oldMME := r.setUpInline(8)
		takes(t, 0, 0, func() {
			stack := r.connectStack()
			stack.send(&setupRequest)
			oldStack.expectEnd(sctp.ErrAborted)
			oldMME.expectEnd(sctp.ErrAborted)
			mme := r.accept(8)
			mme.expect(&setupRequest)
			r.expect("down: the eNB stack connected anew", "mismatch: none")
			pass(mme, stack, &setupResponse)
			r.carriesAWarning(mme)
		})
	})
}

func TestInlineNobodyElseDisplacesTheStack(t *testing.T) {
	withInlineLink(t, func(t *testing.T, r *rig) {
		stack, mme := r.setUpInline(8)
		for _, first := range []Message{&S1SetupRequest{cbs.ENB{PLMN: plmn, ID: 412}, "", setupRequest.TAs, 128}, &OverloadStop{}} {
			other := r.connectStack()
			other.send(first)
			other.expectEnd(sctp.ErrAborted)
		}
		r.expectWarning("another eNB is connected")

		const maxWaiting, introTimeout = 4, 5 * time.Second
		var silent remote
		for range maxWaiting {
			silent = r.connectStack()
		}
		takes(t, 0, 0, func() { r.connectStack().expectEnd(sctp.ErrAborted) })
		takes(t, introTimeout, introTimeout, func() { silent.expectEnd(sctp.ErrAborted) })

		pass(stack, mme, &ResetAcknowledge{})
		r.carriesAWarning(mme)
		r.expect()
	})
}

func TestInlineWarnsOfAnotherIdentity(t *testing.T) {
	tas := setupRequest.TAs
	for want, setup := range map[string][]byte{
		"none": encode(t, &S1SetupRequest{enb, "another name", []SupportedTA{tas[1], tas[0]}, 128}),
		"the stack has 001-01 home eNB 411 where the configuration has 001-01 macro eNB 411": encode(t,
			&S1SetupRequest{cbs.ENB{PLMN: plmn, ID: 411, Home: true}, "", tas, 128}),
		"the stack has tracking areas [001-01-1] where the configuration has [001-01-1 001-01-2]; " +
			"the stack has paging cycle 64 where the configuration has 128": encode(t, &S1SetupRequest{enb, "", tas[:1], 64}),
		"the eNB stack's identity cannot be read: S1 Setup Request: IE 59 (reject) is missing": edited(t, &setupRequest, drop(59)),
	} {
		withInlineLink(t, func(_ *testing.T, r *rig) {
			stack, mme := r.connectStack(), r.accept(8)
			stack.sendOctets(setup)
			mme.expectRaw(sctp.Message{PPID: PPID, Data: setup})
			if r.expect("mismatch: " + want); want != "none" {
				r.expectWarning("disagrees with the configuration")
			}
			pass(mme, stack, &setupResponse)
			r.carriesAWarning(mme)
		})
	}
}
