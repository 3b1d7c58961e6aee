//go:build interop

// Package guest boots Debian's ARM kernels in QEMU, for the tests that need
// what a build machine may lack: kernel SCTP, GPIO, SPI, or ARM itself.
//
//	out := guest.Run(t, guest.Options{
//		Machine: guest.ARM64,
//		Modules: guest.SCTP,
//		Files:   map[string]string{"/tocsin": guest.ARM64.Build(t, "./cmd/tocsin")},
//		Command: []string{"/tocsin", "version"},
//	})
//
// A guest has /proc, /sys, /dev, /tmp, loopback and the given files. Without a
// Base it has no shell and no C library.
package guest

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/guest/plan"
)

// SCTP names the modules of kernel SCTP. It finds its checksum by name when it
// loads, and so does not list that as a dependency.
var SCTP = []string{"crc32c_generic", "sctp"}

// Options say what to boot.
type Options struct {
	Machine Machine
	// DeviceTree is a .dtb file to boot in place of the machine's own.
	DeviceTree string
	// Modules are loaded in order, each after those it depends on.
	Modules []string
	// Base is a folder, as from Machine.Debian, that the root starts as a copy of.
	Base string
	// Files maps a path in the guest to the host's file that goes there.
	Files map[string]string
	// Cards are eth0, eth1 and so on.
	Cards []Card
	// Writes are pairs of a file and what to write to it, once the modules are
	// loaded: a setting in /proc or /sys, or a new file in / or /tmp.
	Writes [][2]string
	// Command runs as root, on the console.
	Command []string
	// AsInit makes the command process 1, which must never end.
	AsInit bool
}

// Card is a network card, joined to a tap device that the test has made.
type Card struct {
	Tap       string
	Addresses []netip.Prefix
}

// Guest is a running machine.
type Guest struct {
	t        testing.TB
	keyboard io.Writer
	log      string // the file that the console goes to
	seen     int    // how much of it Expect has passed
	exited   chan struct{}
}

// patience is long because an emulator on a busy host is very slow.
const patience = 3 * rigtest.Patience

// Run boots a guest and returns its output. Its command must succeed.
func Run(t testing.TB, o Options) string {
	t.Helper()
	return Start(t, o).Wait()
}

// Start boots a guest that ends with the test, and whose console is shown if
// the test fails.
func Start(t testing.TB, o Options) *Guest {
	t.Helper()
	m, kernel, dir := o.Machine, o.Machine.Kernel(t), t.TempDir()
	cmd := exec.CommandContext(t.Context(), rigtest.Tool(t, m.qemu[0]), m.qemu[1:]...)
	cmd.Args = append(cmd.Args, "-accel", "tcg", "-m", "512", "-nodefaults", "-display", "none", "-no-reboot",
		"-kernel", only(t, kernel, "boot/vmlinuz-*"), "-initrd", initramfs(t, o, kernel, dir),
		"-append", "quiet panic=-1 cryptomgr.notests console="+m.console)
	if tree := cmp.Or(o.DeviceTree, m.DeviceTree(t)); tree != "" {
		cmd.Args = append(cmd.Args, "-dtb", tree)
	}
	for i, card := range slices.Backward(o.Cards) { // Linux finds the last one first
		cmd.Args = append(cmd.Args, "-netdev", fmt.Sprintf("tap,id=n%d,ifname=%s,script=no,downscript=no", i, card.Tap),
			"-device", fmt.Sprintf("virtio-net-device,netdev=n%d,mac=%s", i, mac(card.Tap)))
	}

	g := &Guest{t: t, log: filepath.Join(dir, "console"), exited: make(chan struct{})}
	console, err := os.Create(g.log)
	must(t, err)
	defer console.Close()
	cmd.Stdout, cmd.Stderr = console, console
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	g.keyboard, err = cmd.StdinPipe()
	must(t, err)
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // it is always killed
		close(g.exited)
	}()
	t.Cleanup(func() {
		<-g.exited
		if t.Failed() {
			t.Logf("the guest's console:\n%s", g.Output())
		}
	})
	return g
}

// mac gives each tap's card an address of its own.
func mac(tap string) net.HardwareAddr {
	return binary.BigEndian.AppendUint32([]byte{0x52, 0x54}, crc32.ChecksumIEEE([]byte(tap)))
}

func initramfs(t testing.TB, o Options, kernel, dir string) string {
	t.Helper()
	root := filepath.Join(dir, "root")
	if o.Base != "" {
		output(t, exec.Command("cp", "-a", o.Base, root))
	}
	put := func(name, from string) {
		content, err := os.ReadFile(from)
		must(t, err)
		must(t, os.MkdirAll(filepath.Join(root, filepath.Dir(name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), content, 0o755))
	}
	put("/init", o.Machine.Build(t, "./test/internal/guest/init"))
	for name, from := range o.Files {
		put(name, from)
	}
	p := plan.Plan{Writes: o.Writes, Command: o.Command, AsInit: o.AsInit}
	for _, card := range o.Cards {
		p.Addresses = append(p.Addresses, card.Addresses)
		o.Modules = slices.Concat(o.Modules, []string{"virtio_mmio", "virtio_net"})
	}
	for _, file := range moduleFiles(t, kernel, o.Modules) {
		name := "/modules/" + filepath.Base(file)
		put(name, file)
		p.Modules = append(p.Modules, name)
	}
	text, err := json.Marshal(p)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(root, plan.File), text, 0o644))

	archive := filepath.Join(dir, "initramfs")
	cpio := exec.Command("sh", "-c", `find . | "$0" -o -H newc -O "$1"`, rigtest.Tool(t, "cpio"), archive)
	cpio.Dir = root
	output(t, cpio)
	return archive
}

// Output is all that the console has shown.
func (g *Guest) Output() string {
	text, err := os.ReadFile(g.log)
	must(g.t, err)
	return string(bytes.ReplaceAll(text, []byte("\r"), nil))
}

// Send types a line for the command to read. What is typed before the command
// has started is lost, so Expect something of it first.
func (g *Guest) Send(line string) {
	g.t.Helper()
	_, err := fmt.Fprintln(g.keyboard, line)
	must(g.t, err)
}

// Expect waits for the next line that contains text, and returns what follows
// the text on that line.
func (g *Guest) Expect(text string) string {
	g.t.Helper()
	for deadline := time.After(patience); ; {
		for line := range strings.Lines(g.Output()[g.seen:]) {
			if !strings.HasSuffix(line, "\n") {
				break
			}
			g.seen += len(line)
			if _, rest, found := strings.Cut(line, text); found {
				return strings.TrimSpace(rest)
			}
			if strings.HasPrefix(line, plan.Exited) {
				g.t.Fatalf("the guest's command ended before it printed %q", text)
			}
		}
		select {
		case <-time.After(10 * time.Millisecond):
		case <-g.exited:
			g.t.Fatalf("QEMU ended before the guest printed %q", text)
		case <-deadline:
			g.t.Fatalf("waited %v for the guest to print %q", patience, text)
		}
	}
}

// Wait waits for the command to succeed, and returns the Output.
func (g *Guest) Wait() string {
	g.t.Helper()
	if verdict := g.Expect(plan.Exited); verdict != plan.Success {
		g.t.Fatalf("in the guest: %s", verdict)
	}
	return g.Output()
}
