// Package modem emulates the far end of docs/modem-protocol.md: a baseband that
// sends GSMTAP in place of radio waves, and can be made to fail.
package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// MaxSpeed is the most radio time per real time. Above it, even the longest lead
// that the protocol allows leaves a host too little real time to answer a tick.
const MaxSpeed = 20

// DefaultLead is the default for Options.Lead.
const DefaultLead = 60 * time.Millisecond

// Options describe an emulator.
type Options struct {
	Speed float64       // radio time per real time; 0 means 1
	Lead  time.Duration // the real time by which a tick comes before its frame

	// These are the frames at which the first boot starts.
	FirstGSM  cbs.GSMFrame
	FirstLTE  cbs.LTEFrame
	FirstUMTS cbs.UMTSFrame

	// LTE, if set, is the emulator's own LTE cells, which it reports in version 2.
	// Otherwise it speaks version 1, and takes its cells from the host.
	LTE []LTECell

	// Welcome, if set, is what the emulator claims to be.
	Welcome *modemwire.Welcome

	// Air sends a GSMTAP datagram and reports whether it could. It does not block,
	// keep the slice or call the Emulator.
	Air func(datagram []byte) bool
	Log logrus.FieldLogger // optional
}

// Emulator is a modem. Its methods may be called at any time, from anywhere.
type Emulator struct {
	options Options
	lead    time.Duration // in radio time
	wake    chan struct{}

	mu        sync.Mutex
	clock     baseband.Clock
	link      modemwire.Link
	decoder   modemwire.Decoder
	heard     time.Time
	greeted   bool
	gsm       map[hal.Cell]*gsmCell
	lte       map[hal.Cell]*lteCell
	umts      map[hal.Cell]*umtsCell
	cells     []*cell // of all kinds
	radioDown bool
	stalled   bool
	interrupt func()
	pending   bool // the level of the interrupt line
}

// New returns an emulator that has just booted.
func New(o Options) (*Emulator, error) {
	o.Speed, o.Lead = cmp.Or(o.Speed, 1), cmp.Or(o.Lead, DefaultLead)
	if !(o.Speed >= 1 && o.Speed <= MaxSpeed) {
		return nil, fmt.Errorf("speed %v is outside 1 to %d", o.Speed, MaxSpeed)
	}
	if o.Lead < 0 || o.Lead > modemwire.MaxLead {
		return nil, fmt.Errorf("lead %v is outside 0 to %v", o.Lead, modemwire.MaxLead)
	}
	if o.Log == nil {
		o.Log = &logrus.Logger{Level: logrus.PanicLevel}
	}
	version, lteCells := uint8(modemwire.Version), modemwire.MaxCells
	if o.LTE = slices.Clone(o.LTE); len(o.LTE) > 0 {
		version, lteCells = modemwire.Version2, len(o.LTE)
	}
	o.Welcome = cmp.Or(o.Welcome, &modemwire.Welcome{
		Version: version, GSMCells: modemwire.MaxCells, LTECells: lteCells, UMTSCells: modemwire.MaxCells,
		Capabilities: modemwire.ExtendedCBCH | modemwire.TDD | modemwire.UMTS, Firmware: []byte("tocsin-lab modem"),
	})
	e := &Emulator{
		options: o, lead: min(time.Duration(float64(o.Lead)*o.Speed), modemwire.MaxLead),
		wake: make(chan struct{}, 1), clock: baseband.NewClock(o.Speed), interrupt: func() {},
	}
	e.startSession(0)
	return e, nil
}

// Run keeps the frame clock until ctx ends.
func (e *Emulator) Run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-e.wake:
		}
		e.mu.Lock()
		next := e.advance()
		timer.Reset(min(e.clock.Until(next), modemwire.Watchdog/10))
		e.mu.Unlock()
	}
}

// maxLateness is how far, in real time, the emulator catches up after being held up.
const maxLateness = 250 * time.Millisecond

// advance brings every cell up to the present, and returns when to do so again.
func (e *Emulator) advance() (next time.Duration) {
	if e.link.Session != 0 && (time.Since(e.heard) > modemwire.Watchdog || e.link.Backlog() > modemwire.MaxBacklog) {
		e.options.Log.Warn("the host has stopped listening, so the session ends")
		e.startSession(0)
	}
	now := e.clock.Now()
	next = now + time.Hour
	for _, c := range e.cells {
		if !e.stalled {
			next = min(next, c.advance(now))
		}
	}
	was := e.pending
	if e.pending = e.link.Backlog() > 0; e.pending && !was {
		e.interrupt()
	}
	return next
}

