// Package oam serves what an OAM system pulls: health, metrics, status, alarms,
// the audit trail, and a page that shows them. Nothing here changes the agent.
//
// Every answer is made from a copy, so a slow client holds nothing that a
// scheduling loop needs. Answers are streamed, and only a few are under way at
// once, which bounds the memory that clients can take. A panic ends only its own
// request, so whatever is called from here must let go of its locks by defer.
package oam

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/logging"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// Agent is what the server asks of the agent, from any goroutine.
type Agent interface {
	// Status returns a copy that the server may change. It has no broadcasts.
	Status() report.Status
	// Broadcasts returns a list that the server may change.
	Broadcasts() []ran.Broadcast
	// Live fails if the agent is stuck, so that only a restart would help.
	Live() error
	// Ready says why a warning could not get from the core network to the air.
	Ready() error
}

// Sources are what the server tells of.
type Sources struct {
	Agent  Agent
	Trail  *trail.Trail
	Alarms *trail.Alarms
	Log    *logging.Logger
}

// Server is the HTTP server.
type Server struct {
	Sources
	token    string
	listener net.Listener
}

// Listen binds the server's address. Clients wait until Serve.
func Listen(c config.OAM, sources Sources) (*Server, error) {
	listener, err := net.Listen("tcp", c.Listen.String())
	if err != nil {
		return nil, err
	}
	if tlsConfig := c.TLSConfig(); tlsConfig != nil {
		listener = tls.NewListener(listener, tlsConfig)
	}
	return &Server{Sources: sources, token: c.Token, listener: listener}, nil
}

// Addr is the address listened on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Close frees the address of a server that is not to Serve after all.
func (s *Server) Close() error { return s.listener.Close() }

const (
	readTimeout   = 10 * time.Second
	answerTimeout = time.Minute
	idleTimeout   = 90 * time.Second
	maxHeader     = 8 << 10
)

// Serve answers clients until ctx ends, then drops them and returns nil.
func (s *Server) Serve(ctx context.Context) error {
	server := &http.Server{
		Handler:        s.handler(),
		ConnState:      new(clients).track,
		ReadTimeout:    readTimeout,
		WriteTimeout:   answerTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeader,
		ErrorLog:       log.New(serverLog{s.Log}, "", 0),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving OAM on %v: %w", s.Addr(), err)
	}
	return nil
}

// serverLog keeps net/http from writing to the standard error, which may block.
type serverLog struct{ log logrus.FieldLogger }

func (l serverLog) Write(line []byte) (int, error) {
	l.log.Warn(strings.TrimSpace(string(line)))
	return len(line), nil
}
