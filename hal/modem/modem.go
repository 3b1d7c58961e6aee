// Package modem drives a baseband that speaks the protocol of
// docs/modem-protocol.md, over SPI and GPIO or over a socket. One Radio serves
// the modem's GSM, UMTS and LTE cells over one link.
//
// The link runs in sessions. Each starts with an empty modem, which the driver
// loads with its cells and their standing state. Any fault ends the session, so
// there is one way to recover, and it is the way that every start takes.
package modem

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// Config describes a modem. Exactly one of Board and Socket is set.
type Config struct {
	GSM []hal.GSMCell
	LTE []hal.LTECell

	Board  *Board
	Socket Socket

	Tap hal.Tap            // optional; it gets what the modem has confirmed
	Log logrus.FieldLogger // optional

	UMTS []hal.UMTSCell
}

// Socket is where a modem listens, as net.Dial takes it.
type Socket struct{ Network, Address string }

func (s Socket) String() string { return s.Network + ":" + s.Address }

// The waits between sessions. The least is also the shortest reset pulse.
const (
	minRetry = 100 * time.Millisecond
	maxRetry = 10 * time.Second

	// maxRedial is for a socket on which nobody answers. Trying it disturbs nothing,
	// and a stack that has just started is on air with no warnings until we do.
	maxRedial = time.Second

	// stableAfter is how long a session must last for the waits to start again
	// from the least.
	stableAfter = 30 * time.Second
)

// Radio is a hal.UMTSRadio.
type Radio struct {
	config Config
	echo   baseband.Echo
	open   func() (port, error)
	wake   chan struct{}
	umts   hal.UMTSHost

	pinFailed func(output, error)

	resets, badFrames, retransmissions, rejections atomic.Uint64

	mu        sync.Mutex
	primaries []*hal.Primary
	etws      []*hal.ETWS
	cancels   []hal.Slot
}

// New checks c and returns a driver that is ready to Run, once. It touches no
// port or pin.
func New(c Config) (*Radio, error) {
	if c.Log == nil {
		c.Log = &logrus.Logger{Level: logrus.PanicLevel}
	}
	r := &Radio{config: c, wake: make(chan struct{}, 1), primaries: make([]*hal.Primary, len(c.GSM)), etws: make([]*hal.ETWS, len(c.UMTS))}
	r.pinFailed = func(_ output, err error) { c.Log.WithError(err).Error("a pin failed") }
	switch {
	case max(len(c.GSM), len(c.LTE), len(c.UMTS)) > modemwire.MaxCells:
		return nil, fmt.Errorf("modem: a modem has at most %d cells of each technology", modemwire.MaxCells)
	case (c.Board == nil) == (c.Socket == Socket{}):
		return nil, errors.New("modem: give either a board or a socket")
	case c.Board != nil:
		_, _ = chips() // before the caller opens its links, for the reasons in loadDrivers; Run reports a fault
		r.open = func() (port, error) { return r.openBoard(func(string, string, error) {}) }
	default:
		r.open = func() (port, error) { return newSocketPort(c.Socket), nil }
	}
	var err error
	if r.echo, err = baseband.NewEcho(c.GSM, c.LTE, c.Tap, c.UMTS...); err != nil {
		return nil, fmt.Errorf("modem: %w", err)
	}
	return r, nil
}

// Run implements hal.Radio. It fails only if the board's SPI port or pins cannot
// be opened; a modem that does not answer is tried again for ever.
func (r *Radio) Run(ctx context.Context, gsm hal.GSMHost, lte hal.LTEHost) error {
	p, err := r.open()
	if err != nil {
		return fmt.Errorf("modem: %w", err)
	}
	defer p.close()

	ctx, stop := context.WithCancel(ctx)
	var clocks sync.WaitGroup
	defer clocks.Wait()
	defer stop()
	h := hosts{gsm: gsm, lte: lte, umts: r.umts}
	if len(r.config.GSM) > 0 {
		h.gsmClock = newClock(gsm)
		clocks.Go(func() { h.gsmClock.coast(ctx) })
	}
	if len(r.config.LTE) > 0 {
		h.lteClock = newClock(lte)
		clocks.Go(func() { h.lteClock.coast(ctx) })
	}
	if len(r.config.UMTS) > 0 {
		h.umtsClock = newClock(h.umts)
		clocks.Go(func() { h.umtsClock.coast(ctx) })
	}

	retry, redial := backoff.Backoff{Min: minRetry, Max: maxRetry}, backoff.Backoff{Min: minRetry, Max: maxRedial}
	for told := ""; ; {
		s := newSession(r, p, h)
		err := s.run(ctx)
		if ctx.Err() != nil {
			s.end(nil)
			return nil
		}
		r.resets.Add(1)
		s.end(err)
		if s.age > stableAfter {
			retry.Reset()
		}
		waits := &retry
		if s.welcomed {
			told = ""
			redial.Reset()
		} else if r.config.Board == nil {
			waits = &redial
		}
		delay := waits.Next()
		if waits == &retry || err.Error() != told {
			r.config.Log.WithError(err).WithField("retry_in", delay.Round(time.Millisecond)).Error("the modem failed")
		}
		if !s.welcomed && err.Error() != told {
			told = err.Error()
			r.keepAllDown(h, err)
		}
		// A modem that has just restarted by itself gains nothing from a reset.
		p.set(resetPin, !errors.Is(err, errRestarted))
		if !backoff.Sleep(ctx, delay) {
			return nil
		}
		p.set(resetPin, false)
	}
}

// keepAllDown gives the hosts the reason why no session has come as far as the cells.
func (r *Radio) keepAllDown(h hosts, reason error) {
	tell := func(host hal.Host, cells int) {
		if host, ok := host.(hal.ReasonHost); ok {
			for id := range hal.Cell(cells) {
				host.CellStaysDown(id, reason)
			}
		}
	}
	tell(h.gsm, len(r.config.GSM))
	tell(h.lte, len(r.config.LTE))
	tell(h.umts, len(r.config.UMTS))
}

// hosts are what outlasts a session.
type hosts struct {
	gsm                           hal.GSMHost
	lte                           hal.LTEHost
	umts                          hal.UMTSHost
	gsmClock, lteClock, umtsClock *clock
}

// SetPrimary implements hal.Radio.
func (r *Radio) SetPrimary(cell hal.Cell, p *hal.Primary) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.primaries[cell] = p
	signal(r.wake)
}

// Cancel implements hal.Radio. It works if it reaches the modem before the page's
// first block.
func (r *Radio) Cancel(slot hal.Slot) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.cancels, slot) {
		r.cancels = append(r.cancels, slot)
		signal(r.wake)
	}
}

// Health implements hal.Radio. Resets counts every session that failed, whether or
// not the modem ever answered.
func (r *Radio) Health() hal.Health {
	return hal.Health{
		Resets: r.resets.Load(), BadFrames: r.badFrames.Load(),
		Retransmissions: r.retransmissions.Load(), Rejections: r.rejections.Load(),
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