// do makes a change at the present radio time.
func (e *Emulator) do(change func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.advance()
	change()
	e.advance()
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

func (e *Emulator) startSession(s modemwire.Session) {
	e.link, e.greeted = modemwire.Link{Session: s}, false
	e.gsm, e.lte, e.umts, e.cells = map[hal.Cell]*gsmCell{}, map[hal.Cell]*lteCell{}, map[hal.Cell]*umtsCell{}, nil
}

// OnInterrupt sets what is called as the interrupt line becomes active. It does
// not block or call the Emulator.
func (e *Emulator) OnInterrupt(f func()) { e.do(func() { e.interrupt = f }) }

// Load fills in the frame for the next transfer.
func (e *Emulator) Load(f *modemwire.Frame) { e.do(func() { e.link.Load(f, false) }) }

// Take takes in the host's frame of a transfer.
func (e *Emulator) Take(f *modemwire.Frame) {
	h, payload, err := f.Decode()
	if err != nil {
		return
	}
	e.do(func() {
		if h.Start && h.Session != e.link.Session {
			e.startSession(h.Session)
		}
		if h.Session == 0 || h.Session != e.link.Session {
			return
		}
		e.heard = time.Now()
		if _, fresh := e.link.Take(h, payload); fresh {
			e.read(payload)
		}
	})
}

func (e *Emulator) read(payload []byte) {
	for len(payload) > 0 {
		m, rest, err := e.decoder.Next(payload)
		if err != nil || !e.handle(m) {
			t := modemwire.Type(payload[0])
			e.options.Log.WithField("type", t.String()).Warn("rejected a message")
			e.link.Queue(&modemwire.Reject{Refused: t, Known: !errors.Is(err, modemwire.ErrUnknown)})
		}
		payload = rest
	}
}

// handle reports whether the message was in turn. One for a cell that is not up is
// dropped with no answer: it was sent before the host heard of the fault.
func (e *Emulator) handle(m modemwire.Message) bool {
	if _, hello := m.(*modemwire.Hello); hello == e.greeted {
		return false
	}
	switch m := m.(type) {
	case *modemwire.Hello:
		e.greeted = true
		e.link.Queue(e.options.Welcome)
		e.options.Log.Info("a host said hello")
	case *modemwire.GSMCell:
		return e.openGSM(m)
	case *modemwire.LTECell:
		return len(e.options.LTE) == 0 && e.openLTE(m.Cell, m.LTECell)
	case *modemwire.LTEOpen:
		return int(m.Cell) < len(e.options.LTE) && e.openLTE(m.Cell, hal.LTECell{})
	case *modemwire.SIPeriod:
		if c := e.lte[m.Cell]; c != nil && c.up() {
			return c.setPeriod(m.Period)
		}
	case *modemwire.SIWindow:
		if c := e.lte[m.Cell]; c != nil && c.up() {
			return c.reports() && c.addSI(m)
		}
	case *modemwire.Page:
		if c := e.gsm[m.Slot.Cell]; c != nil && c.up() {
			return c.hold(m)
		}
	case *modemwire.Cancel:
		if c := e.gsm[m.Slot.Cell]; c != nil && c.up() {
			c.refuse(modemwire.Cancelled, func(slot hal.Slot) bool { return slot == m.Slot })
		}
	case *modemwire.Primary:
		if c := e.gsm[m.Cell]; c != nil && c.up() {
			c.setPrimary(m)
		}
	case *modemwire.PrimaryStop:
		if c := e.gsm[m.Cell]; c != nil && c.up() {
			c.baseband.SetPrimary(0, nil)
		}
	case *modemwire.SI:
		if c := e.lte[m.Cell]; c != nil && c.up() {
			return !c.reports() && c.addSI(&modemwire.SIWindow{SI: *m, Place: len(c.si), First: m.Subframe})
		}
	case *modemwire.Plan:
		if c := e.lte[m.Cell]; c != nil && c.up() {
			return c.hold(m)
		}
	default:
		return e.handleUMTS(m)
	}
	return true
}

// Reboot loses everything, as a crash would. The frame numbers start somewhere else.
func (e *Emulator) Reboot() {
	e.do(func() {
		e.startSession(0)
		e.options.FirstGSM = e.options.FirstGSM.Add(cbs.Hyperframe / 3)
		e.options.FirstLTE += 1_000_003
		e.options.FirstUMTS += 1_000_003
	})
}

// SetRadio makes the radio of every cell fail or work again, while the link carries on.
func (e *Emulator) SetRadio(works bool) {
	e.do(func() {
		e.radioDown = !works
		for _, c := range e.cells {
			c.followRadio()
		}
	})
}

// Stall stops the frame clock of every cell or lets it go on, while the modem says
// that all is well.
func (e *Emulator) Stall(stalled bool) { e.do(func() { e.stalled = stalled }) }

// IndicateLoad sends a CBCH load indication, if the cell is up.
func (e *Emulator) IndicateLoad(id hal.Cell, channel cbs.Channel, load hal.Load) {
	e.do(func() {
		if c := e.gsm[id]; c != nil && c.up() {
			e.link.Queue(&modemwire.Load{Cell: id, Channel: channel, Load: load})
		}
	})
}
