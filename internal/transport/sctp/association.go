package sctp

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// terms are what a handshake settles.
type terms struct {
	path         path
	header       header // of the packets that we send
	ours, theirs offer
	issued       time.Duration // when a listener made the cookie
}

// association is a Conn of the udp or the raw transport. It checks each packet
// and parts its chunks between the two halves, receiver and sender.
type association struct {
	terms
	socket   socket
	options  Options
	receiver *receiver
	sender   *sender
	udpPort  atomic.Uint32 // the peer's, which a NAT may change
	answered chan struct{} // a HEARTBEAT ACK came

	release func(*association)
	ending  sync.Once
	ended   chan struct{}
}

func newAssociation(s socket, o Options, t terms, release func(*association)) *association {
	a := &association{
		terms: t, socket: s, options: o, release: release,
		answered: make(chan struct{}, 1), ended: make(chan struct{}),
	}
	a.udpPort.Store(uint32(t.path.remote.Port()))
	a.receiver = newReceiver(t.theirs.firstTSN, min(t.ours.inStreams, t.theirs.outStreams), a.send)
	a.sender = newSender(a)
	go a.watch()
	return a
}

func (a *association) Transport() Transport { return a.options.Transport }

func (a *association) Streams() uint16 { return min(a.ours.outStreams, a.theirs.inStreams) }

func (a *association) LocalAddr() netip.AddrPort {
	return netip.AddrPortFrom(a.path.local.Unmap(), a.header.source)
}

func (a *association) RemoteAddr() netip.AddrPort {
	return netip.AddrPortFrom(a.path.remote.Addr(), a.header.destination)
}

func (a *association) Read() (Message, error) { return a.receiver.read() }

func (a *association) Write(m Message) error {
	if err := m.check(a.Streams()); err != nil {
		return err
	}
	return a.sender.write(m)
}

func (a *association) Close() error {
	a.stop(net.ErrClosed)
	a.sender.shutdown()
	select {
	case <-a.ended:
		a.end(net.ErrClosed) // waits until the socket is released
		return nil
	case <-time.After(closeWithin):
		a.Abort()
		return errCloseTimeout
	}
}

func (a *association) Abort() {
	a.stop(net.ErrClosed)
	a.abort(net.ErrClosed, causeUserAbort)
}

// stop makes Write and then Read fail, so nothing is accepted after Read has told the end.
func (a *association) stop(why error) {
	a.sender.stop(why)
	a.receiver.stop(why)
}

func (a *association) abort(why error, cause uint16) { a.end(why, abortChunk(cause)) }

// end is the end of the protocol, with our last words if there are any.
func (a *association) end(why error, last ...chunk) {
	a.ending.Do(func() {
		a.stop(why)
		if len(last) > 0 {
			a.send(last...)
		}
		close(a.ended)
		a.release(a)
	})
}

// send treats an error as a lost packet: routes come back, and heartbeats
// decide when to give up.
func (a *association) send(chunks ...chunk) {
	select {
	case <-a.ended:
	default:
		to := path{a.path.local, netip.AddrPortFrom(a.path.remote.Addr(), uint16(a.udpPort.Load()))}
		_ = a.socket.send(a.header.encode(chunks...), to)
	}
}

// owns checks the ports and the verification tag (RFC 9260 8.5 and 8.5.1).
func (a *association) owns(p packet) bool {
	if reflected(p.chunks[0]) {
		return len(p.chunks) == 1 && p.header == a.header.answer(a.theirs.tag)
	}
	return p.header == a.header.answer(a.ours.tag)
}

func reflected(c chunk) bool {
	return (c.kind == chunkAbort || c.kind == chunkShutdownComplete) && c.flags&flagReflected != 0
}

// receive takes a packet that the association owns.
func (a *association) receive(p packet, from path) {
	if from.remote.Addr() == a.path.remote.Addr() {
		a.udpPort.Store(uint32(from.remote.Port())) // RFC 6951 5.4
	}
	data := false
	for _, c := range p.chunks {
		data = data || c.kind == chunkData
		if !a.receiveChunk(c, from) {
			break
		}
	}
	if data {
		a.receiver.acknowledge()
	}
}

// receiveChunk reports whether the rest of the packet is to be read.
func (a *association) receiveChunk(c chunk, from path) bool {
	switch c.kind {
	case chunkData:
		switch err := a.receiver.take(c); {
		case errors.Is(err, ErrTooLarge):
			a.abort(err, causeOutOfResource)
		case err != nil:
			a.abort(err, causeProtocolViolation)
		}
	case chunkShutdown:
		a.stop(io.EOF) // it comes only once we have all of the peer's data
		a.sender.takeShutdown(c.value)
	case chunkSack:
		a.sender.takeSack(c.value)
	case chunkShutdownAck:
		if state := a.sender.state(); state == shutdownSent || state == shutdownAckSent {
			a.end(io.EOF, chunk{kind: chunkShutdownComplete})
		}
	case chunkShutdownComplete:
		if a.sender.state() == shutdownAckSent {
			a.end(io.EOF)
		}
	case chunkHeartbeat: // answered to the address that asked (8.3)
		_ = a.socket.send(a.header.encode(chunk{kind: chunkHeartbeatAck, value: c.value}), from)
	case chunkHeartbeatAck:
		signal(a.answered)
	case chunkCookieEcho: // the first, or a repeat because our answer was lost
		a.send(chunk{kind: chunkCookieAck})
	case chunkAbort:
		a.end(ErrAborted)
		return false
	case chunkInit, chunkInitAck, chunkCookieAck, chunkError:
	default:
		return c.kind&chunkSkippable != 0
	}
	return true
}

// watch finds a dead peer. Only an answer, to a heartbeat or to data (8.1), counts
// as life, so a path that has failed in one direction is found too. It counts probes
// and not time, so that a pause of our own is not blamed on the peer.
func (a *association) watch() {
	const probes = 6
	rest, patience := a.options.DeadAfter/3, a.options.DeadAfter/10
	timer := time.NewTimer(rest)
	defer timer.Stop()
	for sent, acked := 0, a.sender.cumulativeTSN(); ; {
		select {
		case <-a.ended:
			return
		case <-a.answered:
			sent = 0
			timer.Reset(rest)
		case <-timer.C:
			if now := a.sender.cumulativeTSN(); now != acked {
				sent, acked = 0, now
			}
			if sent == probes {
				a.abort(ErrDead, causeUserAbort)
				return
			}
			sent++
			a.send(chunk{kind: chunkHeartbeat, value: appendField(nil, paramHeartbeatInfo, zeros[:])})
			timer.Reset(patience)
		}
	}
}

// Retransmission timeouts shrink with DeadAfter, so that several tries always
// fit in it. By default the least is RFC 9260's one second.
func (o Options) minRTO() time.Duration {
	return max(min(time.Second, o.DeadAfter/15), time.Millisecond)
}
func (o Options) maxRTO() time.Duration { return max(o.DeadAfter/10, time.Millisecond) }

// maxInitRTO is where the handshake stops backing off, so that a peer which returns
// is still found soon.
func (o Options) maxInitRTO() time.Duration {
	return max(min(time.Minute, o.DeadAfter/3), time.Millisecond)
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
