package sctp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
)

const maxBacklog = 16

var (
	errNotAllowed  = errors.New("the address is not on the allow-list")
	errBacklogFull = fmt.Errorf("%d associations are waiting to be accepted", maxBacklog)
)

// backlog holds a listener's associations until they are accepted.
type backlog struct {
	address netip.AddrPort
	mu      sync.Mutex
	waiting chan Conn
	closed  bool
}

func newBacklog(address netip.AddrPort) *backlog {
	return &backlog{address: address, waiting: make(chan Conn, maxBacklog)}
}

func (b *backlog) Addr() netip.AddrPort { return b.address }

func (b *backlog) Accept() (Conn, error) {
	if c, ok := <-b.waiting; ok {
		return c, nil
	}
	return nil, net.ErrClosed
}

// add queues c, or aborts it and says why.
func (b *backlog) add(c Conn) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		c.Abort()
		return net.ErrClosed
	}
	select {
	case b.waiting <- c:
		return nil
	default:
		c.Abort()
		return errBacklogFull
	}
}

// close aborts the associations that still wait.
func (b *backlog) close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.closed {
		b.closed = true
		close(b.waiting)
		for c := range b.waiting {
			c.Abort()
		}
	}
}
