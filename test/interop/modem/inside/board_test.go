//go:build interop && guest

// Package inside runs as root on an emulated SABRE Lite that has no modem.
package inside

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

const board = "imx6-sabre-lite"

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

// selftest runs a self-test that must fail cleanly, with a line for each pattern.
func selftest(t *testing.T, user uint32, profile string, lines ...string) {
	t.Helper()
	cmd := exec.Command("/tocsin", "selftest", "--board", profile)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user}}
	out, _ := cmd.CombinedOutput()
	t.Logf("\n%s", out)
	if code := cmd.ProcessState.ExitCode(); code != 1 {
		t.Errorf("exit status %d, want 1", code)
	}
	for _, line := range lines {
		if !regexp.MustCompile("(?m)^" + line).Match(out) {
			t.Errorf("no line is like %q", line)
		}
	}
}

func TestBoard(t *testing.T) {
	selftest(t, 0, board, `FAIL +SPI port +/dev/spidev1.0 does not exist; enable ECSPI2`, `ok +reset`, `FAIL +modem +not tried`)

	write(t, "/sys/bus/spi/devices/spi1.0/driver_override", "spidev")
	write(t, "/sys/bus/spi/drivers/spidev/bind", "spi1.0")
	selftest(t, 0, board,
		`ok +SPI port +/dev/spidev1.0, mode 0, 4MHz$`,
		`ok +transmit enable +line 2 of 20b0000.gpio$`, `ok +reset`, `ok +status LED`, `ok +warning LED`,
		`ok +interrupt +line 1 of 20b0000.gpio$`,
		`FAIL +modem +no modem answers within 2s; check its power`,
		`ok +SCTP +auto takes the kernel transport`, `ok +state folder`, `1 of 9 checks failed`)

	selftest(t, 65534, board, `FAIL +SPI port .*permission denied; run as`, `FAIL +reset .*permission denied; run as`)

	write(t, "/tmp/wrong.yaml", `spi: {device: /dev/spidev1.0}
reset: {chip: 20b0000.gpio, line: 32, active: low}
interrupt: {chip: pinctrl-bcm2711, line: 1, active: high}
status_led: {chip: 20a4000.gpio, line: 19, active: high}  # selects the boot flash
`)
	selftest(t, 0, "/tmp/wrong.yaml",
		`FAIL +reset +20b0000.gpio has lines 0 to 31 only`,
		`FAIL +interrupt +there is no line 1 of pinctrl-bcm2711; the chips here are .*20b0000.gpio`,
		`FAIL +status LED +line 19 of 20a4000.gpio is held by "spi0 CS0"`)

	t.Run("the agent", testAgent)
}

func testAgent(t *testing.T) {
	if err := syscall.Mount("", "/sys/kernel/debug", "debugfs", 0, ""); err != nil {
		t.Fatal(err)
	}
	// held gives the state of the agent's lines, in the order of the profile.
	held := func() string {
		text, err := os.ReadFile("/sys/kernel/debug/gpio")
		if err != nil {
			t.Fatal(err)
		}
		var lines []string
		for _, m := range regexp.MustCompile(`\|tocsin@\d+ *\) (in|out lo|out hi)`).FindAllStringSubmatch(string(text), -1) {
			lines = append(lines, m[1])
		}
		return strings.Join(lines, ", ")
	}
	agent := rigtest.Start(t, rig.Options{
		Command: []string{"/tocsin"},
		Config:  "gsm: {radio: modem, cells: [{plmn: 001-01, lac: 1, ci: 1}]}\nmodem: {board: " + board + "}",
	})
	rigtest.Eventually(t, "the modem to be held in reset", func() bool { return held() == "out lo, in, out lo, out lo, out lo" })
	rigtest.Eventually(t, "the reset to end", func() bool { return held() == "in, in, out lo, out lo, out lo" })
	selftest(t, 0, board, `FAIL +SPI port +/dev/spidev1.0: another tocsin is using it`)
	if err := agent.Stop(); err != nil || held() != "" || !strings.Contains(agent.Log(), "no modem answers") {
		t.Errorf("it stopped with %v, holding %q", err, held())
	}
}
