package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/sirupsen/logrus"
)

// Relay is a set of links.
type Relay struct {
	log     logrus.FieldLogger
	started time.Time
	clock   stallClock
	garbage garbage
	stop    context.CancelFunc
	ticking sync.WaitGroup

	mu    sync.Mutex
	links []*link
	// retired links are no longer wanted, but carry calls until all others listen.
	retired []*link
}

// New returns a relay with no links. Close must follow.
func New(log logrus.FieldLogger) *Relay {
	ctx, stop := context.WithCancel(context.Background())
	r := &Relay{log: log, started: time.Now(), stop: stop}
	r.garbage.due = make(chan struct{}, 1)
	r.ticking.Go(func() {
		r.clock.tick(time.Now())
		everyTick(ctx, func() { r.clock.tick(time.Now()) })
	})
	r.ticking.Go(func() {
		everyTick(ctx, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.settle()
		})
	})
	return r
}

// Set makes the links those given. A link that keeps its listener and its core keeps
// its connections, and no link is dropped until all the new ones listen. If one cannot,
// a strict Set changes nothing and fails; otherwise that link tries again and again.
func (r *Relay) Set(specs []Spec, strict bool) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	unwanted := slices.Concat(r.links, r.retired)
	var links, fresh []*link
	for _, s := range specs {
		if i := find(unwanted, s); i >= 0 {
			links, unwanted = append(links, unwanted[i]), slices.Delete(unwanted, i, i+1)
			continue
		}
		l, err := newLink(s, r.log)
		if err != nil {
			return err
		}
		l.clock, l.garbage = &r.clock, &r.garbage
		links, fresh = append(links, l), append(fresh, l)
	}
	for _, l := range fresh {
		if err := l.bind(); err != nil && strict && inTheWay(unwanted, l, err) < 0 {
			closeAll(fresh)
			return err
		}
	}
	for _, l := range fresh {
		if l.isBound() {
			l.serve()
		}
	}
	for i, l := range links {
		l.update(specs[i])
	}
	r.links, r.retired = links, unwanted
	r.settle()
	return nil
}

// settle binds the links that have no listener, and then drops the retired ones.
func (r *Relay) settle() {
	settled := true
	for _, l := range r.links {
		if l.isBound() {
			continue
		}
		err := l.bind()
		if i := inTheWay(r.retired, l, err); i >= 0 {
			r.retired[i].close()
			r.retired = slices.Delete(r.retired, i, i+1)
			err = l.bind()
		}
		if err == nil {
			l.serve()
		}
		settled = settled && err == nil
	}
	if settled {
		closeAll(r.retired)
		r.retired = nil
	}
}

// inTheWay finds the old link that holds a new one's port, as when an address is
// widened to 0.0.0.0. That one has to go first.
func inTheWay(old []*link, l *link, err error) int {
	return slices.IndexFunc(old, func(o *link) bool {
		return errors.Is(err, syscall.EADDRINUSE) && o.isBound() && o.settings().overlaps(l.settings())
	})
}

func find(links []*link, s Spec) int {
	return slices.IndexFunc(links, func(l *link) bool { return l.settings().is(s) })
}

// closeAll works side by side, as each link may take a second.
func closeAll(links []*link) {
	var closing sync.WaitGroup
	for _, l := range links {
		closing.Go(l.close)
	}
	closing.Wait()
}

func (r *Relay) attach(s Spec, tap bool) (*attachment, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := find(r.links, s)
	if i < 0 {
		return nil, fmt.Errorf("the relay has no link %v", s)
	}
	return r.links[i].attach(tap), nil
}

// HasAgent reports whether an agent is attached to any link. It hangs if a link does.
func (r *Relay) HasAgent() bool { return r.count(func(l *link) bool { return l.agent != nil }) > 0 }

func (r *Relay) isIdle() bool { return r.count(func(l *link) bool { return len(l.pairs) > 0 }) == 0 }

func (r *Relay) count(which func(*link) bool) (n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range slices.Concat(r.links, r.retired) {
		l.mu.Lock()
		if which(l) {
			n++
		}
		l.mu.Unlock()
	}
	return n
}

// Close sends what is queued, and ends every link.
func (r *Relay) Close() {
	r.stop()
	r.ticking.Wait()
	_ = r.Set(nil, false) // there is nothing to bind
}
