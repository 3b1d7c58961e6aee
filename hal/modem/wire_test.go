package modem

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"periph.io/x/conn/v3"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/spi"

	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// wire joins the driver to the emulator through periph's interfaces, and does
// what a bad board would. Like an SPI slave, it has its frame loaded before a
// transfer starts.
type wire struct {
	t     *testing.T
	modem *emulator.Emulator
	edges chan struct{}
	delay time.Duration // added to every transfer
	stall atomic.Int64  // how long the driver is held up at its next transfer

	mu     sync.Mutex
	random *rand.Rand
	loaded modemwire.Frame
	faults
	pins      [outputs]*outputPin
	resets    []time.Time
	readyAt   time.Time
	transfers int
}

type faults struct {
	bitErrors      float64 // the share of frames damaged, each way
	lostInterrupts float64
	// hang replaces the modem's frames until it is reset.
	hang func(out, in *modemwire.Frame)
	// tamper changes the modem's frames for good.
	tamper func(in *modemwire.Frame)
	broken bool // the port fails
}

// wiring says which pins a board has.
type wiring struct {
	noPins, noEdges, activeLow bool
	emulator                   emulator.Options
	config                     Config
	air                        hal.Tap // optional; it hears the baseband whether or not it may transmit
}

const testBootTime = 500 * time.Millisecond

// newWire returns a driver, and the wire behind it.
func newWire(t *testing.T, w wiring, air hal.Tap) (*Radio, *wire) {
	t.Helper()
	x := &wire{t: t, edges: make(chan struct{}, 16), random: rand.New(rand.NewPCG(1, 2))}
	for i := range x.pins {
		x.pins[i] = &outputPin{PinIO: gpio.INVALID, wire: x, which: output(i), activeLow: w.activeLow}
	}
	hasRoom := w.emulator.Air
	w.emulator.Air = func(datagram []byte) bool {
		if hasRoom != nil && !hasRoom(datagram) {
			return false
		}
		if w.air != nil {
			w.air(datagram)
		}
		if w.noPins || x.pins[transmitEnablePin].isActive() {
			air(datagram)
		}
		return true // a baseband cannot tell that its amplifier is off
	}
	x.modem = startEmulator(t, w.emulator)
	x.modem.OnInterrupt(func() { signal(x.edges) })

	w.config.Board = &Board{Reset: &Pin{}}
	r, err := New(w.config)
	if err != nil {
		t.Fatal(err)
	}
	r.open = func() (port, error) {
		p := &spiPort{conn: x, boot: 2 * testBootTime, pinFailed: r.pinFailed}
		if w.noPins {
			return p, nil
		}
		err := p.addInterrupt(interruptPin{gpio.INVALID, x, w}, w.activeLow)
		for i, pin := range x.pins {
			err = errors.Join(err, p.addOutput(output(i), pin, w.activeLow))
		}
		return p, err
	}
	return r, x
}

func startEmulator(t *testing.T, o emulator.Options) *emulator.Emulator {
	t.Helper()
	e, err := emulator.New(o)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { e.Run(ctx) })
	t.Cleanup(func() { stop(); running.Wait() })
	return e
}

// spiDriver is the driver on a wire, which it leaves in x.
func spiDriver(w wiring, x **wire) haltest.Driver {
	return haltest.Driver{
		LTE: true, FrameNumbers: true, Cancels: true, Bubble: true,
		New: func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) haltest.Rig {
			w.config.GSM, w.config.LTE = gsm, lte
			r, made := newWire(t, w, air)
			*x = made
			return haltest.Rig{Radio: r, Fail: made.modem.Reboot}
		},
	}
}

func (x *wire) inject(f faults) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.faults = f
}

func (x *wire) locked(f func()) {
	x.mu.Lock()
	defer x.mu.Unlock()
	f()
}

func (*wire) String() string               { return "wire" }
func (*wire) Duplex() conn.Duplex          { return conn.Full }
func (*wire) TxPackets([]spi.Packet) error { return errors.ErrUnsupported }

func (x *wire) Tx(w, r []byte) error {
	if len(w) != len(r) || len(w) > 4096 {
		x.t.Errorf("spidev would refuse a transfer of %d and %d octets", len(w), len(r))
	}
	time.Sleep(time.Duration(8*len(w))*time.Second/4e6 + x.delay + time.Duration(x.stall.Swap(0)))
	x.mu.Lock()
	defer x.mu.Unlock()
	x.transfers++
	out, in := modemwire.Frame(w), (*modemwire.Frame)(r)
	switch {
	case x.broken:
		return errors.New("input/output error")
	case x.pins[resetPin].isActive() || time.Now().Before(x.readyAt):
		*in = modemwire.Frame{}
	case x.hang != nil:
		x.hang(&out, in)
	default:
		*in = x.loaded
		if x.tamper != nil {
			x.tamper(in)
		}
		x.damage(in)
		x.damage(&out)
		x.modem.Take(&out)
		x.modem.Load(&x.loaded)
	}
	return nil
}

func (x *wire) damage(f *modemwire.Frame) {
	if x.random.Float64() >= x.bitErrors {
		return
	}
	for range 1 + x.random.IntN(3) {
		f[x.random.IntN(len(f))] ^= 1 << x.random.IntN(8)
	}
}

type interruptPin struct {
	gpio.PinIO
	wire   *wire
	wiring wiring
}

func (p interruptPin) In(_ gpio.Pull, edge gpio.Edge) error {
	if edge == gpio.NoEdge {
		return nil
	}
	if (edge == gpio.FallingEdge) != p.wiring.activeLow {
		p.wire.t.Errorf("the driver waits for %v", edge)
	}
	if p.wiring.noEdges {
		return errors.ErrUnsupported
	}
	return nil
}

func (p interruptPin) WaitForEdge(timeout time.Duration) (edge bool) {
	select {
	case <-p.wire.edges:
		p.wire.locked(func() { edge = p.wire.random.Float64() >= p.wire.lostInterrupts })
	case <-time.After(timeout):
	}
	return edge
}

type outputPin struct {
	gpio.PinIO
	wire      *wire
	which     output
	activeLow bool

	mu          sync.Mutex
	active      bool
	activations int
	stuck       bool
	glitch      bool // the next attempt to set it fails
}

func (p *outputPin) isActive() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.active
}

// In releases the line to its pull-up.
func (p *outputPin) In(gpio.Pull, gpio.Edge) error { return p.Out(gpio.High) }

func (p *outputPin) Out(level gpio.Level) error {
	active := bool(level) != p.activeLow
	p.mu.Lock()
	if p.glitch {
		p.glitch = false
		p.mu.Unlock()
		return errors.New("input/output error")
	}
	was, stuck := p.active, p.stuck
	if p.active = active && !stuck; p.active {
		p.activations++
	}
	p.mu.Unlock()
	if stuck && active {
		return errors.New("input/output error")
	}
	if x := p.wire; p.which == resetPin && was != active {
		x.modem.Reboot()
		x.locked(func() {
			x.hang, x.loaded, x.readyAt = nil, modemwire.Frame{}, time.Now().Add(testBootTime)
			if active {
				x.resets = append(x.resets, time.Now())
			}
		})
	}
	return nil
}
