//go:build interop

package modem

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/boards"
	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/test/internal/guest"
)

// TestOnASabreLite runs the tests in the folder "inside" on an emulated board,
// whose SPI and GPIO go through Linux's own drivers.
func TestOnASabreLite(t *testing.T) {
	const ecspi2 = "/soc/bus@2000000/spba-bus@2000000/spi@200c000"
	m, tree := guest.SabreLite, filepath.Join(t.TempDir(), "board.dtb")
	run(t, "cp", m.DeviceTree(t), tree)
	run(t, "fdtput", "-ts", tree, ecspi2, "status", "okay")
	run(t, "fdtput", "-pts", tree, ecspi2+"/modem@0", "compatible", "tocsin,modem")
	run(t, "fdtput", tree, ecspi2+"/modem@0", "reg", "0")
	run(t, "fdtput", tree, ecspi2+"/modem@0", "spi-max-frequency", "4000000")
	run(t, "fdtput", "-ts", tree, "/soc/bus@2000000/gpio@20b0000", "gpio-line-names", "MODEM_RESET")

	t.Log(guest.Run(t, guest.Options{
		Machine: m, DeviceTree: tree,
		Modules: append([]string{"gpio-mxc", "spi-imx", "spidev"}, guest.SCTP...),
		Files: map[string]string{
			"/tocsin": m.Build(t, "./cmd/tocsin"),
			"/test":   m.BuildTest(t, "./test/interop/modem/inside"),
		},
		Command: []string{"/test", "-test.v"},
	}))
}

// No other board is emulated, but their device trees can say that the pins exist.
func TestTheOtherProfilesNameLinesOfTheirBoards(t *testing.T) {
	folder := filepath.Dir(guest.SabreLite.DeviceTree(t))
	for _, c := range []struct{ profile, tree, controller, chip string }{
		{"beaglebone-black", "am335x-boneblack.dtb", "", ""},
		{"raspberry-pi-4", "bcm2711-rpi-4-b.dtb", "/soc/gpio@7e200000", "pinctrl-bcm2711"},
		{"raspberry-pi-4", "bcm2711-rpi-cm4-io.dtb", "/soc/gpio@7e200000", "pinctrl-bcm2711"},
	} {
		b, err := boards.Load(c.profile)
		must(t, err)
		tree := filepath.Join(folder, c.tree)
		for _, pin := range []*modem.Pin{b.Reset, b.Interrupt, b.TransmitEnable, b.StatusLED, b.WarningLED} {
			var ok bool
			if pin.Name != "" {
				octets, err := os.ReadFile(tree)
				must(t, err)
				ok = bytes.Count(octets, []byte("\x00"+pin.Name+"\x00")) == 1
			} else {
				// A line that the board uses for something else has that for its name.
				names := strings.Fields(run(t, "fdtget", tree, c.controller, "gpio-line-names"))
				ok = pin.Chip == c.chip && names[pin.Offset] == fmt.Sprint("GPIO", pin.Offset)
			}
			if !ok {
				t.Errorf("%s has no free %v", c.tree, pin)
			}
		}
	}
}
