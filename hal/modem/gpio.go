package modem

import (
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/gpioioctl"
)

// chip is a GPIO controller, behind either of the kernel's interfaces.
type chip struct {
	name, label string
	lines       []chipLine
}

// chipLine is a line that has not yet been taken.
type chipLine struct {
	gpio.PinIO
	name    string
	remark  string // for the self-test
	release func()
	explain func(error) error // adds the remedy to a failure to take it
}

// chips has periph look for GPIO chips, once: as character devices, or through
// sysfs where the kernel is older than Linux 5.10.
var chips = sync.OnceValues(func() ([]chip, error) {
	drivers := loadDrivers()
	if len(gpioioctl.Chips) > 0 {
		return deviceChips(), nil
	}
	if err := deviceAccess(); err != nil {
		return nil, err
	}
	return sysfsChips(drivers)
})

// loadDrivers shields the process from periph 3.8.5's way with descriptors.
func loadDrivers() *driverreg.State {
	// It complains through the standard logger, which would break a JSON log.
	defer log.SetOutput(log.Writer())
	log.SetOutput(io.Discard)

	// It closes descriptor 0 if a chip has two names, as on Raspberry Pi OS. The next
	// line would get that number, which periph takes to mean "not open".
	if stdin, err := unix.FcntlInt(0, unix.F_DUPFD_CLOEXEC, 3); err == nil {
		defer func() {
			if lowest, err := unix.Dup(stdin); err == nil && lowest != 0 {
				unix.Close(lowest)
			}
			unix.Close(stdin)
		}()
	}
	drivers, _ := driverreg.Init() // it fails only if drivers depend on one another in a circle

	// It leaves a chip that it cannot use to the collector, which then closes its
	// descriptor twice. Let that happen before the number can be a link's.
	if len(gpioioctl.Chips) < len(devices()) {
		runtime.GC()
		time.Sleep(10 * time.Millisecond)
	}
	return drivers
}

func devices() []string {
	names, _ := filepath.Glob("/dev/gpiochip*") // the pattern is sound
	return names
}

// deviceAccess tells whether periph has passed over a chip that it may not open.
func deviceAccess() error {
	for _, device := range devices() {
		f, err := os.Open(device)
		if err != nil {
			return fmt.Errorf("%w; %s", err, accessAdvice)
		}
		f.Close()
	}
	return nil
}

func deviceChips() (found []chip) {
	for _, device := range gpioioctl.Chips {
		c := chip{name: device.Name(), label: device.Label()}
		for _, l := range device.Lines() {
			holder := l.Consumer()
			c.lines = append(c.lines, chipLine{PinIO: l, name: l.Name(), release: l.Close, explain: func(err error) error {
				if holder != "" { // periph keeps only the text of EBUSY
					return fmt.Errorf("is held by %q; %s", holder, busyAdvice)
				}
				return unusable(err)
			}})
		}
		found = append(found, c)
	}
	return found
}

const busyAdvice = "stop that program, take the pin from that driver in the device tree, or choose another line in the board profile"

func unusable(err error) error {
	return fmt.Errorf("cannot be set: %w; check that the device tree makes the pin a GPIO", err)
}

func findLine(pin Pin) (chipLine, error) {
	found, err := chips()
	if err != nil {
		return chipLine{}, err
	}
	var labels []string
	for _, c := range found {
		labels = append(labels, c.label)
		switch {
		case pin.Name != "":
			for _, l := range c.lines {
				if l.name == pin.Name {
					return l, nil
				}
			}
		case pin.Chip != c.label && pin.Chip != c.name:
		case pin.Offset < 0 || pin.Offset >= len(c.lines):
			return chipLine{}, fmt.Errorf("%s has lines 0 to %d only; mend the board profile", pin.Chip, len(c.lines)-1)
		default:
			return c.lines[pin.Offset], nil
		}
	}
	if err := deviceAccess(); err != nil {
		return chipLine{}, err
	}
	if len(found) == 0 {
		return chipLine{}, errors.New("the kernel offers no GPIO; use one with CONFIG_GPIO_CDEV or CONFIG_GPIO_SYSFS, or leave the pin out of the board profile")
	}
	return chipLine{}, fmt.Errorf("there is no %v; the chips here are %s, and gpioinfo lists their lines; check that the profile is for this board",
		pin, strings.Join(labels, ", "))
}
