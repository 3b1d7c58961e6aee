//go:build interop

package install_test

import (
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// unpacked returns a folder like a tarball's. Beside good/ it has bad/, whose
// agent accepts a configuration and then cannot run.
func unpacked(t *testing.T) string {
	dir := t.TempDir()
	sh(t, dir, `
		mkdir dist; cp '`+rigtest.Binary(t, "tocsin")+`' dist/tocsin-linux-amd64
		ln -s '`+rigtest.Root(t)+`/packaging' '`+rigtest.Root(t)+`/examples' .
		packaging/stage amd64 good; packaging/stage amd64 bad
		printf '#!/bin/sh\n[ "$1" != run ] && exec %s/good/tocsin "$@"\n' "$PWD" >bad/tocsin`)
	return dir
}

func TestTheInstallerExplainsItself(t *testing.T) {
	if !scratchHost(t) { // in case it installs
		return
	}
	dir := unpacked(t)
	expect(t, sh(t, dir, "good/install --help"), "usage:", "ROOT", "HEALTHY_WITHIN")
	refused(t, dir, "good/install --root /mnt", "usage:")
	refused(t, dir, "good/install nowhere", "nowhere is no folder")
	refused(t, dir, "good/install ''", "ROOT must be a mounted image")
}

func TestAnInstallThatIsRunAgainStartsAtBoot(t *testing.T) {
	t.Parallel()
	if !scratchHost(t) { // in case an image's link is followed
		return
	}
	dir := unpacked(t)
	refused(t, dir, `
		mkdir -p image/etc/boot; touch image/etc/openwrt_release; ln -s /etc/boot image/etc/rc.d
		good/install image`, "make it relative")
	expect(t, sh(t, dir, "ln -sfn boot image/etc/rc.d; good/install image; cat image/etc/rc.d/S90tocsin"), "USE_PROCD=1")

	// An update leaves alone what the operator has disabled.
	sh(t, dir, "rm image/etc/boot/*; good/install image; test ! -L image/etc/rc.d/S90tocsin")
}

func TestNoMishapLosesTheAgentThatWorks(t *testing.T) {
	t.Parallel()
	if !scratchHost(t) {
		return
	}
	dir := unpacked(t)
	t.Cleanup(func() { _, _ = try("/", "/etc/init.d/tocsin stop") })

	refused(t, dir, "HEALTHY_WITHIN=1 bad/install", "removed again")
	if left := sh(t, "/", "find /usr/bin /etc/init.d /etc/rc*.d -name '*tocsin*'"); left != "" {
		t.Errorf("left behind:\n%s", left)
	}

	sh(t, dir, "good/install")
	for _, seconds := range []string{"30s", "08"} {
		refused(t, dir, "HEALTHY_WITHIN="+seconds+" bad/install", "whole number")
		sh(t, dir, "cmp good/tocsin /usr/bin/tocsin")
	}

	// What a power cut leaves while a bad update is being tried.
	sh(t, dir, "/etc/init.d/tocsin stop; mv /usr/bin/tocsin /usr/bin/tocsin.old; cp bad/tocsin /usr/bin")
	refused(t, dir, "HEALTHY_WITHIN=1 bad/install", "The old one is back, and healthy")
	sh(t, dir, "cmp good/tocsin /usr/bin/tocsin")
}
