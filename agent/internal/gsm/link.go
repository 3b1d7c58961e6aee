package gsm

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// technology joins the CBSP link to the procedures.
type technology struct {
	*BSC
	site ran.Site
	link atomic.Pointer[cbcLink] // the latest; nil before Connect
}

// Open implements ran.Open.
func Open(site ran.Site) (ran.Technology, error) {
	if site.Settings.GSM == nil {
		site.Discard(report.GSM, kinds...)
		return nil, nil
	}
	radio, err := site.Radio(site.Settings.GSM.Radio)
	if err != nil {
		return nil, err
	}
	return &technology{BSC: New(site, radio), site: site}, nil
}

func (t *technology) Connect(settings *config.Config) error {
	l := &cbcLink{bsc: t.BSC, peers: map[*cbsp.Peer]*CBC{}}
	if err := l.open(t.site, settings.GSM); err != nil {
		return fmt.Errorf("gsm.cbc: %w", err)
	}
	l.stop = ran.Background(l.run)
	t.link.Store(l)
	return nil
}

func (t *technology) Disconnect() {
	if l := t.link.Load(); l != nil {
		l.stop()
	}
}

func (t *technology) Reload(next *config.Config) error {
	t.link.Load().SetAllow(next.GSM.CBC.Allow)
	return nil
}

func (t *technology) Links() []report.Link { return []report.Link{t.link.Load().report()} }

// cbcLink is the link to the CBC, from Connect until Disconnect.
type cbcLink struct {
	*cbsp.Link
	bsc      *BSC
	name     string
	stop     func()
	stopping <-chan struct{}

	mu    sync.Mutex // keeps the alarm in step with peers that come and go at once
	peers map[*cbsp.Peer]*CBC
}

func (l *cbcLink) open(site ran.Site, s *config.GSM) (err error) {
	l.name = s.CBC.Connect
	c := cbsp.LinkConfig{
		Connect: s.CBC.Connect, Allow: s.CBC.Allow, TLS: s.CBC.TLSConfig(), DeadAfter: s.CBC.DeadAfter,
		Log: site.Log.WithField("link", "cbsp"),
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
	if site.Capture != nil {
		c.Tap = site.Capture.CBSP
	}
	l.Link, err = cbsp.NewLink(c)
	return err
}

func (l *cbcLink) run(ctx context.Context) {
	l.stopping = ctx.Done()
	l.watch(ran.ErrNotConnected)
	l.Run(ctx, l)
}

func (l *cbcLink) watch(reason error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.Status().Up {
		reason = nil
	}
	l.bsc.SetLinkUp(reason == nil)
	l.bsc.Recorder.Set(report.LinkDown, "CBC "+l.name, reason)
}

// Up implements cbsp.Handler.
func (l *cbcLink) Up(peer *cbsp.Peer) {
	l.mu.Lock()
	l.peers[peer] = l.bsc.Join(peer.Addr().String(), peer.Greet, peer.Announce)
	l.mu.Unlock()
	l.watch(ran.ErrNotConnected)
}

// Down implements cbsp.Handler.
func (l *cbcLink) Down(peer *cbsp.Peer, reason error) {
	l.mu.Lock()
	l.peers[peer].Leave()
	delete(l.peers, peer)
	l.mu.Unlock()
	select {
	case <-l.stopping: // that is no fault
	default:
		l.watch(reason)
	}
}

// Handle implements cbsp.Handler. The link reads on while a reply waits, so a
// burst of requests shares one sync; it also bounds and orders the replies.
func (l *cbcLink) Handle(call *cbsp.Call) {
	if reply := l.bsc.Handle(call.Request, call.Peer.Addr().String(), call.Arrived); reply != nil {
		go func() { call.Answer(reply()) }()
	}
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
