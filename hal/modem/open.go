package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/host/v3/sysfs"
)

const accessAdvice = "run as a user in the device's group, or install Tocsin's udev rules"

var errInUse = errors.New("another tocsin is using it; stop that first")

// openBoard opens the SPI port and every pin, and tells report how each went. It
// goes on past a fault, so that a self-test shows them all.
func (r *Radio) openBoard(report func(part, detail string, err error)) (port, error) {
	b := r.config.Board
	p := &spiPort{boot: b.BootTime, pinFailed: r.pinFailed}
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
	for which, pin := range [outputs]*Pin{
		transmitEnablePin: b.TransmitEnable, resetPin: b.Reset, statusLED: b.StatusLED, warningLED: b.WarningLED,
	} {
		if pin != nil {
			detail, err := p.openPin(*pin, func(l gpio.PinIO) error { return p.addOutput(output(which), l, pin.ActiveLow) })
			note(output(which).String(), detail, err)
		}
	}
	if pin := b.Interrupt; pin != nil {
		detail, err := p.openPin(*pin, func(l gpio.PinIO) error { return p.addInterrupt(l, pin.ActiveLow) })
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

// openPin has take set a pin up, and describes the pin.
func (p *spiPort) openPin(pin Pin, take func(gpio.PinIO) error) (detail string, err error) {
	l, err := findLine(pin)
	if err != nil {
		return "", err
	}
	p.release = append(p.release, l.release)
	if err := take(l.PinIO); err != nil {
		return "", fmt.Errorf("%v %w", pin, l.explain(err))
	}
	return pin.String() + l.remark, nil
}
