// Package abis makes a radio of any BTS that runs OsmoBTS. It stands inline on
// the RSL links between such BTSs and their BSC, adds the broadcast commands, and
// passes everything else through, so the cells go on carrying calls.
//
// A BTS queues pages, cannot take one back, and tells neither frame numbers nor
// what it has sent. But it reports an underflow whenever a slot starts and leaves
// its queue empty. So the driver keeps that queue empty: it learns the slot times
// from those reports, hands over one page just before each slot, and takes the
// next report as proof that the page has started.
package abis

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/relay"
)

// Config describes the relay and its cells.
type Config struct {
	Listen string // HOST:PORT that the BTSs' RSL links come to
	BSC    string // HOST:PORT that they are passed on to

	// Allow holds the networks that may connect; if it is empty, loopback only.
	Allow []netip.Prefix

	Cells []Cell
	Mode  Mode

	// Tap, if set, gets each page that the BTS has sent, and the paging blocks of
	// each notification once. The frame numbers are the driver's own.
	Tap hal.Tap

	Log logrus.FieldLogger // may be nil
}

// Cell is a BTS that is to broadcast. Any other BTS is only passed through.
type Cell struct {
	hal.GSMCell
	// Unit may be nil for a lone cell, which is then the first BTS to connect.
	Unit *UnitID
}

// UnitID is how a BTS names itself: its "ipa unit-id".
type UnitID struct{ Site, BTS uint16 }

// Mode is how pages are given to a BTS (TS 48.058 5.6).
type Mode uint8

const (
	// Command sends each page in one SMS BROADCAST COMMAND, and needs OsmoBTS's
	// load indications.
	Command Mode = iota

	// Request sends each page in four SMS BROADCAST REQUESTs, and needs no load
	// indications. A page counts as sent unless the BTS refuses it or is lost.
	Request
)

// Radio is the driver. It implements [hal.Radio] for GSM.
type Radio struct {
	config Config
	port   *relay.Port // nil if the agent lends one
	echo   baseband.Echo

	// Run's goroutine owns the cells and links. Others give it work to do.
	host  hal.GSMHost
	cells []*cell
	links map[*relay.Conn]*link
	work  chan func()
	wake  chan struct{}

	mu        sync.Mutex
	primaries []*hal.Primary
	cancels   []hal.Slot

	resets, badFrames, rejections atomic.Uint64
}

