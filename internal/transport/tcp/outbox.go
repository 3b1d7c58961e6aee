package tcp

import (
	"errors"
	"sync"
)

// A peer is not read from while this much of its business is unfinished, so one
// that sends faster than it is answered waits in TCP and loses nothing.
const (
	MaxUnanswered = 256
	maxHeldOctets = 256 << 10 // of requests not yet answered, and answers not yet written
)

// MaxAnnouncements bounds the RESTART and FAILURE messages that wait for a peer,
// which reading less from it does not slow down.
const MaxAnnouncements = 4096

var errNotReading = errors.New("the CBC does not read what it is sent")

// Turn is a place in the order of a peer's answers.
type Turn struct {
	held     int // octets
	answered bool
	messages [][]byte
}

// outbox puts what is to be sent to one peer in order.
type outbox struct {
	tap   func(message []byte)
	abort func() // unblocks the peer's reader and writer
	// writeNow, if set, writes what it can without waiting, which spares most answers
	// the time that it takes to wake the writer.
	writeNow func([]byte) int

	mu            sync.Mutex
	sendable      sync.Cond // the writer waits for ready, closing or ended
	roomy         sync.Cond // the reader waits for fewer turns or held octets
	turns         []*Turn
	greeted       bool // the first turn is over
	ready         []byte
	writing       bool // the writer holds octets that come before ready
	announcements int  // among ready
	held          int
	closing       bool  // no further turn is waited for
	ended         error // nothing more is sent
}

func newOutbox(tap func([]byte), abort func()) *outbox {
	o := &outbox{tap: tap, abort: abort}
	o.sendable.L, o.roomy.L = &o.mu, &o.mu
	return o
}

// Reserve takes the next turn for a request of the given size, once there is room.
// It returns nil if the connection is over.
func (o *outbox) Reserve(size int) *Turn {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.open() && (len(o.turns) >= MaxUnanswered || o.held >= maxHeldOctets) {
		o.roomy.Wait()
	}
	if !o.open() {
		return nil
	}
	t := &Turn{held: size}
	o.turns, o.held = append(o.turns, t), o.held+size
	return t
}

func (o *outbox) open() bool { return o.ended == nil && !o.closing }

// Answer sends messages, once every earlier turn is over. It does not block.
func (o *outbox) Answer(t *Turn, messages ...[]byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if t == nil || t.answered || !o.open() {
		return
	}
	t.answered, t.messages = true, messages
	for len(o.turns) > 0 && o.turns[0].answered {
		first := o.turns[0]
		o.turns[0], o.turns = nil, o.turns[1:]
		o.held -= first.held
		o.greeted = true
		for _, m := range first.messages {
			o.push(m)
		}
	}
	o.flush()
	o.roomy.Signal()
}

// Announce sends a message ahead of the answers that have not been given yet,
// unless the first turn, which is the greeting's, is still to come. It does not block.
func (o *outbox) Announce(message []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	switch {
	case !o.greeted || !o.open(): // a greeting that is still to come has the news
	case o.announcements >= MaxAnnouncements:
		o.endLocked(errNotReading)
	default:
		o.announcements++
		o.push(message)
		o.flush()
	}
}

func (o *outbox) push(message []byte) {
	o.tap(message)
	o.ready, o.held = append(o.ready, message...), o.held+len(message)
}

func (o *outbox) flush() {
	if o.writeNow != nil && !o.writing && len(o.ready) > 0 {
		n := o.writeNow(o.ready)
		if o.ready, o.held = o.ready[n:], o.held-n; len(o.ready) == 0 {
			o.ready, o.announcements = nil, 0
		}
		o.roomy.Signal()
	}
	if len(o.ready) > 0 {
		o.sendable.Signal()
	}
}

// next waits for octets to write, after the given number have been written. It
// returns none when there will be no more.
func (o *outbox) next(written int) (octets []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.held, o.writing = o.held-written, false
	o.roomy.Signal()
	for o.open() && len(o.ready) == 0 {
		o.sendable.Wait()
	}
	octets, o.ready, o.announcements, o.writing = o.ready, nil, 0, true
	return octets
}

// awaitAnswers returns when every turn is over, or the connection is.
func (o *outbox) awaitAnswers() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for o.open() && len(o.turns) > 0 {
		o.roomy.Wait()
	}
}

// close lets the writer finish what is ready.
func (o *outbox) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closing = true
	o.sendable.Signal()
	o.roomy.Signal()
}

// Drop ends the connection, and sends nothing more. The first reason stands.
func (o *outbox) Drop(reason error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.endLocked(reason)
}

func (o *outbox) endLocked(reason error) {
	if o.ended == nil {
		o.ended, o.ready, o.turns = reason, nil, nil
		o.abort()
		o.sendable.Signal()
		o.roomy.Signal()
	}
}

func (o *outbox) reason() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.ended
}
