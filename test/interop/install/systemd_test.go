//go:build interop

package install_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/test/internal/guest"
	"github.com/tocsin/tocsin/test/internal/guest/core"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

var debianPackages = []string{"systemd", "udev", "dpkg", "busybox", "libc-bin"}

// boot makes just enough of a system for systemd and dpkg. What it removes
// would only keep the emulator busy.
const boot = `
/bin/busybox mkdir -p /var/lib/dpkg /run /root; /bin/busybox --install -s 2>/dev/null
rm -rf /var/log/journal /lib/systemd/system-generators /lib/udev/rules.d/*
find /lib/systemd/system/*.wants -type l ! -name '*journald*' ! -name '*udevd*' | xargs rm
ln -s /run /var/run; touch /var/lib/dpkg/status; echo ID=debian >/etc/os-release; systemd-machine-id-setup 2>/dev/null
echo root:x:0:0::/root:/bin/sh >/etc/passwd; echo root:x:0: >/etc/group
exec /lib/systemd/systemd --unit=console.service --show-status=no
`

const consoleUnit = `[Service]
ExecStart=/bin/sh -c 'stty -echo; echo console is up; while read -r line; do sh -c "$$line"; done'
StandardInput=tty
Environment=SYSTEMD_PAGER= SYSTEMD_COLORS=0 TERM=dumb
`

// The unit's hardening shows only under a real systemd on a real kernel.
func TestTheArm64PackageUnderSystemd(t *testing.T) {
	t.Parallel()
	dist := release(t) + "/dist/tocsin_1.2.3_arm64"
	guest.ARM64.Kernel(t)
	debian := guest.ARM64.Debian(t, debianPackages...)
	if !sandbox.Enter(t) {
		return
	}
	file := func(content string) string {
		path := t.TempDir() + "/file"
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
		return path
	}
	c := core.Start(t)
	g := guest.Start(t, guest.Options{
		Machine: guest.ARM64, Base: debian, Cards: []guest.Card{core.Card},
		Modules: slices.Concat(guest.SCTP, []string{"spidev"}),
		Files: map[string]string{
			"/tocsin.deb": dist + ".deb", "/tocsin.tar.gz": dist + ".tar.gz", "/tocsin.yaml": file(core.Config),
			"/etc/systemd/system/console.service": file(consoleUnit),
		},
		Command: []string{"/bin/busybox", "sh", "-c", boot}, AsInit: true,
	})
	g.Expect("console is up")
	run := func(script string, phrases ...string) {
		t.Helper()
		before, start := len(g.Output()), time.Now()
		g.Send(fmt.Sprintf("(set -e; %s) </dev/null; echo status $?.", strings.ReplaceAll(script, "\n", "; ")))
		if status := g.Expect("status "); status != "0." {
			g.Send("journalctl -n 40; echo end of journal")
			g.Expect("end of journal")
			t.Fatalf("%s ended with status %s", script, status)
		}
		t.Logf("%.0f s: %.50s", time.Since(start).Seconds(), script)
		expect(t, g.Output()[before:], phrases...)
	}
	const process = "/proc/$(systemctl show --value -p MainPID tocsin)"

	run("dpkg --force-depends -i /tocsin.deb 2>/dev/null; systemctl is-active tocsin")
	run("stat -c '%U' "+process+"; grep 'CapEff\\|Seccomp:' "+process+"/status; stat -c '%G %a' /dev/gpiochip0",
		"tocsin\n", "CapEff:\t0000000000002000", "Seccomp:\t2", "gpio 660")

	// From here on the root is read-only. What the agent is to reach is tried
	// from inside its unit, as this board has no modem.
	run(`cp /tocsin.yaml /etc/tocsin; mkdir -p /run/systemd/system/tocsin.service.d; mknod -m 666 /dev/other c 204 64
		printf '[Service]\nExecStartPre=/bin/sh -ec "true <>/dev/gpiochip0; adjtimex -q; ! true </dev/other"\n' >/run/systemd/system/tocsin.service.d/probe.conf
		mount -t tmpfs state /var/lib/tocsin; mount -o remount,bind,ro /; systemctl daemon-reload; systemctl restart tocsin`)
	c.CarryWarning()
	run("mount -o remount,bind,rw /; sed -i 's/mmes: ./&{address: \"127.0.0.1:36999\"}, /' /etc/tocsin/tocsin.yaml")
	run("before=" + process + "; systemctl reload tocsin; test $before = " + process + "; until tocsin status | grep :36999; do sleep 1; done")

	// The watchdog replaces a stuck agent, and the warning goes back on air.
	run(`systemctl kill -s STOP tocsin
		until [ $(systemctl show --value -p NRestarts tocsin) = 1 ]; do sleep 3; done; journalctl -u tocsin | grep Watchdog`, "Watchdog timeout")
	c.ExpectOnAir()

	// A bad update goes back under systemd, with BusyBox's shell and wget.
	run(`cd /tmp; tar -xzf /tocsin.tar.gz; cd tocsin-1.2.3
		sed -i 's/^ExecStart=.*/& --no-such-flag/' tocsin.service; ! HEALTHY_WITHIN=2 ./install`, "The old one is back, and healthy")
	c.ExpectOnAir()

	// A reload that adds an inline link starts the relay, and an upgrade leaves it running.
	const relay = "$(systemctl show --value -p MainPID tocsin-relay)"
	run("test " + relay + ` = 0; sed -i 's/:36999"/&, relay_listen: "127.0.0.1:36998"/' /etc/tocsin/tocsin.yaml; systemctl reload tocsin`)
	run("relay="+relay+" agent="+process+`; dpkg --force-depends -i /tocsin.deb 2>/dev/null; test $agent != `+process+`
		test $relay = `+relay+`; stat -c %U /proc/$relay; grep ' 36998 ' /proc/net/sctp/eps; tocsin status`, "tocsin\n", "The relay is v1.2.3")

	run("dpkg --remove tocsin 2>/dev/null; ! pidof tocsin")
}
