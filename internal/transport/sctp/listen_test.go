package sctp

import (
	"context"
	"errors"
	"net/netip"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// cookieEcho sends an INIT, and returns the packet that would follow.
func cookieEcho(n *testNet, s *testSocket) []byte {
	n.Helper()
	h := header{source: s.address.Port(), destination: serverPort}
	initAck, ok := s.ask(h.encode(chunk{kind: chunkInit, value: newOffer(2).append(nil)}))
	if !ok || initAck.chunks[0].kind != chunkInitAck {
		n.Fatalf("INIT was answered with %v", initAck)
	}
	theirs, parameters, _ := parseOffer(initAck.chunks[0].value)
	cookie, _ := parseInitAck(parameters)
	h.tag = theirs.tag
	return h.encode(chunk{kind: chunkCookieEcho, value: cookie})
}

func TestEachHandshakePacketMayBeLost(t *testing.T) {
	simulate(t, func(n *testNet) {
		seen := map[chunkType]bool{}
		n.setFate(func(p packet) []time.Duration {
			if kind := p.chunks[0].kind; !seen[kind] {
				seen[kind] = true
				return nil
			}
			return arrives(p)
		})
		l := n.listen()
		n.works(n.connect(l, clientPort))
		if len(l.waiting) > 0 {
			n.Error("one handshake made two associations")
		}
	})
}

func TestDialGivesUp(t *testing.T) {
	simulate(t, func(n *testNet) {
		start := time.Now()
		if _, err := n.dial(clientPort); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != DefaultDeadAfter {
			n.Errorf("got %v after %v", err, time.Since(start))
		}
	})
}

func TestARestartedClientReplacesItsAssociation(t *testing.T) {
	simulate(t, func(n *testNet) {
		l := n.listen()
		early := cookieEcho(n, n.socket(clientPort))
		_, old := n.connect(l, clientPort)
		client, server := n.connect(l, clientPort)
		n.expectEnd(old, ErrRestarted)
		n.works(client, server)

		// Neither an old cookie nor a mere INIT is a restart.
		replayer := n.socket(666)
		replayer.ask(early)
		replayer.ask(header{clientPort, serverPort, 0}.encode(chunk{kind: chunkInit, value: newOffer(1).append(nil)}))
		n.works(client, server)
	})
}

func TestARestartedServerIsNoticedAtTheNextHeartbeat(t *testing.T) {
	simulate(t, func(n *testNet) {
		client, _ := n.pair()
		l, restarted := n.listen(), time.Now()
		n.expectEnd(client, ErrAborted)
		if took := time.Since(restarted); took > DefaultDeadAfter/3+time.Second {
			n.Errorf("took %v", took)
		}
		n.works(n.connect(l, clientPort+1))
	})
}

func TestOnlyAFreshAndGenuineCookieCostsState(t *testing.T) {
	simulate(t, func(n *testNet) {
		l, s := n.listen(), n.socket(clientPort)
		for range 100 {
			cookieEcho(n, s)
		}
		genuine := cookieEcho(n, s)
		p, _ := parsePacket(genuine)
		cookie := p.chunks[0]
		for i := range cookie.value {
			forged := chunk{kind: chunkCookieEcho, value: append([]byte(nil), cookie.value...)}
			forged.value[i] ^= 1
			_ = s.send(p.encode(forged), path{remote: at(serverPort)})
		}
		s.ask(header{clientPort + 1, serverPort, p.tag}.encode(cookie))
		time.Sleep(cookieLife)
		if answer, ok := s.ask(genuine); !ok || answer.chunks[0].kind != chunkAbort {
			n.Errorf("a stale cookie was answered with %v", answer)
		}
		if len(l.waiting) > 0 || l.find(func(*association) bool { return true }) != nil {
			n.Error("an association was made")
		}
	})
}

func TestAListenerHasLimits(t *testing.T) {
	simulate(t, func(n *testNet) {
		var why atomic.Pointer[error]
		n.options.Refused = func(_ netip.AddrPort, err error) { why.Store(&err) }
		l := n.listen()
		for i := range uint16(maxBacklog) {
			_, err := n.dial(clientPort + i)
			n.must(err)
		}
		if _, err := n.dial(2000); !errors.Is(err, syscall.ECONNREFUSED) || !errors.Is(*why.Load(), errBacklogFull) {
			n.Errorf("past the backlog: %v, because %v", err, *why.Load())
		}
		for range maxBacklog {
			c, _ := l.Accept()
			defer c.Abort()
		}
		var last *association
		for i := range uint16(maxAssociations - maxBacklog) {
			_, last = n.connect(l, 1000+i)
		}
		if _, err := n.dial(2000); !errors.Is(err, syscall.ECONNREFUSED) || !errors.Is(*why.Load(), errTooMany) {
			n.Errorf("past the limit: %v, because %v", err, *why.Load())
		}
		n.works(n.connect(l, 1000)) // a restart needs no room
		last.Abort()
		n.works(n.connect(l, 2000))
	})
}
