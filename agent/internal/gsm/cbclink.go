package gsm

import (
	"context"
	"errors"
	"sync"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
)

var errNoCBC = errors.New("no CBC is connected, so no warning can reach the GSM cells")

var errDialect = errors.New("the CBC speaks Osmocom's dialect, and periods that it sent before showing that may have been misread; set gsm.cbc.dialect: osmocom")

// cbcLinks are the one link that listens, or a link to each CBC, from Connect until
// Disconnect. A standby CBC is served like the active one, as only they know which is which.
type cbcLinks struct {
	bsc      *BSC
	each     []*cbcLink
	stop     func()
	stopping <-chan struct{}
	watching sync.Mutex // keeps the alarms in step with peers that come and go at once
}

func (all *cbcLinks) add(c cbsp.LinkConfig) (err error) {
	l := &cbcLink{bsc: all.bsc, name: c.Listen + c.Connect, dialect: c.Dialect, peers: map[*cbsp.Peer]*CBC{}}
	all.each, c.Changed = append(all.each, l), all.watch
	l.Link, err = cbsp.NewLink(c)
	return err
}

func (all *cbcLinks) run(ctx context.Context) {
	all.stopping = ctx.Done()
	all.watch()
	var running sync.WaitGroup
	for _, l := range all.each {
		running.Go(func() { l.Run(ctx, l) })
	}
	running.Wait()
}

func (all *cbcLinks) watch() {
	all.watching.Lock()
	defer all.watching.Unlock()
	select {
	case <-all.stopping: // that is no fault
		return
	default:
	}
	unreachable := errNoCBC
	for _, l := range all.each {
		var down, mismatch error
		s := l.Status()
		if !s.Up {
			down = errors.New(s.Reason)
		}
		if s.Dialect != l.dialect {
			mismatch = errDialect
		}
		all.bsc.Recorder.Set(report.LinkDown, "CBC "+l.name, down)
		all.bsc.Recorder.Set(report.DialectMismatch, "CBC "+l.name, mismatch)
		if s.Up {
			unreachable = nil
		}
	}
	all.bsc.Recorder.Set(report.CoreUnreachable, string(report.GSM), unreachable)
	all.bsc.SetLinkUp(unreachable == nil)
}

// cbcLink hands one link's peers and requests to the procedures.
type cbcLink struct {
	*cbsp.Link
	bsc     *BSC
	name    string
	dialect cbsp.Dialect // as configured

	mu    sync.Mutex
	peers map[*cbsp.Peer]*CBC
}

// Up implements cbsp.Handler.
func (l *cbcLink) Up(peer *cbsp.Peer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.peers[peer] = l.bsc.Join(peer.Addr().String(), peer.Greet, peer.Announce)
}

// Down implements cbsp.Handler.
func (l *cbcLink) Down(peer *cbsp.Peer, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.peers[peer].Leave()
	delete(l.peers, peer)
}

// Handle implements cbsp.Handler. The link reads on while a reply waits, so a
// burst of requests shares one sync; it also bounds and orders the replies.
func (l *cbcLink) Handle(call *cbsp.Call) {
	if reply := l.bsc.Handle(call.Request, call.Peer.String(), call.Arrived); reply != nil {
		go l.bsc.Store.Answer(func() { call.Answer(reply()) })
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
