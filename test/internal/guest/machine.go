//go:build interop

package guest

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// Machine is a board that QEMU emulates, with the Debian kernel for it.
type Machine struct {
	architecture, kernelPackage string // Debian's names
	goEnv                       []string
	qemu                        []string
	console, deviceTree         string
}

var (
	// ARM64 and ARMHF are QEMU's virt board, which has a PL061 GPIO block and
	// takes network cards, but has no SPI.
	ARM64 = Machine{
		"arm64", "linux-image-arm64", []string{"GOARCH=arm64"},
		[]string{"qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a53", "-serial", "stdio"}, "ttyAMA0", "",
	}
	// ARMHF is described with ARM64.
	ARMHF = Machine{
		"armhf", "linux-image-armmp", []string{"GOARCH=arm", "GOARM=7"},
		[]string{"qemu-system-arm", "-M", "virt", "-cpu", "cortex-a15", "-serial", "stdio"}, "ttyAMA0", "",
	}
	// SabreLite is an i.MX6 board with GPIO, and a flash chip on spi0.0.
	SabreLite = Machine{
		ARMHF.architecture, ARMHF.kernelPackage, ARMHF.goEnv,
		[]string{"qemu-system-arm", "-M", "sabrelite", "-serial", "null", "-serial", "stdio"}, "ttymxc1", "imx6q-sabrelite.dtb",
	}
)

// Build builds a command, such as "./cmd/tocsin", for the machine.
func (m Machine) Build(t testing.TB, pkg string) string {
	t.Helper()
	return m.build(t, pkg, path.Base(pkg), "build")
}

// BuildTest builds the tests of a package for the machine, with the tags
// interop and guest.
func (m Machine) BuildTest(t testing.TB, pkg string) string {
	t.Helper()
	return m.build(t, pkg, path.Base(pkg)+".test", "test", "-c", "-vet=off")
}

var building sync.Mutex

// build has the Makefile's flags, so that the two share Go's build cache.
func (m Machine) build(t testing.TB, pkg, name string, verb ...string) string {
	t.Helper()
	root := rigtest.Root(t)
	binary := filepath.Join(root, "bin", "test", filepath.Base(os.Args[0]), m.architecture, name)
	cmd := exec.Command("go", append(verb, "-trimpath", "-buildvcs=false", "-ldflags=-s -w", "-tags=nethttpomithttp2,interop,guest", "-o", binary, pkg)...)
	cmd.Dir, cmd.Env = root, append(append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux"), m.goEnv...)
	building.Lock()
	defer building.Unlock()
	output(t, cmd)
	return binary
}

func output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
