//go:build interop

package install_test

import (
	"net"
	"os"
	"os/exec"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/guest"
)

// startBoard runs an sshd in the sandbox, and returns the ssh command for it.
func startBoard(t *testing.T) string {
	dir := t.TempDir()
	sh(t, dir, `
		ssh-keygen -qt ed25519 -N '' -f host; ssh-keygen -qt ed25519 -N '' -f user; mkdir /run/sshd
		echo "[127.0.0.1]:2222 $(cat host.pub)" >known
		sed -i "s|^root:.*|root:*:0:0::$PWD:/bin/sh|" /etc/passwd # the overlay's, to give the board a home of its own`)
	sshd := exec.CommandContext(t.Context(), rigtest.Tool(t, "sshd"), "-D", "-f", "/dev/null", "-h", dir+"/host",
		"-o", "ListenAddress=127.0.0.1:2222", "-o", "AuthorizedKeysFile="+dir+"/user.pub", "-o", "StrictModes=no")
	if err := sshd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = sshd.Wait() }) // it was killed
	rigtest.Eventually(t, "sshd", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:2222")
		return err == nil && conn.Close() == nil
	})
	return "ssh -F /dev/null -p 2222 -o BatchMode=yes -o IdentityAgent=none -o UserKnownHostsFile=" + dir + "/known -i " + dir + "/user"
}

func TestFlashOverSSH(t *testing.T) {
	t.Parallel()
	release(t)
	if !scratchHost(t) {
		return
	}
	// A clone of its own, since this one builds other versions.
	clone := t.TempDir()
	sh(t, clone, `git clone -q "file://$TOCSIN_RELEASE/origin" .`)
	flash := "make -s flash HOST=root@127.0.0.1 SSH='" + startBoard(t) + "' "
	runs := func(version string) {
		t.Helper()
		expect(t, sh(t, "/", "tocsin version; curl -fsS --noproxy '*' http://127.0.0.1:9480/api/v1/status"), "tocsin "+version, `"`+version+`"`)
		if left := sh(t, "/", "find /usr/bin /etc/init.d /run -name 'tocsin.new' -o -name 'tocsin.old' -o -name '*.lock'"); left != "" {
			t.Fatalf("left behind:\n%s", left)
		}
	}

	expect(t, sh(t, clone, flash), "is running, and healthy")
	runs("v1.2.3")
	flash += "VERSION=v1.2.4"
	sh(t, clone, "echo '# ours' >>/etc/tocsin/tocsin.yaml; "+flash+"; grep -q '# ours' /etc/tocsin/tocsin.yaml")
	runs("v1.2.4")

	// Up to the swap, the running agent is not disturbed.
	agent := agentID(t)
	refused(t, clone, "echo 'colour: red' >>/etc/tocsin/tocsin.yaml; "+flash, "colour", "The old one was not touched")
	refused(t, clone, "sed -i /colour/d /etc/tocsin/tocsin.yaml; mount --bind -o ro /usr/bin /usr/bin; "+flash, "remount,rw")
	refused(t, clone, "umount -l /usr/bin; mkdir /run/tocsin-install.lock; "+flash, "no other update under way")
	sh(t, clone, "rmdir /run/tocsin-install.lock")
	runs("v1.2.4")
	if now := agentID(t); now != agent {
		t.Errorf("the agent is process %s, and was %s", now, agent)
	}

	// A release that accepts the configuration and then cannot run.
	if err := os.WriteFile(clone+"/cmd/tocsin/broken.go", []byte(`package main
		import "os"
		func init() { if os.Args[1] == "run" { os.Exit(1) } }`), 0o644); err != nil {
		t.Fatal(err)
	}
	flash += " VERSION=v1.2.5 HEALTHY_WITHIN=5"
	refused(t, clone, flash, "did not become healthy", "The old one is back, and healthy")
	runs("v1.2.4")

	// The board goes back by itself if the connection is lost after the swap.
	sh(t, clone, `
		setsid `+flash+` >/dev/null 2>&1 &
		until tocsin version | grep -q v1.2.5; do kill -0 $!; sleep 0.1; done
		kill -KILL -$!`)
	rigtest.Eventually(t, "the update to end", func() bool { _, err := os.Stat("/run/tocsin-install.lock"); return err != nil })
	runs("v1.2.4")
}

func TestFlashIntoAnImage(t *testing.T) {
	t.Parallel()
	clone, debian := release(t), guest.ARM64.Debian(t, debianPackages...)
	if !scratchHost(t) { // in case an image's link is followed
		return
	}
	flash := "make -sC " + clone + " flash ROOT=\"$PWD\" "
	image := func(script string) string {
		dir := t.TempDir() + "/an image"
		sh(t, "", "mkdir -p '"+dir+"/etc'")
		sh(t, dir, script)
		return dir
	}

	systemd := image("cp -a " + debian + "/. .")
	expect(t, sh(t, systemd, flash+`
		cmp usr/bin/tocsin `+clone+`/dist/tocsin-linux-arm64; cmp etc/tocsin/tocsin.yaml `+clone+`/examples/tocsin.yaml
		systemctl --root=. is-enabled tocsin; cat etc/passwd; ls usr/lib/udev/rules.d`), "for systemd", "enabled", "tocsin:x:", "60-tocsin.rules")

	openWrt := image("touch etc/openwrt_release; mkdir etc/tocsin; echo ours >etc/tocsin/tocsin.yaml")
	refused(t, openWrt, flash, "choose ARCH=")
	expect(t, sh(t, openWrt, flash+"ARCH=armv7; cmp usr/bin/tocsin "+clone+"/dist/tocsin-linux-armv7; cat etc/rc.d/S90tocsin etc/tocsin/tocsin.yaml"),
		"USE_PROCD=1", "\nours\n")

	buildroot := image("mkdir bin; cp " + rigtest.Tool(t, "busybox") + " bin")
	expect(t, sh(t, buildroot, flash+"; usr/bin/tocsin version; cat etc/init.d/S90tocsin"), "tocsin v1.2.3", "supervise")

	refused(t, image("ln -s /usr usr"), flash+"ARCH=arm64", "a link that leads out")
	refused(t, t.TempDir(), flash, "is not a root file system")
	refused(t, "/", flash, "ROOT must be a mounted image")
	refused(t, clone, "HOST=from-the-environment make -s flash", "say where")
	sh(t, "/", "test ! -e /usr/bin/tocsin -a ! -e /etc/tocsin")
}
