package modem

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/host/v3/gpioioctl"
	"periph.io/x/host/v3/sysfs"
)

const accessAdvice = "run as a user in the device's group, or install Tocsin's udev rules"

var errInUse = errors.New("another tocsin is using it; stop that first")

// openBoard opens the SPI port and every pin, and tells report how each went. It
// goes on past a fault, so that a self-test shows them all.
func openBoard(b *Board, report func(part, detail string, err error)) (port, error) {
	p := &spiPort{boot: b.BootTime}
	var faults []error
	note := func(part, detail string, err error) {
		if report(part, detail, err); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", part, err))
		}
	}

	err := p.openSPI(b.SPI)
	note("SPI port", fmt.Sprintf("%s, mode %d, %v", b.SPI.Device(), b.SPI.Mode, b.SPI.frequency()), err)
	if errors.Is(err, errInUse) {
		return nil, faults[0] // and so are the pins
	}
	for _, use := range []struct {
		part  string
		pin   *Pin
		which output
	}{
		{"transmit enable", b.TransmitEnable, transmitEnablePin},
		{"reset", b.Reset, resetPin},
		{"status LED", b.StatusLED, statusLED},
		{"warning LED", b.WarningLED, warningLED},
	} {
		if use.pin != nil {
			note(use.part, use.pin.String(), p.openPin(*use.pin, func(l *gpioioctl.GPIOLine) error {
				return p.addOutput(use.which, l, use.pin.ActiveLow)
			}))
		}
	}
	if pin := b.Interrupt; pin != nil {
		err := p.openPin(*pin, func(l *gpioioctl.GPIOLine) error { return p.addInterrupt(l, pin.ActiveLow) })
		detail := pin.String()
		if p.edges == nil {
			detail += ", which cannot report edges, so the modem is polled"
		}
		note("interrupt", detail, err)
	}
	if len(faults) > 0 {
		p.close()
		return nil, errors.Join(faults...)
	}
	return p, nil
}

func (s SPI) frequency() physic.Frequency { return physic.Frequency(s.Hertz) * physic.Hertz }

func (p *spiPort) openSPI(s SPI) error {
	// spidev lets anyone share a port, and a second session would end the first.
	lock, err := os.OpenFile(s.Device(), os.O_RDWR, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist) && s.Enable != "":
		return fmt.Errorf("%s does not exist; %s", s.Device(), s.Enable)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s does not exist; enable the port in the device tree, and load the spidev module", s.Device())
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; %s", err, accessAdvice)
	case err != nil:
		return err
	}
	if errors.Is(syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		lock.Close()
		return fmt.Errorf("%s: %w", s.Device(), errInUse)
	}
	p.release = append(p.release, func() { lock.Close() })

	device, err := sysfs.NewSPI(s.Bus, s.ChipSelect)
	if err != nil {
		return err
	}
	p.release = append(p.release, func() { device.Close() })
	if p.conn, err = device.Connect(s.frequency(), spi.Mode(s.Mode), 8); err != nil {
		return fmt.Errorf("%w; check spi.mode and spi.hz in the board profile", err)
	}
	return nil
}

func (p *spiPort) openPin(pin Pin, take func(*gpioioctl.GPIOLine) error) error {
	l, err := findLine(pin)
	if err != nil {
		return err
	}
	holder := l.Consumer()
	p.release = append(p.release, l.Close)
	switch err := take(l); {
	case err != nil && holder != "": // periph keeps only the text of EBUSY
		return fmt.Errorf("%v is held by %q; stop that program or driver, or choose another line in the board profile", pin, holder)
	case err != nil:
		return fmt.Errorf("%v: %w; check that the device tree makes the pin a GPIO", pin, err)
	}
	return nil
}

func findLine(pin Pin) (*gpioioctl.GPIOLine, error) {
	var labels []string
	for _, chip := range chips() {
		labels = append(labels, chip.Label())
		switch {
		case pin.Name != "":
			if l := chip.ByName(pin.Name); l != nil {
				return l, nil
			}
		case pin.Chip != chip.Label() && pin.Chip != chip.Name():
		case pin.Offset >= chip.LineCount():
			return nil, fmt.Errorf("%s has lines 0 to %d only; mend the board profile", pin.Chip, chip.LineCount()-1)
		default:
			return chip.ByNumber(pin.Offset), nil
		}
	}
	return nil, whyNoLine(pin, labels)
}

// chips has periph look for GPIO chips, once. It complains through the standard
// logger, which would break a JSON log and say less than whyNoLine does.
var chips = sync.OnceValue(func() []*gpioioctl.GPIOChip {
	defer log.SetOutput(log.Writer())
	log.SetOutput(io.Discard)
	_, _ = driverreg.Init() // it fails only if drivers depend on one another in a circle
	return gpioioctl.Chips
})

func whyNoLine(pin Pin, labels []string) error {
	const otherwise = "or leave the pin out of the board profile"
	devices, _ := filepath.Glob("/dev/gpiochip*")
	for _, device := range devices {
		f, err := os.Open(device)
		if err != nil {
			return fmt.Errorf("%w; %s", err, accessAdvice)
		}
		f.Close()
	}
	switch {
	case len(devices) == 0:
		return errors.New("there is no /dev/gpiochip*; use a kernel with CONFIG_GPIO_CDEV, " + otherwise)
	case len(labels) == 0:
		return errors.New("the kernel's GPIO interface is older than Linux 5.10; use a newer kernel, " + otherwise)
	default:
		return fmt.Errorf("there is no %v; the chips here are %s, and gpioinfo lists their lines; check that the profile is for this board",
			pin, strings.Join(labels, ", "))
	}
}
