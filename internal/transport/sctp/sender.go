package sctp

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

const (
	// sendBuffer is how much may be unacknowledged before Write waits.
	sendBuffer = 128 << 10

	maxFragment = mtu - headerSize - 4 - dataHeaderSize
	maxBurst    = 4 // packets at once (RFC 9260 6.1)
	maxMisses   = 3 // SACKs that pass a chunk over before it counts as lost (7.2.4)
)

// outbound is a DATA chunk that the peer has yet to acknowledge for good.
type outbound struct {
	chunk
	state  progress
	sentAt time.Time // zero once it has been sent twice, and so times nothing (6.3.1)
	misses uint8
}

type progress uint8

const (
	waiting progress = iota // to be sent, or sent again
	inFlight
	inGapBlock // the peer has it, but may drop it again (6.2.1)
)

func (o *outbound) cost() int { return len(o.value) - dataHeaderSize + overhead }

// sender is the sending half of an association (6.1 to 6.3, 7).
type sender struct {
	send     func(...chunk)
	received func() uint32 // the peer's TSN up to which all has arrived

	mu       sync.Mutex
	roomy    sync.Cond
	err      error
	sequence []uint16   // the next number in each stream
	queue    []outbound // in order of TSN
	acked    uint32     // the TSN before the queue's first
	sent     int        // how many of the queue have ever been sent
	resend   int        // none before this one is waiting
	buffered int        // the cost of the queue
	flight   int        // and of its chunks in flight
	window   int        // what the peer last said that it has room for
	congestion
	roundTrip

	timer    *time.Timer // T3, or T2 in a shutdown
	deadline time.Time   // zero if it is not running
	closing  shutdownState
	ended    <-chan struct{}
}

func newSender(a *association) *sender {
	s := &sender{
		send: a.send, received: a.receiver.cumulativeTSN, ended: a.ended,
		sequence: make([]uint16, a.Streams()), acked: a.ours.firstTSN - 1, window: int(min(a.theirs.window, 1<<30)),
		congestion: congestion{limit: initialLimit, threshold: sendBuffer},
		roundTrip:  roundTrip{least: a.options.minRTO(), most: a.options.maxRTO(), timeout: a.options.minRTO()},
	}
	s.roomy.L = &s.mu
	return s
}

func (s *sender) write(m Message) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.err == nil && s.buffered >= sendBuffer {
		s.roomy.Wait()
	}
	if s.err != nil {
		return s.err
	}
	flags := uint8(flagBegin)
	for part := range slices.Chunk(m.Data, maxFragment) {
		v := be.AppendUint32(make([]byte, 0, dataHeaderSize+len(part)), s.acked+uint32(len(s.queue))+1)
		v = be.AppendUint32(be.AppendUint16(be.AppendUint16(v, m.Stream), s.sequence[m.Stream]), m.PPID)
		s.queue, flags = append(s.queue, outbound{chunk: chunk{chunkData, flags, append(v, part...)}}), 0
		s.buffered += len(part) + overhead
	}
	s.queue[len(s.queue)-1].flags |= flagEnd
	s.sequence[m.Stream]++
	s.flush(false)
	return nil
}

// stop makes write fail.
func (s *sender) stop(why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = cmp.Or(s.err, why)
	s.roomy.Broadcast()
}

// flush sends what the windows allow, and what was lost before all else. If it is
// urgent, the first packet ignores the congestion window (7.2.4).
func (s *sender) flush(urgent bool) {
	for burst := 0; burst < maxBurst && (urgent || s.flight < s.limit); burst, urgent = burst+1, false {
		chunks := s.fill()
		if len(chunks) == 0 {
			break
		}
		s.send(chunks...)
	}
	if s.sent > 0 && s.deadline.IsZero() {
		s.startTimer()
	}
}

