package sabp

import (
	"cmp"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

// Handler is the RNC or home NodeB behind a link. Its calls may block, which holds
// back one connection alone.
type Handler interface {
	// Handle carries out a valid request. The link reads on while it waits for
	// outcome, and replies in the order of the requests. A nil outcome gets no reply.
	Handle(r Request, peer netip.AddrPort, arrived time.Time) (outcome func() Outcome)

	// Greet gives send the RESTART and FAILURE messages that tell a CBC how some
	// areas stand. They must be in order with the link's Indicate.
	Greet(cbc netip.Addr, areas []cbs.SAI, send func(...Message))

	// Changed says that Up, Reason, InTouch or Mismatch has changed. The calls come one at a time.
	Changed(LinkStatus)
}

// LinkStatus is a link's state, and its counters since the start.
type LinkStatus struct {
	// Up says that nothing is known to keep the two ends apart. Over TCP, a CBC
	// closes its connection when it has no more to say, and that is no fault.
	Up     bool
	Since  time.Time // when Up last changed
	Reason string    // why it is down

	// InTouch says that the CBC is known to be there.
	InTouch bool
	Peer    netip.AddrPort // the one heard from last

	// Mismatch says how an inline stack's registration differs from the configuration.
	Mismatch string

	Connects  uint64
	Malformed uint64 // messages refused as faulty
	Tolerated uint64 // messages accepted although they bend a rule
}

// end is what SABP's links have in common, whatever carries them.
type end struct {
	log      logrus.FieldLogger
	handler  Handler
	changing sync.Mutex // keeps the calls of Changed in order; taken before mu

	mu     sync.Mutex
	status LinkStatus
}

func (e *end) init(log logrus.FieldLogger, reason error) {
	e.log = cmp.Or[logrus.FieldLogger](log, &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel})
	e.status = LinkStatus{Since: time.Now(), Reason: reason.Error()}
}

var errNotStarted = errors.New("not connected yet")

// Status may be called from any goroutine.
func (e *end) Status() LinkStatus {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.status
}

// locked makes a change that the handler need not hear of.
func (e *end) locked(change func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change()
}

// change makes a change that says how the link then stands, and passes on any news.
func (e *end) change(change func() (fault error, inTouch bool)) {
	e.changing.Lock()
	defer e.changing.Unlock()
	e.mu.Lock()
	s, was := &e.status, e.status
	fault, inTouch := change()
	if s.Up, s.Reason, s.InTouch = fault == nil, "", inTouch; fault != nil {
		s.Reason = fault.Error()
	}
	if s.Up != was.Up {
		s.Since = time.Now()
	}
	now := *s
	e.mu.Unlock()

	switch {
	case now.Up && !was.Up:
		e.log.Info("SABP is up")
	case now.Reason != was.Reason:
		e.log.WithError(fault).Warn("SABP is down")
	case now.InTouch == was.InTouch && now.Mismatch == was.Mismatch:
		return
	}
	e.handler.Changed(now)
}

// receive deals with one PDU. It returns a function that waits for the octets of
// the answer, which are nil if there is none. onRequest is called before a valid
// request is handed over.
func (e *end) receive(octets []byte, peer netip.AddrPort, onRequest func()) (answer func() []byte) {
	arrived := time.Now()
	m, x, f := decode(octets)
	request, isRequest := m.(Request)
	if f == nil && !isRequest {
		f = unexpected(x.Header)
	}
	if f != nil {
		refusal := e.refuse(f, peer)
		return func() []byte { return refusal }
	}
	e.locked(func() { e.status.Peer = peer })
	if len(x.Tolerated) > 0 {
		e.locked(func() { e.status.Tolerated++ })
		e.log.WithFields(logrus.Fields{"pdu": m.String(), "faults": x.Tolerated}).Info("accepted a SABP message that bends the rules")
	}
	onRequest()
	return e.answer(request, x.Notify, e.handler.Handle(request, peer, arrived))
}

func (e *end) answer(r Request, notify []ap.Diagnosis, outcome func() Outcome) func() []byte {
	return func() []byte {
		if outcome == nil {
			return nil
		}
		reply := r.Reply(outcome())
		reply.Diagnostics.ies = notify
		return e.encode(reply)
	}
}

// refuse counts and logs a message that is not acted on, and returns its answer or nil.
func (e *end) refuse(f *fault, peer netip.AddrPort) []byte {
	e.locked(func() { e.status.Malformed++ })
	e.log.WithError(f).WithField("peer", peer.String()).Warn("refused a SABP message")
	if f.reply == nil {
		return nil
	}
	return e.encode(f.reply)
}

// encode never fails, as a CBC that gets no answer at all can only wait.
func (e *end) encode(m Message) []byte {
	octets, err := Encode(m)
	if err != nil {
		e.log.WithError(err).Error("cannot encode a SABP message; sending ERROR INDICATION in its place")
		return e.encode(&ErrorIndication{Cause: new(UnspecifiedError)})
	}
	return octets
}
