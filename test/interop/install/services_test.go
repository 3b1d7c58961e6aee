//go:build interop

package install_test

import "testing"

const inlineConfig = `mkdir -p /etc/tocsin; cp examples/osmobts/tocsin.yaml /etc/tocsin; sed -i /state_dir/d /etc/tocsin/tocsin.yaml`

func TestABadUpdateStopsOnlyARelayThatItStarted(t *testing.T) {
	t.Parallel()
	if !scratchHost(t) {
		return
	}
	dir := unpacked(t)
	refused(t, dir, inlineConfig+"; HEALTHY_WITHIN=1 bad/install", "removed again")
	sh(t, dir, "! grep @tocsin-relay- /proc/net/unix")

	sh(t, dir, "good/install")
	relay := process("/usr/bin/tocsin", "relay")
	refused(t, dir, "HEALTHY_WITHIN=1 bad/install", "The old one is back, and healthy")
	if now := process("/usr/bin/tocsin", "relay"); now != relay || relay == 0 {
		t.Errorf("the relay is process %d, and was %d", now, relay)
	}
}

// Debian has no procd. This rc.common only prints the commands that a script hands over.
const rcCommon = `
procd_open_instance() { :; }
procd_close_instance() { touch "/run/$(basename "$script").runs"; }
procd_set_param() { [ "$1" != command ] || echo "$*"; }
procd_running() { test -e "/run/$1.runs"; }
procd_send_signal() { echo "signal $1"; }
script=$1
. "$script"
case $2 in
running) service_running ;;
*) "$2_service" ;;
esac
`

func TestTheProcdScriptsStartTheRelayOnceAndOnlyIfItIsNeeded(t *testing.T) {
	t.Parallel()
	if !scratchHost(t) {
		return
	}
	dir := unpacked(t)
	sh(t, dir, "cat >/etc/rc.common <<'END'"+rcCommon+`END
		mkdir /etc/tocsin; cp good/tocsin.yaml /etc/tocsin; cp good/tocsin /usr/bin
		cp good/tocsin.procd /etc/init.d/tocsin; cp good/tocsin-relay.procd /etc/init.d/tocsin-relay`)
	const (
		agent = "command /usr/bin/tocsin run --config /etc/tocsin/tocsin.yaml --watchdog 15s\n"
		relay = "command /usr/bin/tocsin relay --config /etc/tocsin/tocsin.yaml --watchdog 15s\n"
	)
	for _, step := range [][2]string{
		{"/etc/init.d/tocsin start", agent},
		{inlineConfig + "; /etc/init.d/tocsin reload", relay + "signal tocsin\n"},
		{"/etc/init.d/tocsin start", agent},
		{"rm /run/*.runs; /etc/init.d/tocsin start", relay + agent},
	} {
		if got := sh(t, dir, step[0]); got != step[1] {
			t.Errorf("%s gave\n%s", step[0], got)
		}
	}
}
