package conformance

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// equipment is a BSC, an RNC or an eNB. A request that gets no fit answer ends the trial.
type equipment interface {
	cases() []Case
	connect(context.Context, *trial) error
	sendWrite(*trial, message) outcome
	sendKill(*trial, message) outcome
}

// message is a text, a primary notification, or both.
type message struct {
	cbs.Reference
	replaces *cbs.SerialNumber
	to       place

	primary     bool
	dcs         cbs.DCS
	pages       []cbs.Page
	period      int // in slots on GSM, and otherwise in seconds
	broadcasts  uint16
	category    cbs.Category
	alone       bool // on LTE, without the concurrent indicator
	coordinates []byte
}

// place is how a request names where it applies.
type place uint8

const (
	theCell place = iota
	noSuchCell
	bothCells
	everywhere
	byLACAndCI
	byCI
	byLAI
	byLAC
	byTAI
	byEmergencyArea
)

// in is m for another place.
func (m message) in(p place) message {
	m.to = p
	return m
}

func (m message) String() string {
	if m.pages == nil {
		return fmt.Sprintf("%v: primary notification", m.Reference)
	}
	return fmt.Sprintf("%v: %s, period %d, count %d", m.Reference, screen.Count(len(m.pages), "page"), m.period, m.broadcasts)
}

// outcome is what an answer says of the cell under test.
type outcome struct {
	done    bool
	count   int          // of broadcasts, or noCount
	cause   fmt.Stringer // nil unless it is in a Failure List
	foreign fmt.Stringer // the cause for any other cell
}

const noCount = -1

func (o outcome) String() string {
	switch {
	case o.cause != nil:
		return "the cause " + o.cause.String()
	case o.done:
		return "success"
	default:
		return "an answer that does not name the cell"
	}
}

// trial is one run of a case.
type trial struct {
	*Suite
	equipment
	radio handset.Radio
	// An interrupt ends waits, but no request, so that the link is left fit to clean up.
	waits, requests context.Context

	transcript strings.Builder
	written    []message
}

func newTrial(ctx context.Context, s *Suite, radio handset.Radio) *trial {
	if s.Air != nil {
		s.Air.forget()
	}
	return &trial{Suite: s, equipment: technologies[radio], radio: radio, waits: ctx, requests: context.WithoutCancel(ctx)}
}

// ending is the panic that ends a case early, so that a case reads as a list of steps.
type ending struct {
	verdict Verdict
	reason  string
}

var interrupted = ending{Untried, "the run was interrupted"}

func attempt(steps func()) (end ending) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case ending:
			end = p
		default:
			panic(p)
		}
	}()
	steps()
	return ending{verdict: Passed}
}

// require fails the case unless ok.
func (t *trial) require(ok bool, format string, args ...any) {
	if !ok {
		panic(ending{Failed, fmt.Sprintf(format, args...)})
	}
}

func (t *trial) check(err error) { t.require(err == nil, "%v", err) }

func (t *trial) stopIfInterrupted() {
	if t.waits.Err() != nil {
		panic(interrupted)
	}
}

// until polls, and reports whether done came true in time.
func (t *trial) until(done func() bool) bool {
	ctx, cancel := context.WithTimeout(t.waits, t.Within)
	defer cancel()
	for pause := 20 * time.Millisecond; !done(); pause = min(2*pause, 500*time.Millisecond) {
		if !backoff.Sleep(ctx, pause) {
			t.stopIfInterrupted()
			return false
		}
	}
	return true
}

// The usual message leaves half a GSM channel free. Its count outlasts any case, and
// yet ends it should the suite be killed.
const usualPeriod, usualBroadcasts = 2, 300

// text is a fresh message that says that it is a test.
func (t *trial) text(pages int) message {
	const pageOfText = 93
	m := message{Reference: t.fresh(t.Text), period: usualPeriod * pages, broadcasts: usualBroadcasts}
	var words strings.Builder
	for n := range pages {
		page := fmt.Sprintf("This is only a test. No action is needed. Message %v, page %d ", m.Serial, n+1)
		words.WriteString(page + strings.Repeat(".", pageOfText-len(page)))
	}
	var err error
	m.dcs, m.pages, err = text.Encode(words.String(), text.Options{})
	t.check(err)
	return m
}

// notification is a fresh primary notification, whose warning type is "test".
func (t *trial) notification() message {
	return message{Reference: t.fresh(t.ETWS), primary: true, period: usualPeriod, broadcasts: 1}
}

// warning is a primary notification and its text.
func (t *trial) warning() message {
	m := t.text(1)
	m.Reference, m.primary = t.fresh(t.ETWS), true
	return m
}

func (t *trial) fresh(id cbs.MessageID) cbs.Reference {
	return cbs.Reference{ID: id, Serial: t.Session.Serials.Next(id)}
}

// update is the next version of a text, with other words.
func (t *trial) update(old message) message {
	m := t.text(1)
	m.Serial, m.replaces = session.Updated(old.Serial), &old.Serial
	return m
}

// tryWrite notes the message first, as even a write that is refused or unanswered may air.
func (t *trial) tryWrite(m message) outcome {
	t.stopIfInterrupted()
	t.written = append(t.written, m)
	return t.sendWrite(t, m)
}

func (t *trial) write(m message) message {
	t.succeeds("the write", t.tryWrite(m))
	return m
}

func (t *trial) kill(m message) outcome { return t.succeeds("the kill", t.sendKill(t, m)) }

func (t *trial) succeeds(what string, o outcome) outcome {
	t.require(o.done && o.cause == nil, "%s got %v; want success", what, o)
	return o
}

// refused wants a cause, or with none an answer that does not name the cell, as on LTE.
func (t *trial) refused(what string, o outcome, want fmt.Stringer) {
	t.require(!o.done && o.cause == want, "%s got %v; want %v", what, o, outcome{cause: want})
}

// cleanUp kills all that was written, and returns what may be left.
func (t *trial) cleanUp() (left []cbs.Reference) {
	if t.written != nil {
		t.transcript.WriteString("Cleaning up:\n")
	}
	for _, m := range slices.Backward(t.written) {
		if m.to == noSuchCell { // in case the cell took it all the same
			m.to = theCell
		}
		if slices.Contains(left, m.Reference) {
			continue
		}
		var o outcome
		kill := func() { o = t.sendKill(t, m) }
		end := attempt(kill)
		if end.verdict != Passed { // once more, over a new link
			end = attempt(kill)
		}
		if end.verdict != Passed || o.cause != nil && !slices.Contains(nothingToKill, o.cause) {
			fmt.Fprintln(&t.transcript, end.reason)
			left = append(left, m.Reference)
		}
	}
	return left
}
