package backoff

import (
	"context"
	"net"
	"strings"
	"sync"
	"time"
)

// Listen binds a TCP address that may be taken, or not yet on any interface. It
// tries once at once, and after that Accept keeps trying. report is told of each
// failure, and is given nil when the address is bound. An address that starts with
// "@" is an abstract Unix socket.
func Listen(address string, report func(error)) net.Listener {
	return ListenWith(net.ListenConfig{}, address, report)
}

// ListenWith is Listen with options for the socket.
func ListenWith(options net.ListenConfig, address string, report func(error)) net.Listener {
	l := &listener{options: options, address: address, report: report}
	l.open, l.cancel = context.WithCancel(context.Background())
	l.bind()
	return l
}

type listener struct {
	options net.ListenConfig
	address string
	report  func(error)
	open    context.Context // ends at Close
	cancel  func()

	mu    sync.Mutex
	bound net.Listener
}

// bind returns the socket, or nil if there is still none.
func (l *listener) bind() net.Listener {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bound == nil && l.open.Err() == nil {
		var err error
		network := "tcp"
		if strings.HasPrefix(l.address, "@") {
			network = "unix"
		}
		l.bound, err = l.options.Listen(l.open, network, l.address)
		l.report(err)
	}
	return l.bound
}

func (l *listener) Accept() (net.Conn, error) {
	retry := Backoff{Min: 100 * time.Millisecond, Max: 2 * time.Second}
	for {
		if bound := l.bind(); bound != nil {
			return bound.Accept()
		}
		if !Sleep(l.open, retry.Next()) {
			return nil, net.ErrClosed
		}
	}
}

func (l *listener) Close() error {
	l.cancel()
	if bound := l.bind(); bound != nil {
		return bound.Close()
	}
	return nil
}

// Addr is the zero address until the socket is bound.
func (l *listener) Addr() net.Addr {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bound == nil {
		return new(net.TCPAddr)
	}
	return l.bound.Addr()
}
