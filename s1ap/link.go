package s1ap

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// Handler is the agent, as a Link sees it. But for Mismatch, the calls come one
// at a time and in order. A call that blocks holds up this link and no other;
// it must return once the context of Run has ended.
type Handler interface {
	// Up says that S1 Setup has succeeded, with the MME's name if it gave one.
	Up(name string)

	// Down says that the link is lost, or that an attempt has failed for another
	// reason than the last. A link is down at first. Down is not called when the
	// context of Run ends.
	Down(reason error)

	// Request hands over a request, to be answered later. It may come before Up,
	// from an MME that does not wait for S1 Setup to end.
	Request(r *Request)

	// Mismatch is called for each S1 Setup Request of an inline stack. It says how
	// that disagrees with Config.Setup, or is nil if it does not.
	Mismatch(difference error)
}

// Request is a request from the MME. Either Write or Kill is set.
type Request struct {
	Write   *WriteReplaceWarningRequest
	Kill    *KillRequest
	Arrived time.Time

	notify []IEDiagnosis
	answer poster
}

// poster queues a message for the MME without waiting, and reports whether it could.
type poster func(Message) bool

// Answer sends the response, which lists area as completed or cancelled. It may
// be called from any goroutine and never blocks; responses go out in the order of
// the calls. It reports false, and sends nothing, if the association that
// brought the request has ended.
func (r *Request) Answer(area BroadcastArea) bool {
	diagnostics := Diagnostics{IEs: r.notify}
	if r.Kill != nil {
		return r.answer(&KillResponse{r.Kill.Reference, area, diagnostics})
	}
	return r.answer(&WriteReplaceWarningResponse{r.Write.Reference, area, diagnostics})
}

// Stats is what a Link has seen since it was opened.
type Stats struct {
	MME       string // the name that the MME gave last
	Connects  uint64 // successful S1 Setups
	Malformed uint64 // messages refused
	Tolerated uint64 // messages accepted although they bend a rule
}

// Link keeps an association with one MME. It deals with interface management and
// with errors by itself, and hands on only the warning procedures.
type Link struct {
	config  Config
	log     logrus.FieldLogger
	dial    func(context.Context) (sctp.Conn, error)
	port    *relay.Port // inline only, and nil if the agent lends one
	handler Handler

	up         atomic.Pointer[poster] // nil until S1 Setup has succeeded
	downReason string                 // as the handler last heard it

	mu    sync.Mutex
	stats Stats
}

// Open checks the configuration and, inline, starts listening. Run must follow.
func Open(c Config) (*Link, error) {
	if _, err := Encode(&c.Setup); err != nil {
		return nil, err
	}
	if c.Log == nil {
		c.Log = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	}
	c.DeadAfter = cmp.Or(c.DeadAfter, sctp.DefaultDeadAfter)
	l := &Link{config: c, log: c.Log}

	toMME := c.MME.options(c.DeadAfter)
	toMME.OtherAddresses, toMME.LocalAddresses, toMME.DSCP = c.OtherAddresses, c.LocalAddresses, c.DSCP
	l.dial = func(ctx context.Context) (sctp.Conn, error) { return sctp.Dial(ctx, c.MME.Address, toMME) }
	if c.Relay.Address != "" {
		var err error
		if l.port, err = relay.Open(c.spec(), c.Log); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// SetAllow replaces Config.Allow. It may be called from any goroutine.
func (l *Link) SetAllow(networks []netip.Prefix) { l.port.SetAllow(networks) }

// Run keeps the link up until ctx ends. Then it sends what is queued, and closes
// everything.
func (l *Link) Run(ctx context.Context, h Handler) {
	// An association's end is orderly or not by its cause, so the caller's stays out.
	caller := ctx
	ctx, cancel := context.WithCancel(context.WithoutCancel(caller))
	defer cancel()
	defer context.AfterFunc(caller, cancel)()

	l.handler = h
	if port := cmp.Or(l.port, relay.Lent(ctx)); port != nil {
		l.runInline(ctx, port)
	} else {
		l.runAlone(ctx)
	}
}

// Indicate sends a *PWSRestartIndication or a *PWSFailureIndication. It may be
// called from any goroutine and never blocks. It reports whether the message was
// queued, which it is not while the link is down.
func (l *Link) Indicate(m Message) bool {
	post := l.up.Load()
	return post != nil && (*post)(m)
}

// Stats may be called from any goroutine.
func (l *Link) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.stats
}

func (l *Link) count(change func(*Stats)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.stats)
}

func (l *Link) goUp(post poster, name, transport string) {
	l.count(func(s *Stats) { s.MME, s.Connects = name, s.Connects+1 })
	l.up.Store(&post)
	l.downReason = ""
	l.log.WithFields(logrus.Fields{"name": name, "transport": transport}).Info("S1 is up")
	l.handler.Up(name)
}

func (l *Link) goDown(ctx context.Context, reason error) {
	l.up.Store(nil)
	if ctx.Err() != nil || reason.Error() == l.downReason {
		return
	}
	l.downReason = reason.Error()
	l.log.WithError(reason).Warn("S1 is down")
	l.handler.Down(reason)
}

// admit decodes a message, and counts its faults. It returns the message, or why
// that must be refused.
func (l *Link) admit(in sctp.Message) (Message, []IEDiagnosis, *Error) {
	m, noted, fault := decode(in.Data)
	if fault != nil {
		l.noteRefusal(in, fault)
		return nil, nil, fault
	}
	if _, other := m.(*Other); other {
		return m, nil, nil
	}
	if in.PPID != PPID {
		noted.tolerated = append(noted.tolerated, fmt.Sprintf("the payload protocol is %d, not %d", in.PPID, PPID))
	}
	if isRequest(m) && l.up.Load() == nil {
		noted.tolerated = append(noted.tolerated, "S1 Setup has not succeeded")
	}
	if len(noted.tolerated) > 0 {
		l.count(func(s *Stats) { s.Tolerated++ })
		l.log.WithFields(logrus.Fields{"pdu": m.header().String(), "faults": noted.tolerated}).Info("accepted an S1AP message that bends the rules")
	}
	return m, noted.notify, nil
}

// noteRefusal counts and logs a message that is not acted on.
func (l *Link) noteRefusal(in sctp.Message, why error) {
	const shown = 32 // octets
	l.count(func(s *Stats) { s.Malformed++ })
	l.log.WithError(why).WithFields(logrus.Fields{
		"octets": len(in.Data),
		"start":  fmt.Sprintf("%x", in.Data[:min(len(in.Data), shown)]),
	}).Warn("refused an S1AP message")
}

func isRequest(m Message) bool {
	return m != nil && m.header().isRequest()
}

// isRequest reports whether h starts one of the procedures that the handler gets.
func (h Header) isRequest() bool {
	return h.Kind == Initiating && (h.Procedure == procWriteReplaceWarning || h.Procedure == procKill)
}

func (l *Link) handOver(answer poster, request Message, notify []IEDiagnosis, arrived time.Time) {
	r := &Request{Arrived: arrived, notify: notify, answer: answer}
	r.Write, _ = request.(*WriteReplaceWarningRequest)
	r.Kill, _ = request.(*KillRequest)
	l.handler.Request(r)
}
