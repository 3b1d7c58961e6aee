package sctp

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// window is how far the peer may get ahead of Read. A message that is still
	// arriving does not count, so it may be far larger.
	window = 128 << 10
	// maxUnread is where we stop taking data from a peer that ignores the
	// window or has probed it for long.
	maxUnread = MaxMessage + 2*window
	// overhead is charged for each message or fragment that we hold.
	overhead = 64
	// maxAhead bounds the TSNs held beyond a gap.
	maxAhead = 8192
	// sackDelay paces the probes of a closed window.
	sackDelay = 200 * time.Millisecond

	dataHeaderSize = 12
	maxGapBlocks   = (mtu - headerSize - 16) / 4
)

// fragment is a DATA chunk (RFC 9260 3.3.1).
type fragment struct {
	Message
	tsn   uint32
	flags uint8
}

func (m Message) cost() int { return len(m.Data) + overhead }

// receiver is the receiving half of an association (6.2, 6.9). It delivers in
// TSN order, which is the order of sending across all streams.
type receiver struct {
	streams uint16
	send    func(...chunk)

	mu         sync.Mutex
	readable   sync.Cond
	tsn        uint32     // all up to this one have arrived
	ahead      []fragment // beyond a gap, in order
	aheadCost  int
	partial    bytes.Buffer // the message that is arriving
	first      Message      // its stream and PPID
	unread     []Message
	unreadCost int
	advertised int
	delayed    *time.Timer // the SACK that is owed, if one is
	err        error
}

func newReceiver(firstTSN uint32, streams uint16, send func(...chunk)) *receiver {
	r := &receiver{streams: streams, send: send, tsn: firstTSN - 1, advertised: window}
	r.readable.L = &r.mu
	return r
}

func (r *receiver) read() (Message, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.unread) == 0 {
		if r.err != nil {
			return Message{}, r.err
		}
		r.readable.Wait()
	}
	m := r.unread[0]
	r.unread[0] = Message{}
	r.unread = r.unread[1:]
	r.unreadCost -= m.cost()
	if r.advertised < window/4 && r.room() >= window/2 {
		r.sack()
	}
	return m, nil
}

// stop makes read fail once it has caught up, or at once after our own Close.
func (r *receiver) stop(why error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if errors.Is(why, net.ErrClosed) {
		r.unread, r.unreadCost, r.err = nil, 0, why
	}
	r.err = cmp.Or(r.err, why)
	r.readable.Broadcast()
}

// take handles a DATA chunk. An error ends the association.
func (r *receiver) take(c chunk) error {
	if len(c.value) <= dataHeaderSize {
		return errors.New("the peer sent a DATA chunk with no data")
	}
	v := c.value
	f := fragment{Message{be.Uint16(v[4:]), be.Uint32(v[8:]), v[dataHeaderSize:]}, be.Uint32(v), c.flags}
	if f.Stream >= r.streams { // 6.5: it is acknowledged, reported and dropped
		r.send(chunk{kind: chunkError, value: appendField(nil, causeInvalidStream, []byte{v[4], v[5], 0, 0})})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch distance := f.tsn - r.tsn; {
	case distance == 0 || distance > maxAhead || r.unreadCost > maxUnread:
		return nil // a duplicate, or one that the peer must send again
	case distance > 1:
		r.hold(f)
		return nil
	}
	err := r.assemble(f)
	for err == nil && len(r.ahead) > 0 && r.ahead[0].tsn == r.tsn+1 {
		f, r.ahead[0] = r.ahead[0], fragment{}
		r.ahead = r.ahead[1:]
		r.aheadCost -= f.cost()
		err = r.assemble(f)
	}
	return err
}

func (r *receiver) hold(f fragment) {
	i, duplicate := slices.BinarySearchFunc(r.ahead, f.tsn-r.tsn, func(held fragment, distance uint32) int {
		return cmp.Compare(held.tsn-r.tsn, distance)
	})
	if !duplicate && r.aheadCost < 2*window {
		f.Data = bytes.Clone(f.Data)
		r.ahead = slices.Insert(r.ahead, i, f)
		r.aheadCost += f.cost()
	}
}

// assemble takes the next fragment. Those of one message have consecutive TSNs.
func (r *receiver) assemble(f fragment) error {
	begins := f.flags&flagBegin != 0
	if begins {
		r.first = Message{Stream: f.Stream, PPID: f.PPID}
	}
	if begins != (r.partial.Len() == 0) || f.Stream != r.first.Stream {
		return errors.New("the peer sent the fragments of a message out of turn")
	}
	if r.partial.Len()+len(f.Data) > MaxMessage {
		return fmt.Errorf("from the peer: %w", ErrTooLarge)
	}
	r.tsn++
	r.partial.Write(f.Data)
	if f.flags&flagEnd == 0 {
		return nil
	}
	m := r.first
	m.Data, r.partial = r.partial.Bytes(), bytes.Buffer{}
	if r.err == nil && m.Stream < r.streams {
		r.unread = append(r.unread, m)
		r.unreadCost += m.cost()
		r.readable.Signal()
	}
	return nil
}

func (r *receiver) room() int { return max(0, window-r.unreadCost-r.aheadCost) }

// acknowledge answers a packet of DATA at once, which costs little on a
// signalling link and leaves no timer running. Only a probe of the closed
// window waits, or the peer would fill our memory one round trip at a time.
func (r *receiver) acknowledge() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.advertised > 0 || r.unreadCost < window {
		r.sack()
	} else if r.delayed == nil {
		r.delayed = time.AfterFunc(sackDelay, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.sack()
		})
	}
}

// sack sends a SACK (3.3.4). The caller holds the lock.
func (r *receiver) sack() {
	if r.delayed != nil {
		r.delayed.Stop()
		r.delayed = nil
	}
	r.advertised = r.room()
	v := make([]byte, 12)
	be.PutUint32(v, r.tsn)
	be.PutUint32(v[4:], uint32(r.advertised))
	blocks := uint16(0)
	for rest := r.ahead; len(rest) > 0 && blocks < maxGapBlocks; blocks++ {
		n := 1
		for n < len(rest) && rest[n].tsn == rest[n-1].tsn+1 {
			n++
		}
		v = be.AppendUint16(be.AppendUint16(v, uint16(rest[0].tsn-r.tsn)), uint16(rest[n-1].tsn-r.tsn))
		rest = rest[n:]
	}
	be.PutUint16(v[8:], blocks)
	r.send(chunk{kind: chunkSack, value: v})
}

func (r *receiver) cumulativeTSN() uint32 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.tsn
}
