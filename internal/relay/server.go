package relay

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/local"
	"github.com/tocsin/tocsin/internal/version"
)

// maxSessions is well above an agent's one for each link.
const maxSessions = 64

// Server lets agents in other processes use a Relay.
type Server struct {
	listener net.Listener
	stateDir string
}

// service names the socket where an agent and its relay meet.
const service = "relay"

// Listen takes the socket of the agent that has this state folder.
func Listen(stateDir string) (*Server, error) {
	listener, err := net.Listen("unix", local.Name(service, stateDir))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("a relay for the state_dir %s is running already", stateDir)
	}
	return &Server{listener, stateDir}, err
}

// Serve returns when ctx has ended, and every session with it.
func (s *Server) Serve(ctx context.Context, r *Relay) {
	context.AfterFunc(ctx, func() { s.listener.Close() })
	var sessions sync.WaitGroup
	defer sessions.Wait()
	places := make(chan struct{}, maxSessions)
	for conn := range backoff.Accept(s.listener, func(err error) { r.log.WithError(err).Error("cannot accept an agent") }) {
		_, err := local.Trust(conn, s.stateDir)
		if err == nil && len(places) == maxSessions {
			err = fmt.Errorf("%d sessions are open already", maxSessions)
		}
		if err != nil {
			r.log.WithError(err).Warn("turned away an agent")
			conn.Close()
			continue
		}
		places <- struct{}{}
		sessions.Go(func() {
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			r.session(conn)
			<-places
		})
	}
}

// session answers a hello, and then serves the agent if that was to attach.
func (r *Relay) session(conn net.Conn) {
	defer conn.Close()
	in := bufio.NewReader(conn)
	_ = conn.SetReadDeadline(time.Now().Add(absentAfter)) // Read reports a closed socket
	h, err := readJSON[hello](in, frameHello)
	var a *attachment
	switch {
	case err != nil:
	case h.Protocol < 1:
		err = fmt.Errorf("there is no protocol %d", h.Protocol)
	case h.Links != nil:
		err = r.Set(*h.Links, h.Strict)
	case h.Attach != nil:
		a, err = r.attach(*h.Attach, h.Tap)
	}
	w := welcome{Protocol: min(h.Protocol, Protocol), Release: version.Version, Started: r.started}
	if err != nil {
		w.Error = err.Error()
	}
	_ = conn.SetWriteDeadline(time.Now().Add(absentAfter))
	_, _ = conn.Write(jsonFrame(frameWelcome, 0, w).append(nil)) // the next read fails too
	if a != nil {
		a.serve(conn, in)
	}
}

func (a *attachment) serve(conn net.Conn, in io.Reader) {
	a.link.log.Info("an agent has attached")
	// The socket is closed only for writing: what an agent sent before it died still counts.
	var writing sync.WaitGroup
	writing.Go(func() {
		a.events.end(a.events.writeTo(conn))
		closeWrite(conn)
	})
	defer writing.Wait()
	defer conn.Close()
	for {
		heard := time.Now()
		_ = conn.SetReadDeadline(heard.Add(absentAfter))
		f, err := readFrame(in)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			a.link.log.Warnf("the agent has been silent for %v; calls carry on", absentAfter)
			a.detach(heard)
			return
		case err != nil:
			a.link.log.Info("the agent has gone; calls carry on")
			a.detach(time.Now())
			return
		case f.kind == framePing:
			a.events.put(f)
		default:
			a.order(f)
		}
	}
}

func closeWrite(conn net.Conn) {
	if unix, ok := conn.(*net.UnixConn); ok {
		_ = unix.CloseWrite() // it is closed altogether soon
	}
}
