package modem

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// Listen listens on unix:PATH or tcp:HOST:PORT. It takes the place of a socket file
// that a dead process has left behind.
func Listen(socket string) (net.Listener, error) {
	network, address, _ := strings.Cut(socket, ":")
	if network != "unix" && network != "tcp" || address == "" {
		return nil, fmt.Errorf("%q is neither unix:PATH nor tcp:HOST:PORT", socket)
	}
	if info, err := os.Lstat(address); network == "unix" && err == nil && info.Mode().Type() == os.ModeSocket {
		if conn, err := net.Dial(network, address); err == nil {
			conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			os.Remove(address)
		}
	}
	return net.Listen(network, address)
}

// Serve runs the emulator, and serves one host at a time until ctx ends. It closes l.
func (e *Emulator) Serve(ctx context.Context, l net.Listener) error {
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { e.Run(ctx) })
	running.Go(func() { <-ctx.Done(); l.Close() })
	for {
		conn, err := l.Accept()
		if err != nil {
			select {
			case <-ctx.Done():
				return nil
			default:
				return err
			}
		}
		e.ServeConn(ctx, conn)
	}
}

// ServeConn answers a host until the connection or ctx ends, and then ends the
// session. Run must be running.
func (e *Emulator) ServeConn(ctx context.Context, conn net.Conn) {
	ctx, stop := context.WithCancel(ctx)
	attention := make(chan struct{}, 1)
	e.OnInterrupt(func() {
		select {
		case attention <- struct{}{}:
		default:
		}
	})
	var writer sync.WaitGroup
	writer.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-attention:
				_, _ = conn.Write([]byte{modemwire.Attention}) // the reader notices a lost connection
			}
		}
	})
	context.AfterFunc(ctx, func() { conn.Close() })

	var frame modemwire.Frame
	for {
		_ = conn.SetDeadline(time.Now().Add(modemwire.Watchdog))
		if _, err := io.ReadFull(conn, frame[:]); err != nil {
			break
		}
		e.Take(&frame)
		e.Load(&frame)
		if _, err := conn.Write(frame[:]); err != nil {
			break
		}
	}
	stop()
	writer.Wait()
	e.do(func() { e.startSession(0) })
	e.options.Log.Info("the host has gone")
}