// New checks the configuration and binds the port. Only the agent may leave Listen
// empty, as its links are held for it.
func New(c Config) (*Radio, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	r, err := newRadio(c)
	if err == nil && c.Listen != "" {
		r.port, err = relay.Open(relay.Abis(c.Listen, c.BSC, c.Allow), c.Log)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (c *Config) check() error {
	if _, _, err := net.SplitHostPort(c.BSC); err != nil {
		return fmt.Errorf("the BSC's %w", err)
	}
	if c.Listen == c.BSC {
		return fmt.Errorf("%s is both the relay's address and the BSC's; give the relay its own", c.BSC)
	}
	units := map[UnitID]bool{}
	for i, cell := range c.Cells {
		switch {
		case cell.Unit == nil && len(c.Cells) > 1:
			return fmt.Errorf("cell %d has no unit id, which each of several cells needs", i+1)
		case cell.Unit == nil:
		case units[*cell.Unit]:
			return fmt.Errorf("two cells have the unit id %d/%d", cell.Unit.Site, cell.Unit.BTS)
		default:
			units[*cell.Unit] = true
		}
	}
	return nil
}

func newRadio(c Config) (r *Radio, err error) {
	if c.Log == nil {
		c.Log = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	}
	r = &Radio{
		config:    c,
		links:     map[*relay.Conn]*link{},
		work:      make(chan func()),
		wake:      make(chan struct{}, 1),
		primaries: make([]*hal.Primary, len(c.Cells)),
	}
	var cells []hal.GSMCell
	for i, config := range c.Cells {
		cells = append(cells, config.GSMCell)
		r.cells = append(r.cells, &cell{Cell: config, radio: r, id: hal.Cell(i)})
	}
	if c.Tap != nil {
		r.echo, err = baseband.NewEcho(cells, nil, c.Tap)
	}
	return r, err
}

// Close frees the port of a Radio that will not be run.
func (r *Radio) Close() error {
	r.port.Close()
	return nil
}

// SetAllow replaces the allow-list. Links that are up stay up, as they carry calls.
func (r *Radio) SetAllow(networks []netip.Prefix) { r.port.SetAllow(networks) }

const (
	// tickEvery is just above a quarter of a turn, and a tick may come as early as
	// tickFrom. So every fourth falls in with the wake-up that each turn needs anyway.
	tickEvery = hal.MaxTick - 10*time.Millisecond
	tickFrom  = tickEvery * 3 / 4
	// A gap this long between ticks means that the process was stalled.
	stallAfter = 4 * hal.MaxTick
)

// Run implements [hal.Radio]. When it ends, so do the links that came to Listen,
// which takes the BTSs off the air.
func (r *Radio) Run(ctx context.Context, gsm hal.GSMHost, _ hal.LTEHost) error {
	if gsm == nil {
		r.Close()
		return errors.New("there is no GSM cell to serve")
	}
	port := cmp.Or(r.port, relay.Lent(ctx))
	if port == nil {
		return errors.New("there is no address to listen on")
	}
	r.host = gsm
	// The links outlive ctx, to carry the last commands.
	linked, unlink := context.WithCancel(context.WithoutCancel(ctx))
	var following sync.WaitGroup
	following.Go(func() { port.Run(linked, follower{r, linked}, nil) })
	defer following.Wait()
	defer unlink()

	ticked := time.Now()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			for _, c := range r.cells {
				c.silence()
			}
			return nil
		case do := <-r.work:
			do()
		case <-r.wake:
		case <-timer.C:
		}
		now := time.Now()
		if elapsed := now.Sub(ticked); elapsed >= tickFrom {
			ticked = now
			r.tick(elapsed)
		}
		next := ticked.Add(tickEvery)
		r.takeOrders()
		for _, c := range r.cells {
			if due, ok := c.advance(now); ok && due.Before(next) {
				next = due
			}
		}
		timer.Reset(time.Until(next))
	}
}

func (r *Radio) tick(elapsed time.Duration) {
	r.host.Tick(elapsed)
	if elapsed >= stallAfter {
		for _, c := range r.cells {
			if !c.silentAt.IsZero() {
				c.silentAt = c.silentAt.Add(elapsed) // what the BTS said meanwhile is still unread
			}
		}
	}
}

// SetPrimary implements [hal.Radio].
func (r *Radio) SetPrimary(cell hal.Cell, p *hal.Primary) {
	r.order(func() { r.primaries[cell] = p })
}

// Cancel implements [hal.Radio]. It is too late for a page that was given for the
// slot that was due, as that goes to the BTS at once.
func (r *Radio) Cancel(slot hal.Slot) {
	if slot.Frame%halfSlot == 0 {
		r.order(func() { r.cancels = append(r.cancels, slot) })
	}
}

func (r *Radio) order(note func()) {
	r.mu.Lock()
	note()
	r.mu.Unlock()
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

func (r *Radio) takeOrders() {
	r.mu.Lock()
	for i, c := range r.cells {
		c.primary.wanted = r.primaries[i]
	}
	cancels := r.cancels
	r.cancels = nil
	r.mu.Unlock()
	for _, slot := range cancels {
		r.cells[slot.Cell].cancel(slot)
	}
}

// Health implements [hal.Radio].
func (r *Radio) Health() hal.Health {
	return hal.Health{Resets: r.resets.Load(), BadFrames: r.badFrames.Load(), Rejections: r.rejections.Load()}
}
