package modem

import (
	"context"
	"time"

	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// port is the way to a modem: an SPI port with pins, or a socket.
type port interface {
	// connect and disconnect bracket each session. After disconnect the modem has
	// been told, as far as it listens, to fall silent.
	connect(ctx context.Context) error
	disconnect()

	// transfer swaps one frame each way.
	transfer(ctx context.Context, out, in *modemwire.Frame) error

	// interrupts says when the modem has news. It is nil if the modem must be polled.
	interrupts() <-chan struct{}

	// losesInterrupts reports whether one may be lost while transfers still work.
	losesInterrupts() bool

	// bootTime is how long the modem may take to answer after connect.
	bootTime() time.Duration

	// set does nothing to a pin that is not wired.
	set(pin output, active bool)

	// close leaves every pin inactive.
	close()
}

// output is one of the pins that the driver drives.
type output int

const (
	transmitEnablePin output = iota
	resetPin
	statusLED
	warningLED
	outputs
)

func (o output) String() string {
	return [outputs]string{"transmit enable", "reset", "status LED", "warning LED"}[o]
}
