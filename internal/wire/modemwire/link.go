package modemwire

import "encoding/binary"

// MaxBacklog is the most octets of messages that wait to be sent. An end that
// has more gives the session up.
const MaxBacklog = 256 << 10

// Link is one end of a session. It has one payload in flight, and repeats it in
// every frame until the other end acknowledges it.
type Link struct {
	Session Session

	codec    codec
	backlog  []byte // whole messages, of which the first inFlight octets are in flight
	inFlight int
	repeats  int
	sent     uint8
	received uint8
}

// Queue adds a message to those waiting.
func (l *Link) Queue(m Message) {
	start := len(l.backlog)
	l.codec = codec{octets: append(l.backlog, byte(m.Type()), 0, 0)}
	m.fields(&l.codec)
	l.backlog = l.codec.octets
	binary.BigEndian.PutUint16(l.backlog[start+1:], uint16(len(l.backlog)-start-messageHeader))
}

// Backlog is the number of octets that have not been acknowledged.
func (l *Link) Backlog() int { return len(l.backlog) }

// Load fills in the next frame to send. It reports whether the payload goes out
// again because it was lost. The second sending is not that: on SPI, an
// acknowledgement can come no sooner than beside it.
func (l *Link) Load(f *Frame, start bool) (retransmission bool) {
	if l.inFlight > 0 {
		l.repeats++
	} else if len(l.backlog) > 0 {
		for l.inFlight < len(l.backlog) {
			size := messageHeader + int(binary.BigEndian.Uint16(l.backlog[l.inFlight+1:]))
			if l.inFlight+size > MaxPayload {
				break
			}
			l.inFlight += size
		}
		l.sent++
	}
	f.Encode(Header{Start: start, Session: l.Session, Sequence: l.sent, Ack: l.received}, l.backlog[:l.inFlight])
	return l.repeats > 1
}

// Take takes in a frame of the session. It reports whether that acknowledged the
// payload in flight, and whether its own payload is new.
func (l *Link) Take(h Header, payload []byte) (acknowledged, fresh bool) {
	if acknowledged = l.inFlight > 0 && h.Ack == l.sent; acknowledged {
		l.backlog = append(l.backlog[:0], l.backlog[l.inFlight:]...)
		l.inFlight, l.repeats = 0, 0
	}
	if fresh = len(payload) > 0 && h.Sequence == l.received+1; fresh {
		l.received++
	}
	return acknowledged, fresh
}
