//go:build interop

package guest

import (
	"debug/elf"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Kernel returns the folder where the machine's kernel package is unpacked. The
// first call on a host downloads it, so a test that leaves the network behind
// calls this beforehand.
func (m Machine) Kernel(t testing.TB) string {
	t.Helper()
	return m.unpacked(t, m.kernelPackage, func(apt apt) {
		apt("apt-get", "download", regexp.MustCompile(`linux-image-\d\S+`).FindString(apt("apt-cache", "depends", m.kernelPackage)))
	})
}

// DeviceTree returns the machine's .dtb file, or nothing if QEMU makes its own.
func (m Machine) DeviceTree(t testing.TB) string {
	t.Helper()
	if m.deviceTree == "" {
		return ""
	}
	return only(t, m.Kernel(t), "usr/lib/linux-image-*/"+m.deviceTree)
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
