package agent

import (
	"context"
	"errors"
	"sync"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// cbcLink joins the CBSP link to the GSM procedures.
type cbcLink struct {
	*cbsp.Link
	agent    *agent
	name     string
	stopping <-chan struct{}
	watching sync.Mutex // keeps the alarm in step with peers that come and go at once
}

func (a *agent) openCBC(s *config.GSM) (*cbcLink, error) {
	l := &cbcLink{agent: a, name: s.CBC.Connect}
	c := cbsp.LinkConfig{
		Connect: s.CBC.Connect, Allow: s.CBC.Allow, TLS: s.CBC.TLSConfig(), DeadAfter: s.CBC.DeadAfter,
		Log: a.log.WithField("link", "cbsp"),
	}
	if s.CBC.Listen.IsValid() {
		c.Listen = s.CBC.Listen.String()
		l.name = c.Listen
	}
	if s.CBC.Osmocom {
		c.Dialect = cbsp.Osmocom
	}
	for _, cell := range s.Cells {
		c.Cells = append(c.Cells, cell.CGI)
	}
	if a.capture != nil {
		c.Tap = a.capture.CBSP
	}
	var err error
	if l.Link, err = cbsp.NewLink(c); err != nil {
		return nil, err
	}
	a.onStop(func() { l.Close() })
	return l, nil
}

func (l *cbcLink) run(ctx context.Context) error {
	l.stopping = ctx.Done()
	l.watch(errNotYet)
	l.Run(ctx, l)
	return nil
}

var errNotYet = errors.New("not connected yet")

func (l *cbcLink) watch(reason error) {
	l.watching.Lock()
	defer l.watching.Unlock()
	if l.Status().Up {
		reason = nil
	}
	l.agent.alarm(report.LinkDown, "CBC "+l.name, reason)
}

// Up implements cbsp.Handler.
func (l *cbcLink) Up(peer *cbsp.Peer) {
	l.agent.bsc.Greet(peer.Greet)
	l.watch(nil)
}

// Down implements cbsp.Handler.
func (l *cbcLink) Down(_ *cbsp.Peer, reason error) {
	select {
	case <-l.stopping: // that is no fault
	default:
		l.watch(reason)
	}
}

// Handle implements cbsp.Handler. The link reads on while a reply waits, so a
// burst of requests shares one sync; it also bounds and orders the replies.
func (l *cbcLink) Handle(call *cbsp.Call) {
	reply := l.agent.bsc.Handle(call.Request, call.Peer.Addr().String(), call.Arrived)
	go func() { call.Answer(reply()) }()
}

func (l *cbcLink) report() report.Link {
	s := l.Status()
	r := report.Link{
		Technology: report.GSM, Name: l.name, Up: s.Up, Since: s.Since, Reason: s.Reason,
		Connects: s.Connects, Malformed: s.Malformed, Tolerated: s.Tolerated,
	}
	if s.Peer.IsValid() {
		r.Peer = s.Peer.String()
	}
	return r
}
