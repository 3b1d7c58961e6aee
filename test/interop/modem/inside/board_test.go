//go:build interop && guest

// Package inside runs as root on an emulated SABRE Lite that has no modem.
package inside

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

const board = "imx6-sabre-lite"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o644))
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

	must(t, syscall.Mount("", "/sys/kernel/debug", "debugfs", 0, ""))
	t.Run("the agent", func(t *testing.T) { testAgent(t, byTocsin, "") })
	t.Run("a chip with two names", testAChipWithTwoNames)
	t.Run("an old kernel", testAnOldKernel)
}

// Raspberry Pi OS has such a link. With /sys read-only, as under the systemd unit,
// periph opens nothing in place of the descriptor that it closes on meeting one.
func testAChipWithTwoNames(t *testing.T) {
	must(t, os.Symlink("gpiochip0", "/dev/gpiochip9"))
	defer os.Remove("/dev/gpiochip9")
	defer readOnlySys(t)()
	write(t, "/tmp/reset.yaml", "spi: {device: /dev/spidev1.0}\nreset: {chip: 20b0000.gpio, line: 0, active: low}\n")
	agent := startAgent(t, "/tmp/reset.yaml")
	rigtest.Eventually(t, "the modem to be held in reset", func() bool { return held(t, byTocsin) == "out lo" })
	rigtest.Eventually(t, "the reset to end", func() bool { return held(t, byTocsin) == "in" })
	pid := regexp.MustCompile(`tocsin@(\d+)`).FindStringSubmatch(listing(t))[1]
	if stdin, err := os.Readlink("/proc/" + pid + "/fd/0"); stdin != os.DevNull {
		t.Errorf("descriptor 0 is %q, %v", stdin, err)
	}
	if err := agent.Stop(); err != nil || strings.Contains(agent.Log(), "a pin failed") {
		t.Errorf("it stopped with %v", err)
	}
}

// The chips of a kernel before 5.10 refuse periph's requests, and so does /dev/null.
// Before 4.8 there are none.
func testAnOldKernel(t *testing.T) {
	chips, _ := filepath.Glob("/dev/gpiochip*")
	for _, chip := range chips {
		must(t, os.Remove(chip))
	}
	writable := readOnlySys(t)
	selftest(t, 0, board, `FAIL +reset +before Linux 5.10 pins need sysfs: .*read-only.*ReadWritePaths=`)
	writable()

	must(t, os.Symlink("null", chips[0]))
	selftest(t, 0, "/tmp/wrong.yaml",
		`FAIL +reset +20b0000.gpio has lines 0 to 31 only`,
		`FAIL +status LED +line 19 of 20a4000.gpio is held by "spi0 CS0"`)
	write(t, "/tmp/named.yaml", "spi: {device: /dev/spidev1.0}\nreset: {name: MODEM_RESET, active: low}\n"+
		"interrupt: {chip: gpiochip5, line: 1, active: high}\n")
	selftest(t, 0, "/tmp/named.yaml", `ok +reset +line MODEM_RESET, through sysfs`,
		`ok +interrupt +line 1 of gpiochip5, through sysfs, which sets no pull resistor$`)
	if got := held(t, bySysfs); got != "in, in" {
		t.Errorf("the two lines are %q", got)
	}
	testAgent(t, bySysfs, "in, in, out lo, out lo, out lo")
}

func readOnlySys(t *testing.T) (undo func()) {
	must(t, syscall.Mount("", "/sys", "", syscall.MS_REMOUNT|syscall.MS_BIND|syscall.MS_RDONLY, ""))
	return func() { must(t, syscall.Mount("", "/sys", "", syscall.MS_REMOUNT|syscall.MS_BIND, "")) }
}

// The names under which the kernel lists the agent's lines.
const (
	byTocsin = `tocsin@\d+`
	bySysfs  = `sysfs`
)

func listing(t *testing.T) string {
	text, err := os.ReadFile("/sys/kernel/debug/gpio")
	must(t, err)
	return string(text)
}

// held gives the state of a holder's lines, in the order of the profile.
func held(t *testing.T, holder string) string {
	var lines []string
	for _, m := range regexp.MustCompile(`\|`+holder+` *\) (in|out lo|out hi)`).FindAllStringSubmatch(listing(t), -1) {
		lines = append(lines, m[1])
	}
	return strings.Join(lines, ", ")
}

func startAgent(t *testing.T, profile string) *rig.Agent {
	return rigtest.Start(t, rig.Options{
		Command: []string{"/tocsin"},
		Config:  "gsm: {radio: modem, cells: [{plmn: 001-01, lac: 1, ci: 1}]}\nmodem: {board: " + profile + "}",
	})
}

func testAgent(t *testing.T, holder, afterExit string) {
	agent := startAgent(t, board)
	rigtest.Eventually(t, "the modem to be held in reset", func() bool { return held(t, holder) == "out lo, in, out lo, out lo, out lo" })
	rigtest.Eventually(t, "the reset to end", func() bool { return held(t, holder) == "in, in, out lo, out lo, out lo" })
	selftest(t, 0, board, `FAIL +SPI port +/dev/spidev1.0: another tocsin is using it`)
	if err := agent.Stop(); err != nil || held(t, holder) != afterExit || !strings.Contains(agent.Log(), "no modem answers") {
		t.Errorf("it stopped with %v, holding %q", err, held(t, holder))
	}
}
