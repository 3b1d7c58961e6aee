package modem

import (
	"fmt"
	"time"
)

// Board says how a modem is wired to the processor. Package boards reads one
// from a profile.
type Board struct {
	Name        string
	Description string
	SPI         SPI

	// Each pin is nil if it is not wired.
	Reset          *Pin // held active to reset the modem
	Interrupt      *Pin // active while the modem has something to say
	TransmitEnable *Pin // active while the modem is in service
	StatusLED      *Pin // lit while every cell is up
	WarningLED     *Pin // lit while anything is being broadcast

	// BootTime is how long the modem may take to answer after a reset.
	BootTime time.Duration
}

// SPI is a spidev port and its settings.
type SPI struct {
	Bus, ChipSelect int
	Hertz           int
	Mode            int    // 0 to 3: clock polarity times two, plus clock phase
	Enable          string // how to make the port appear on this board
}

// Device is the port's file.
func (s SPI) Device() string { return fmt.Sprintf("/dev/spidev%d.%d", s.Bus, s.ChipSelect) }

// Pin is a GPIO line, known either by Name or by Chip and Offset. The gpioinfo
// and gpiodetect commands show them.
type Pin struct {
	Name   string
	Chip   string // a label such as pinctrl-bcm2711, or a name such as gpiochip0
	Offset int

	// ActiveLow makes an output open drain: it is driven low, or else released.
	ActiveLow bool
}

func (p Pin) String() string {
	if p.Name != "" {
		return "line " + p.Name
	}
	return fmt.Sprintf("line %d of %s", p.Offset, p.Chip)
}
