package boards

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/hal/modem"
)

func TestBuiltInProfilesAreComplete(t *testing.T) {
	if diff := cmp.Diff([]string{"beaglebone-black", "imx6-sabre-lite", "raspberry-pi-4"}, Names()); diff != "" {
		t.Fatal(diff)
	}
	for _, name := range Names() {
		b, err := Load(name)
		if err != nil || b.Name != name || b.Description == "" || b.SPI.Enable == "" || b.Reset == nil || b.Interrupt == nil {
			t.Errorf("%s: %+v, %v", name, b, err)
		}
	}
}

const own = `spi: {device: /dev/spidev2.1, hz: 8_000_000, mode: 3}
reset: {chip: gpiochip1, line: 017, active: Low}
warning_led: {name: LED 2, active: high}
boot_time: 30s
`

func load(t *testing.T, text string) (modem.Board, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "mine.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestOwnProfileHoweverItWasSaved(t *testing.T) {
	want := modem.Board{
		Name:       "mine",
		SPI:        modem.SPI{Bus: 2, ChipSelect: 1, Hertz: 8_000_000, Mode: 3},
		Reset:      &modem.Pin{Chip: "gpiochip1", Offset: 17, ActiveLow: true},
		WarningLED: &modem.Pin{Name: "LED 2"},
		BootTime:   30 * time.Second,
	}
	for name, text := range map[string]string{
		"plain":  own,
		"BOM":    "\ufeff" + own,
		"cp1252": "# f\xfcr unser Board\n" + own,
		"tabs":   "\t# ours\n\t\n" + own,
		"CRLF":   strings.ReplaceAll(own, "\n", "\r\n"),
		"UTF-16": "\xff\xfe" + strings.Join(strings.Split(own, ""), "\x00") + "\x00",
	} {
		got, err := load(t, text)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestBadProfilesSayWhatAndWhere(t *testing.T) {
	const spi = "spi: {device: /dev/spidev0.0}\n"
	for text, want := range map[string]string{
		"":                                      "the file is empty",
		"- 1":                                   "want a mapping",
		"spi: {device":                          "did not find expected",
		"spi:\n\tmode: 1":                       "line 2: the line is indented with a tab",
		spi + "description: f\xfcr":             "line 2: description: the value is not UTF-8",
		spi + "reset:\n  name: A\n active: low": "line 4: not valid YAML",
		"description: x":                        "spi.device is missing",
		"spi: {device: /dev/spidev0.0x}":        "line 1: spi.device: \"/dev/spidev0.0x\" is not a spidev port",
		"spi:\n  mode: 4":                       "line 2: spi.mode: \"4\" is not a whole number from 0 to 3",
		spi + spi:                               "line 2: spi: the key is given twice",
		spi + "irq: {}":                         "line 2: \"irq\": unknown key; the keys here are boot_time,",
		spi + "boot_time: 2":                    "line 2: boot_time: \"2\" is not a time",
		spi + "description: \"\\e[2J\"":         "cannot be printed",
		spi + "reset: {line: 3, active: low}":   "line 2: reset: give either name, or both chip and line",
		spi + "reset: {name: A}":                "line 2: reset: say \"active: high\"",
		spi + strings.Repeat("#\n", maxProfile): "above 64 KiB",
		spi + "reset: {name: A, active: low}\n" + "status_led: {name: A, active: high}": "line 3: status_led: line A is used twice",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "mine.yaml") {
			t.Errorf("%.60q: got %v, want the file's name and %q", text, err, want)
		}
	}
	if _, err := Load("pi"); err == nil || !strings.Contains(err.Error(), "raspberry-pi-4") {
		t.Errorf("an unknown name: got %v, want the known ones", err)
	}
}

func FuzzProfile(f *testing.F) {
	f.Add([]byte(own))
	for _, name := range Names() {
		text, _ := Source(name)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if b, err := parse(text); err == nil && (b.SPI.Bus < 0 || b.SPI.Mode > 3 || b.BootTime <= 0) {
			t.Errorf("accepted %+v", b)
		}
	})
}
