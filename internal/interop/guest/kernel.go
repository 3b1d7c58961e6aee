//go:build interop

package guest

import (
	"debug/elf"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/internal/rig/rigtest"
)

// Kernel returns the folder where the machine's kernel package is unpacked. The
// first call on a host downloads it, so a test that leaves the network behind
// calls this beforehand.
func (m Machine) Kernel(t testing.TB) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	dir := filepath.Join(cache, "tocsin", m.kernelPackage)
	must(t, os.MkdirAll(filepath.Dir(dir), 0o755))
	lock, err := os.Create(dir + ".lock")
	must(t, err)
	defer lock.Close()
	must(t, unix.Flock(int(lock.Fd()), unix.LOCK_EX))
	if _, err := os.Stat(dir); err != nil {
		m.download(t, dir)
	}
	return dir
}

// DeviceTree returns the machine's .dtb file, or nothing if QEMU makes its own.
func (m Machine) DeviceTree(t testing.TB) string {
	t.Helper()
	if m.deviceTree == "" {
		return ""
	}
	return only(t, m.Kernel(t), "usr/lib/linux-image-*/"+m.deviceTree)
}

// aptConfig gives apt a state of its own, and keeps the host's hooks from running.
const aptConfig = `
Dir::State "%[1]s"; Dir::State::status "/dev/null"; Dir::Cache "%[1]s";
#clear APT::Architectures;
#clear APT::Update;
#clear Acquire::IndexTargets::deb::DEP-11;
APT::Architecture "%[2]s"; APT::Architectures "%[2]s";
APT::Sandbox::User "root"; Acquire::Languages "none"; Acquire::Retries "3";
`

func (m Machine) download(t testing.TB, dir string) {
	t.Helper()
	work := dir + ".partial"
	must(t, os.RemoveAll(work))
	defer os.RemoveAll(work)
	must(t, os.MkdirAll(filepath.Join(work, "lists", "partial"), 0o755))
	config := filepath.Join(work, "apt.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, aptConfig, work, m.architecture), 0o644))
	run := func(tool string, args ...string) string {
		cmd := exec.Command(rigtest.Tool(t, tool), args...)
		cmd.Dir = work
		return output(t, cmd)
	}
	run("apt-get", "-c", config, "update")
	image := regexp.MustCompile(`linux-image-\d\S+`).FindString(run("apt-cache", "-c", config, "depends", m.kernelPackage))
	run("apt-get", "-c", config, "download", image)
	run("dpkg-deb", "-x", only(t, work, "*.deb"), "root")
	must(t, os.Rename(filepath.Join(work, "root"), dir))
}

func only(t testing.TB, dir, pattern string) string {
	t.Helper()
	matches, _ := filepath.Glob(filepath.Join(dir, pattern))
	if len(matches) != 1 {
		t.Fatalf("%s has %d files like %s, want one", dir, len(matches), pattern)
	}
	return matches[0]
}

// moduleFiles lists the named modules and those they depend on, in the order
// of loading. Those that are built into the kernel need no file.
func moduleFiles(t testing.TB, kernel string, names []string) []string {
	t.Helper()
	key := strings.NewReplacer("-", "_", ".ko", "").Replace
	files := map[string]string{}
	must(t, filepath.WalkDir(kernel, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".ko") {
			files[key(filepath.Base(path))] = path
		}
		return err
	}))
	builtIn, err := os.ReadFile(only(t, kernel, "lib/modules/*/modules.builtin"))
	must(t, err)
	for _, path := range strings.Fields(string(builtIn)) {
		files[key(filepath.Base(path))] = ""
	}

	var order []string
	var add func(names []string)
	add = func(names []string) {
		for _, name := range names {
			file, known := files[key(name)]
			if !known {
				t.Fatalf("%s has no module %s", kernel, name)
			}
			if file != "" && !slices.Contains(order, file) {
				add(dependencies(t, file))
				order = append(order, file)
			}
		}
	}
	add(names)
	return order
}

func dependencies(t testing.TB, module string) []string {
	t.Helper()
	file, err := elf.Open(module)
	must(t, err)
	defer file.Close()
	info, err := file.Section(".modinfo").Data()
	must(t, err)
	for entry := range strings.SplitSeq(string(info), "\x00") {
		if list, ok := strings.CutPrefix(entry, "depends="); ok && list != "" {
			return strings.Split(list, ",")
		}
	}
	return nil
}
