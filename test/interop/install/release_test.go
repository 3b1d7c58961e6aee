//go:build interop

// Package install_test builds a release from a clone, and installs it in each
// way that docs/deploy.md offers. The host is changed only behind overlays.
package install_test

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

// workVariable passes the folder of the release on to the runs in a sandbox.
const workVariable = "TOCSIN_RELEASE"

func TestMain(m *testing.M) {
	if os.Getenv(workVariable) == "" {
		work, err := os.MkdirTemp("", "tocsin-release")
		if err != nil {
			panic(err)
		}
		defer os.RemoveAll(work)
		os.Setenv(workVariable, work)
	}
	m.Run()
}

// try runs a shell script in dir.
func try(dir, script string) (string, error) {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "MAKEFLAGS=") // or the variables of "make interop" would get in
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func sh(t *testing.T, dir, script string) string {
	t.Helper()
	out, err := try(dir, script)
	if err != nil {
		t.Fatalf("%s\n%v\n%s", script, err, out)
	}
	return out
}

// refused runs a script that must fail and say why.
func refused(t *testing.T, dir, script string, phrases ...string) {
	t.Helper()
	out, err := try(dir, script)
	if err == nil {
		t.Fatalf("%s succeeded:\n%s", script, out)
	}
	expect(t, out, phrases...)
}

func expect(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Fatalf("%q is not in:\n%s", phrase, text)
		}
	}
}

var releasing sync.Mutex

// release returns a clone in which all is built. Its origin is a copy of the
// checkout, so that what is not yet committed is tested too, tagged v1.2.3.
func release(t *testing.T) string {
	t.Helper()
	releasing.Lock()
	defer releasing.Unlock()
	work := os.Getenv(workVariable)
	clone := filepath.Join(work, "clone")
	if _, err := os.Stat(clone + "/dist/SHA256SUMS"); err != nil {
		sh(t, rigtest.Root(t), `
			mkdir "$TOCSIN_RELEASE/origin"
			git ls-files -coz --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -xC "$TOCSIN_RELEASE/origin"
			cd "$TOCSIN_RELEASE/origin"
			export GIT_CONFIG_GLOBAL=/dev/null
			git init -q && git add -A && git -c user.name=test -c user.email= commit -qm Release && git tag v1.2.3`)
		sh(t, work, `git clone -q "file://$PWD/origin" clone; make -C clone build `+distTarget(t))
	}
	return clone
}

// distTarget is the target for packages. It keeps one copy of nfpm for all clones, and
// builds the bench only for the processor that is to run it.
func distTarget(t *testing.T) string {
	return "dist LAB_BUILDS=amd64 NFPM_DIR='" + rigtest.Root(t) + "/bin'"
}

// scratchHost enters a sandbox whose system folders are overlays, and in which
// systemd is not running.
func scratchHost(t *testing.T) bool {
	t.Helper()
	if !sandbox.Enter(t) {
		return false
	}
	layers := filepath.Join(os.Getenv(workVariable), t.Name())
	sh(t, "", fmt.Sprintf(`
		mkdir -p %s; mount -t tmpfs layers %[1]s; cd %[1]s
		for dir in etc usr var; do
			mkdir $dir $dir.work
			mount -t overlay -o lowerdir=/$dir,upperdir=$PWD/$dir,workdir=$PWD/$dir.work overlay /$dir
		done
		mount -t tmpfs run /run
		rm -rf /usr/bin/tocsin /etc/tocsin /var/lib/tocsin`, layers))
	return true
}

// demo has the release's bench carry warnings through an agent, on both radios.
func demo(t *testing.T, agent string) {
	t.Helper()
	expect(t, sh(t, "/", fmt.Sprintf("%s/bin/tocsin-lab demo --agent '%s'", release(t), agent)), "No action is needed.", "This is a drill.")
}

func TestTheReleaseIsCompleteAndReproducible(t *testing.T) {
	clone := release(t)
	sums := sh(t, clone, "cat dist/SHA256SUMS")
	var want strings.Builder
	for _, name := range []string{
		"-lab_amd64.deb", "-lab_amd64.tar.gz",
		"_aarch64_cortex-a53.ipk", "_amd64.deb", "_amd64.tar.gz", "_arm64.deb", "_arm64.tar.gz",
		"_arm_cortex-a7_neon-vfpv4.ipk", "_arm_cortex-a9.ipk", "_armel.deb", "_armel.tar.gz", "_armhf.deb", "_armhf.tar.gz", "_armv6.tar.gz",
	} {
		name = "tocsin" + strings.Replace(name, "_", "_1.2.3_", 1)
		content, err := os.ReadFile(clone + "/dist/" + name)
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(&want, "%x  %s\n", sha256.Sum256(content), name)
	}
	if sums != want.String() {
		t.Fatalf("SHA256SUMS is\n%s\nwant\n%s", sums, &want)
	}
	again := sh(t, t.TempDir(), `
		umask 077; export TZ=Asia/Tokyo LC_ALL=C.UTF-8
		git clone -q "file://$TOCSIN_RELEASE/origin" "another name"; cd "another name"
		make `+distTarget(t)+` >/dev/null 2>&1; cat dist/SHA256SUMS`)
	if again != sums {
		t.Errorf("another clone gave\n%s\nand the first\n%s", again, sums)
	}
}

func TestTheCrossBuildsAreStatic(t *testing.T) {
	clone := release(t)
	for build, settings := range map[string][]string{
		"armv5": {"GOARCH=arm\n", "GOARM=5"},
		"armv6": {"GOARCH=arm\n", "GOARM=6"}, "armv7": {"GOARCH=arm\n", "GOARM=7"}, "arm64": {"GOARCH=arm64"},
	} {
		binary := clone + "/dist/tocsin-linux-" + build
		expect(t, sh(t, clone, "go version -m "+binary), settings...)
		file, err := elf.Open(binary)
		if err != nil {
			t.Fatal(err)
		}
		if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC }) {
			t.Errorf("%s is linked dynamically", binary)
		}
		file.Close()
	}
	expect(t, sh(t, clone, rigtest.Tool(t, "qemu-arm")+" -cpu arm1176 dist/tocsin-linux-armv6 version"), "tocsin v1.2.3")
}

func TestTheARMv7BuildCarriesWarnings(t *testing.T) {
	demo(t, rigtest.Tool(t, "qemu-arm")+" -cpu cortex-a7 "+release(t)+"/dist/tocsin-linux-armv7")
}

// An ARM926 has neither an FPU nor the atomic instructions of later processors.
func TestTheARMv5BuildCarriesWarnings(t *testing.T) {
	demo(t, rigtest.Tool(t, "qemu-arm")+" -cpu arm926 "+release(t)+"/dist/tocsin-linux-armv5")
}

func TestGoInstallKnowsTheVersion(t *testing.T) {
	bin := t.TempDir()
	expect(t, sh(t, release(t), "GOBIN="+bin+" go install -buildvcs=true ./cmd/tocsin; "+bin+"/tocsin version"), "tocsin v1.2.3 ")
}

func TestTheScriptsPassShellCheck(t *testing.T) {
	sh(t, rigtest.Root(t), rigtest.Tool(t, "shellcheck")+" -s sh scripts/flash scripts/pick-build $(grep -rl '^#!/bin/sh' packaging)")
}
