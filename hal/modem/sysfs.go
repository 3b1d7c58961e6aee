package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"periph.io/x/conn/v3/driver/driverreg"
	"periph.io/x/conn/v3/gpio"
	"periph.io/x/host/v3/sysfs"
)

const sysfsGPIO = "/sys/class/gpio"

// sysfsChips is for kernels that lack version 2 of the character device.
func sysfsChips(drivers *driverreg.State) (found []chip, err error) {
	folders, _ := filepath.Glob(sysfsGPIO + "/gpiochip*") // the pattern is sound
	if len(folders) == 0 {
		return nil, nil
	}
	// periph skips this driver unless the character device's has loaded.
	for _, skipped := range drivers.Skipped {
		if skipped.D.String() != "sysfs-gpio" {
			continue
		}
		if _, err := skipped.D.Init(); err != nil {
			return nil, fmt.Errorf("before Linux 5.10 pins need sysfs: %w; run as root, or with Tocsin's udev rules "+
				"and ReadWritePaths=%s /sys/devices in the systemd unit", err, sysfsGPIO)
		}
	}
	for _, folder := range folders {
		found = append(found, sysfsChip(folder))
	}
	return found, nil
}

func sysfsChip(folder string) chip {
	read := func(name string) string {
		text, _ := os.ReadFile(filepath.Join(folder, name)) // absent reads as unknown
		return strings.TrimSpace(string(text))
	}
	c := chip{label: read("label")}
	// The folder is named after its first line, and not as gpiodetect names the chip.
	if siblings, _ := filepath.Glob(folder + "/device/gpiochip*"); len(siblings) == 1 {
		c.name = filepath.Base(siblings[0])
	}
	base, _ := strconv.Atoi(read("base"))
	count, _ := strconv.Atoi(read("ngpio"))
	names := strings.Split(read("device/of_node/gpio-line-names"), "\x00")
	for i := 0; i < count && sysfs.Pins[base+i] != nil; i++ {
		pin := sysfsPin{sysfs.Pins[base+i]}
		l := chipLine{PinIO: pin, remark: ", through sysfs, which sets no pull resistor", release: pin.release, explain: pin.explain}
		if i < len(names) {
			l.name = names[i]
		}
		c.lines = append(c.lines, l)
	}
	return c
}

type sysfsPin struct{ *sysfs.Pin }

// In leaves the pull to the board's resistors.
func (p sysfsPin) In(_ gpio.Pull, edge gpio.Edge) error { return p.Pin.In(gpio.PullNoChange, edge) }

// release leaves the pin exported, so that an output keeps its inactive level.
func (p sysfsPin) release() { _ = p.Halt() }

func (p sysfsPin) explain(err error) error {
	// periph passes over the EBUSY of an export, and then misses the pin's folder.
	if _, absent := os.Stat(fmt.Sprint(sysfsGPIO, "/gpio", p.Number())); errors.Is(absent, fs.ErrNotExist) &&
		strings.Contains(err.Error(), "no such file") {
		return fmt.Errorf("is held by %s; %s", p.holder(), busyAdvice)
	}
	return unusable(err)
}

// holder reads a line such as "gpio-83  (name  |spi0 CS0  ) out hi", in which old
// kernels have no name and no bar.
func (p sysfsPin) holder() string {
	const listing = "/sys/kernel/debug/gpio"
	text, _ := os.ReadFile(listing) // only root can, and only if debugfs is mounted
	_, rest, _ := strings.Cut(string(text), fmt.Sprintf("gpio-%-3d (", p.Number()))
	if label, _, found := strings.Cut(rest, ")"); found {
		return strconv.Quote(strings.TrimSpace(label[strings.LastIndex(label, "|")+1:]))
	}
	return "a driver or program that " + listing + " names"
}