// fill takes the chunks of one packet.
func (s *sender) fill() (chunks []chunk) {
	for room := mtu - headerSize; s.resend < len(s.queue); s.resend++ {
		o, isNew := &s.queue[s.resend], s.resend == s.sent
		if o.state != waiting {
			continue
		}
		// With nothing in flight, one chunk probes a closed window.
		if room -= padded(4 + len(o.value)); room < 0 || isNew && s.flight > 0 && s.flight+o.cost() > s.window {
			break
		}
		if o.sentAt = (time.Time{}); isNew {
			o.sentAt, s.sent = time.Now(), s.sent+1
		}
		if s.resend == 0 {
			s.deadline = time.Time{} // the oldest chunk gets a whole timeout at each try (7.2.4)
		}
		s.move(s.resend, inFlight)
		chunks = append(chunks, o.chunk)
	}
	return chunks
}

func (s *sender) move(i int, to progress) {
	o := &s.queue[i]
	if o.state == inFlight {
		s.flight -= o.cost()
	}
	if o.state = to; to == inFlight {
		s.flight += o.cost()
	} else if to == waiting {
		s.resend = min(s.resend, i)
	}
}

// takeSack takes a SACK (3.3.4, 6.2.1).
func (s *sender) takeSack(v []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := s.acked
	if len(v) < 12 || len(v) < 12+4*int(be.Uint16(v[8:])) || !s.acknowledge(be.Uint32(v)) {
		return
	}
	s.window = int(min(be.Uint32(v[4:]), 1<<30))
	s.flush(s.takeGapBlocks(v[12:12+4*int(be.Uint16(v[8:]))], s.recovering && s.acked != before))
	s.continueShutdown()
}

// acknowledge frees all up to a TSN. It reports false for one that was overtaken,
// or never sent.
func (s *sender) acknowledge(tsn uint32) bool {
	if tsn-s.acked > uint32(s.sent) {
		return false
	}
	n, flight := int(tsn-s.acked), s.flight
	if n == 0 {
		return true
	}
	if last := s.queue[n-1]; last.state == inFlight && !last.sentAt.IsZero() {
		s.measure(time.Since(last.sentAt))
	}
	for i := range n {
		s.move(i, inGapBlock)
		s.buffered -= s.queue[i].cost()
	}
	clear(s.queue[:n])
	s.queue, s.acked, s.sent, s.resend = s.queue[n:], tsn, s.sent-n, max(0, s.resend-n)
	s.grow(tsn, flight, flight-s.flight)
	s.deadline = time.Time{}
	s.roomy.Broadcast()
	return true
}

func (s *sender) cumulativeTSN() uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.acked
}

// takeGapBlocks reports whether a chunk now counts as lost. One that the peer no
// longer reports is in flight again, and so is resent like any other. Only
// one that is reported for the first time counts against those before it, unless
// the SACK takes a fast recovery forward (7.2.4).
func (s *sender) takeGapBlocks(blocks []byte, forward bool) (lost bool) {
	newest := 0
	for i := range s.sent {
		for len(blocks) > 0 && int(be.Uint16(blocks[2:])) <= i {
			blocks = blocks[4:]
		}
		switch reported, known := len(blocks) > 0 && int(be.Uint16(blocks)) <= i+1, s.queue[i].state == inGapBlock; {
		case reported && (!known || forward):
			s.move(i, inGapBlock)
			newest = i
		case known && !reported:
			s.move(i, inFlight)
		}
	}
	for i := range newest {
		if o := &s.queue[i]; o.state == inFlight && o.misses < maxMisses {
			if o.misses++; o.misses == maxMisses {
				s.move(i, waiting)
				lost = true
			}
		}
	}
	return lost && s.recover(s.acked+uint32(s.sent))
}

func (s *sender) startTimer() {
	if s.deadline = time.Now().Add(s.timeout); s.timer == nil {
		s.timer = time.AfterFunc(s.timeout, s.expire)
	} else {
		s.timer.Reset(s.timeout)
	}
}

// expire sends everything again (6.3.3). Heartbeats decide when to give up.
func (s *sender) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.ended:
		return
	default:
	}
	if s.deadline.IsZero() || time.Now().Before(s.deadline) {
		return // it was stopped or restarted meanwhile
	}
	s.deadline = time.Time{}
	s.backOff()
	s.collapse()
	for i := range s.sent {
		s.move(i, waiting)
	}
	s.flush(false)
	s.sendShutdown()
}
