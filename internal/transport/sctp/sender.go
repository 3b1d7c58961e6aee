package sctp

import (
	"context"
	"io"
	"net"
	"sync"
	"time"

	"github.com/pion/logging"
	pion "github.com/pion/sctp"
)

// sendBuffer is how much may be unacknowledged before Write waits.
const sendBuffer = 128 << 10

// sender is the sending half of an association: pion/sctp, which brings
// fragmentation, congestion control, retransmission and the shutdown.
//
// pion is made for WebRTC, where DTLS and ICE keep strangers out and find dead
// peers. It uses port 5000, checks no tags, keeps state for any INIT, and sends
// heartbeats that make Linux abort. So it is started as if the handshake had
// been made out of band, and sees the peer only through a shim.
type sender struct {
	stack    *pion.Association
	shim     *shim
	writing  sync.Mutex
	stopped  context.Context
	stopWith context.CancelCauseFunc
}

func newSender(a *association) (*sender, error) {
	s := &sender{shim: &shim{association: a, inbound: make(chan []byte), progress: make(chan struct{}, 1)}}
	s.stopped, s.stopWith = context.WithCancelCause(context.Background())
	token := func(o offer) []byte { return appendField(nil, uint16(chunkInit)<<8, o.append(nil)) }
	var err error
	s.stack, err = pion.ClientWithOptions(
		pion.WithNetConn(s.shim),
		pion.WithSNAP(token(a.ours), token(a.theirs)),
		pion.WithMTU(mtu),
		pion.WithMaxMessageSize(MaxMessage),
		pion.WithRTOMin(float64(a.options.minRTO().Milliseconds())),
		pion.WithRTOMax(float64(a.options.maxRTO().Milliseconds())),
		pion.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: io.Discard}),
	)
	return s, err
}

func (s *sender) write(m Message) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	for s.stopped.Err() == nil && s.stack.BufferedAmount() >= sendBuffer {
		select {
		case <-s.shim.progress:
		case <-s.stopped.Done():
		}
	}
	if why := context.Cause(s.stopped); why != nil {
		return why
	}
	stream, err := s.stack.OpenStream(m.Stream, 0)
	if err == nil {
		_, err = stream.WriteSCTP(m.Data, pion.PayloadProtocolIdentifier(m.PPID))
	}
	if why := context.Cause(s.stopped); err != nil && why != nil {
		return why
	}
	return err
}

// stop makes write fail.
func (s *sender) stop(why error) { s.stopWith(why) }

// shutdown starts the shutdown, after stop, and does not wait for its end.
func (s *sender) shutdown() {
	_ = s.stack.Shutdown(s.stopped) // any other error says that it has started already
}

// take hands pion a chunk that concerns it.
func (s *sender) take(c chunk) {
	a := s.shim.association
	select {
	case s.shim.inbound <- header{pionPort, pionPort, a.ours.tag}.encode(c):
	case <-a.ended:
	}
}

// pionPort is the SCTP port of both ends, whenever pion dials.
const pionPort = 5000

// shim is the connection that pion believes it has.
type shim struct {
	association *association
	inbound     chan []byte
	progress    chan struct{} // pion has dealt with a chunk
}

func (s *shim) Read(b []byte) (int, error) {
	signal(s.progress)
	select {
	case packet := <-s.inbound:
		return copy(b, packet), nil
	case <-s.association.ended:
		return 0, io.EOF
	}
}

func (s *shim) Write(b []byte) (int, error) {
	p, ok := parsePacket(b)
	if !ok || p.chunks[0].kind == chunkHeartbeat {
		return len(b), nil
	}
	if first := &p.chunks[0]; first.kind == chunkShutdown {
		first.value = be.AppendUint32(nil, s.association.receiver.cumulativeTSN())
	}
	s.association.send(p.chunks...)
	return len(b), nil
}

// Close is how pion says that the shutdown is complete.
func (s *shim) Close() error {
	s.association.end(io.EOF)
	return nil
}

// pion has no use for the rest of net.Conn.

func (*shim) LocalAddr() net.Addr              { return nil }
func (*shim) RemoteAddr() net.Addr             { return nil }
func (*shim) SetDeadline(time.Time) error      { return nil }
func (*shim) SetReadDeadline(time.Time) error  { return nil }
func (*shim) SetWriteDeadline(time.Time) error { return nil }
