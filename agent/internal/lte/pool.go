package lte

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/s1ap"
)

// pool joins the links to all MMEs to the procedures. Each link runs by itself, so
// none delays another.
type pool struct {
	*ENB
	site      ran.Site
	setup     s1ap.S1SetupRequest
	deadAfter time.Duration

	mu    sync.Mutex
	links []*mmeLink // only the agent's main goroutine changes the list
}

// Open implements ran.Open.
func Open(site ran.Site) (ran.Technology, error) {
	s := site.Settings.LTE
	if s == nil {
		site.Discard(report.LTE, kinds...)
		return nil, nil
	}
	radio, err := site.Radio(s.Radio)
	if err != nil {
		return nil, err
	}
	e := New(site, radio)
	setup := s1ap.S1SetupRequest{ENB: s.ENB, Name: s.Name, TAs: s1ap.SupportedTAs(e.Cells()), PagingCycle: s.Cells[0].Timing.PagingCycle}
	return &pool{ENB: e, site: site, setup: setup, deadAfter: s.DeadAfter}, nil
}

func (p *pool) Connect(settings *config.Config) error { return p.set(settings.LTE.MMEs) }

func (p *pool) Reload(next *config.Config) error {
	err := p.set(next.LTE.MMEs)
	if err == nil {
		p.SetAreas(next.LTE.Cells)
	}
	return err
}

// set makes the pool that of the given MMEs. A link whose settings are the same,
// but for its allow-list, stays up.
func (p *pool) set(mmes []config.MME) error {
	p.drop(func(l *mmeLink) bool { return !slices.ContainsFunc(mmes, l.isFor) })
	for i, s := range mmes {
		if slices.ContainsFunc(p.links, func(l *mmeLink) bool { return l.isFor(s) }) {
			continue
		}
		l, err := p.open(s)
		if err != nil {
			return fmt.Errorf("lte.mmes[%d]: %w", i, err)
		}
		p.mu.Lock()
		p.links = append(p.links, l)
		p.mu.Unlock()
		p.setFault(l, ran.ErrNotConnected)
		l.stop = ran.Background(l.run)
	}
	return nil
}

func (l *mmeLink) isFor(s config.MME) bool {
	s.Relay.Allow = l.settings.Relay.Allow
	return reflect.DeepEqual(s, l.settings)
}

func (p *pool) drop(unwanted func(*mmeLink) bool) {
	p.end(unwanted)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.links {
		if unwanted(l) {
			p.Recorder.Clear(report.LinkDown, l.object())
			p.Recorder.Clear(report.IdentityMismatch, l.object())
		}
	}
	p.links = slices.DeleteFunc(p.links, unwanted)
	if len(p.links) > 0 {
		p.watchCore()
	}
}

// end stops links side by side, as each may take a second to shut down.
func (p *pool) end(which func(*mmeLink) bool) {
	var stopping sync.WaitGroup
	for _, l := range p.links {
		if which(l) {
			stopping.Go(l.stop)
		}
	}
	stopping.Wait()
}

func (p *pool) Disconnect() {
	p.end(func(*mmeLink) bool { return true })
	p.mu.Lock()
	defer p.mu.Unlock()
	p.links = nil
}

func (p *pool) setFault(l *mmeLink, fault error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if (fault == nil) != (l.fault == nil) {
		l.since = time.Now()
	}
	l.fault = fault
	p.Recorder.Set(report.LinkDown, l.object(), fault)
	p.watchCore()
}

var errNoMME = errors.New("no MME is connected, so no warning can reach the LTE cells")

func (p *pool) watchCore() {
	var fault error
	if !slices.ContainsFunc(p.links, func(l *mmeLink) bool { return l.fault == nil }) {
		fault = errNoMME
	}
	p.Recorder.Set(report.CoreUnreachable, "lte", fault)
}

func (p *pool) Links() (links []report.Link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.links {
		links = append(links, l.report())
	}
	return links
}
