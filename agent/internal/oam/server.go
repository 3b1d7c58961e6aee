// Package oam serves what an OAM system pulls: health, metrics, status, alarms,
// the audit trail, the history, and a page. Nothing here changes the agent.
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
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/logging"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/backoff"
)

// Agent is what the server asks of the agent, from any goroutine.
type Agent interface {
	// Status returns a copy that the server may change. It has no broadcasts.
	Status() report.Status
	// Broadcasts returns a list that the server may change.
	Broadcasts() []ran.Broadcast
	// Site is that of the Status.
	Site() report.Site
	// Live fails if the agent is stuck, so that only a restart would help.
	Live() error
	// Ready says why a warning could not get from the core network to the air.
	Ready() error
}

// Sources are what the server tells of.
type Sources struct {
	Agent   Agent
	Trail   *trail.Trail
	Alarms  *trail.Alarms
	History *history.History
	Log     *logging.Logger
}

// Server is the HTTP server.
type Server struct {
	Sources
	listener net.Listener
	secrets  atomic.Pointer[secrets]
}

type secrets struct {
	token string      // empty if none is asked for
	tls   *tls.Config // nil for plain HTTP
}

// Listen binds the server's address. Clients wait until Serve. While the address
// cannot be bound an alarm stands, and Serve keeps trying.
func Listen(c config.OAM, sources Sources) *Server {
	s := &Server{Sources: sources}
	s.SetSecrets(c)
	s.listener = backoff.Listen(c.Listen.String(), func(err error) { s.Alarms.Set(report.ListenFailed, "oam.listen", err) })
	if c.TLS != nil {
		s.listener = tls.NewListener(s.listener, &tls.Config{
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.secrets.Load().tls, nil },
		})
	}
	return s
}

// SetSecrets takes a new token and certificate. It cannot turn TLS on or off.
func (s *Server) SetSecrets(c config.OAM) { s.secrets.Store(&secrets{c.Token, c.TLSConfig()}) }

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
