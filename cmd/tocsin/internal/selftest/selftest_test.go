package selftest

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/hal/modem"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// expect runs the self-test, and looks for texts in its output and its error.
func expect(t *testing.T, n Needs, texts ...string) {
	t.Helper()
	var out strings.Builder
	if err := Run(t.Context(), n, &out); err != nil {
		out.WriteString("error: " + err.Error())
	}
	got := strings.Join(strings.Fields(out.String()), " ")
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("%q is not in:\n%s", text, &out)
		}
	}
}

func serveModem(t *testing.T, claims *modemwire.Welcome) *modem.Config {
	e, err := emulator.New(emulator.Options{Welcome: claims, Air: func([]byte) bool { t.Error("something went on air"); return true }})
	if err != nil {
		t.Fatal(err)
	}
	l, err := emulator.Listen("tcp:127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() { _ = e.Serve(t.Context(), l) })
	t.Cleanup(serving.Wait)
	c := &modem.Config{Socket: modem.Socket{Network: "tcp", Address: l.Addr().String()}}
	c.GSM, c.LTE = haltest.Cells()
	return c
}

func TestASoundHostPassesAndIsLeftAsItWas(t *testing.T) {
	dir := t.TempDir()
	expect(t, Needs{Modem: serveModem(t, nil), Transports: []sctp.Transport{sctp.UDP, sctp.UDP}, StateDir: dir},
		`ok modem "tocsin-lab modem"`, "ok cells", "ok SCTP the udp transport is available ok state folder", "no check failed")
	expect(t, Needs{StateDir: filepath.Join(dir, "a", "b")}, "note modem not checked", "does not exist, but can be made", "no check failed")
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestEveryFaultIsShownWithItsRemedy(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	board := &modem.Board{SPI: modem.SPI{Bus: 9999}, Reset: &modem.Pin{Name: "no such line"}}
	expect(t, Needs{Modem: &modem.Config{Board: board}, StateDir: file},
		"FAIL SPI port /dev/spidev9999.0 does not exist; enable the port", "FAIL reset", "FAIL modem not tried",
		"FAIL state folder", "not a directory; set state_dir", "error: 4 of")

	expect(t, Needs{Modem: &modem.Config{Socket: modem.Socket{Network: "unix", Address: file + ".sock"}}, StateDir: t.TempDir()},
		"FAIL modem", "start the modem, or check modem.socket", "error: 1 of")

	// The name of a firmware is a stranger's text.
	small := &modemwire.Welcome{Version: modemwire.Version, GSMCells: 3, LTECells: 1, Firmware: []byte("\x1b[2J")}
	expect(t, Needs{Modem: serveModem(t, small), StateDir: t.TempDir()},
		`ok modem "\x1b[2J"`, "FAIL cells gsm.cells[0]: the modem has no extended CBCH", "lte.cells[1]: the modem has 1 LTE cells")
}
