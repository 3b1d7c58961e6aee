package gsm

import (
	"context"
	"fmt"
	"sync"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// technology joins the CBSP link to the procedures.
type technology struct {
	*BSC
	link     *cbsp.Link
	name     string
	stop     func()
	stopping <-chan struct{}
	watching sync.Mutex // keeps the alarm in step with peers that come and go at once
}

// Open implements ran.Open.
func Open(site ran.Site) (ran.Technology, error) {
	s := site.Settings.GSM
	if s == nil {
		// Nothing would age them, and they would go on air when GSM came back.
		site.Store.Discard(store.GSMCells, store.GSMMessages, store.GSMProgresses)
		return nil, nil
	}
	radio, err := site.Radio(s.Radio)
	if err != nil {
		return nil, err
	}
	t := &technology{stop: func() {}}
	if err := t.openLink(site, s); err != nil {
		return nil, fmt.Errorf("gsm.cbc: %w", err)
	}
	t.BSC = New(site, radio, t.link.Announce)
	return t, nil
}

func (t *technology) openLink(site ran.Site, s *config.GSM) (err error) {
	t.name = s.CBC.Connect
	c := cbsp.LinkConfig{
		Connect: s.CBC.Connect, Allow: s.CBC.Allow, TLS: s.CBC.TLSConfig(), DeadAfter: s.CBC.DeadAfter,
		Log: site.Log.WithField("link", "cbsp"),
	}
	if s.CBC.Listen.IsValid() {
		c.Listen = s.CBC.Listen.String()
		t.name = c.Listen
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
	t.link, err = cbsp.NewLink(c)
	return err
}

func (t *technology) Connect() error {
	t.stop = ran.Background(func(ctx context.Context) {
		t.stopping = ctx.Done()
		t.watch(ran.ErrNotConnected)
		t.link.Run(ctx, t)
	})
	return nil
}

func (t *technology) Disconnect() {
	t.stop()
	t.link.Close()
}

func (t *technology) Reload(next *config.Config) error {
	t.link.SetAllow(next.GSM.CBC.Allow)
	return nil
}

func (t *technology) watch(reason error) {
	t.watching.Lock()
	defer t.watching.Unlock()
	if t.link.Status().Up {
		reason = nil
	}
	t.Recorder.Set(report.LinkDown, "CBC "+t.name, reason)
}

// Up implements cbsp.Handler.
func (t *technology) Up(peer *cbsp.Peer) {
	t.BSC.Greet(peer.Greet)
	t.watch(nil)
}

// Down implements cbsp.Handler.
func (t *technology) Down(_ *cbsp.Peer, reason error) {
	select {
	case <-t.stopping: // that is no fault
	default:
		t.watch(reason)
	}
}

// Handle implements cbsp.Handler. The link reads on while a reply waits, so a
// burst of requests shares one sync; it also bounds and orders the replies.
func (t *technology) Handle(call *cbsp.Call) {
	reply := t.BSC.Handle(call.Request, call.Peer.Addr().String(), call.Arrived)
	go func() { call.Answer(reply()) }()
}

func (t *technology) Links() []report.Link {
	s := t.link.Status()
	r := report.Link{
		Technology: report.GSM, Name: t.name, Up: s.Up, Since: s.Since, Reason: s.Reason,
		Connects: s.Connects, Malformed: s.Malformed, Tolerated: s.Tolerated,
	}
	if s.Peer.IsValid() {
		r.Peer = s.Peer.String()
	}
	return []report.Link{r}
}
