package modem

import (
	"context"
	"fmt"
	"sync"
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/spi"

	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// transferGap is the time that firmware is promised between two transfers, to
// read one frame and load the next.
const transferGap = 250 * time.Microsecond

// spiPort is a modem on SPI.
type spiPort struct {
	conn    spi.Conn
	boot    time.Duration
	pins    [outputs]line
	release []func() // undo the opening, last first

	pinFailed func(output, error) // hears of every failure to set a pin that is open

	pinErr       error // from set, for the next transfer to report
	lastTransfer time.Time
	edges        chan struct{}
}

// line is a pin and its polarity.
type line struct {
	gpio.PinIO
	activeLow bool
	active    bool
}

// drive sets an output. An active-low one is open drain, since periph can make a
// line an output only by way of low, which would reset the modem at every start.
func (l *line) drive(active bool) error {
	l.active = active
	if l.activeLow && !active {
		return l.In(gpio.PullUp, gpio.NoEdge)
	}
	return l.Out(gpio.Level(active != l.activeLow))
}

// addOutput takes a pin and makes it inactive.
func (p *spiPort) addOutput(which output, pin gpio.PinIO, activeLow bool) error {
	l := line{PinIO: pin, activeLow: activeLow}
	if err := l.drive(false); err != nil {
		return err
	}
	p.pins[which] = l
	return nil
}

// edgeWait bounds each wait for an edge, as Halt is not safe beside WaitForEdge.
const edgeWait = 200 * time.Millisecond

// addInterrupt takes the interrupt pin and watches it. If it cannot report edges,
// the modem is polled.
func (p *spiPort) addInterrupt(pin gpio.PinIO, activeLow bool) error {
	pull, edge := gpio.PullDown, gpio.RisingEdge
	if activeLow {
		pull, edge = gpio.PullUp, gpio.FallingEdge
	}
	if pin.In(pull, edge) != nil {
		return pin.In(pull, gpio.NoEdge)
	}
	p.edges = make(chan struct{}, 1)
	ctx, stop := context.WithCancel(context.Background())
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for ctx.Err() == nil {
			if pin.WaitForEdge(edgeWait) {
				signal(p.edges)
			}
			time.Sleep(transferGap) // a chattering or broken line must not take a core
		}
	})
	p.release = append(p.release, func() { stop(); watcher.Wait() })
	return nil
}

func (p *spiPort) connect(context.Context) error { return nil }

// farewells is how often the end of a session is sent before the modem's watchdog
// is left to do the job.
const farewells = 8

func (p *spiPort) disconnect() {
	var out, in modemwire.Frame
	out.Encode(modemwire.Header{Start: true}, nil)
	for range farewells {
		if p.exchange(&out, &in) != nil {
			return
		}
		if h, _, err := in.Decode(); err == nil && h.Session == 0 {
			return
		}
	}
}

func (p *spiPort) transfer(_ context.Context, out, in *modemwire.Frame) error {
	if err := p.pinErr; err != nil {
		p.pinErr = nil
		return err
	}
	return p.exchange(out, in)
}

func (p *spiPort) exchange(out, in *modemwire.Frame) error {
	time.Sleep(transferGap - time.Since(p.lastTransfer))
	err := p.conn.Tx(out[:], in[:])
	p.lastTransfer = time.Now()
	return err
}

func (p *spiPort) interrupts() <-chan struct{} { return p.edges }

func (p *spiPort) losesInterrupts() bool { return true }

func (p *spiPort) bootTime() time.Duration { return p.boot }

func (p *spiPort) set(pin output, active bool) {
	l := &p.pins[pin]
	if l.PinIO == nil || l.active == active {
		return
	}
	// A dead LED is no reason to stop a warning. A transmitter that was not
	// enabled is: the modem would confirm pages that nobody heard.
	if err := p.drive(pin, active); err != nil && pin == transmitEnablePin && active {
		p.pinErr = err
	}
}

func (p *spiPort) drive(pin output, active bool) error {
	err := p.pins[pin].drive(active)
	if err != nil {
		verb := "clear"
		if active {
			verb = "set"
		}
		err = fmt.Errorf("cannot %s %v: %w", verb, pin, err)
		p.pinFailed(pin, err)
	}
	return err
}

func (p *spiPort) close() {
	for pin, l := range p.pins {
		if l.PinIO != nil {
			_ = p.drive(output(pin), false) // even if it should be so already: set may have failed
		}
	}
	for i := len(p.release) - 1; i >= 0; i-- {
		p.release[i]()
	}
}
