//go:build interop

package guest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// Debian returns a folder where the packages and all that they depend on are
// unpacked, but not configured. It downloads as Kernel does.
func (m Machine) Debian(t testing.TB, packages ...string) string {
	t.Helper()
	return m.unpacked(t, m.architecture+"+"+strings.Join(packages, "+"), func(apt apt) {
		apt("apt-get", append([]string{"install", "--download-only", "--no-install-recommends", "--yes"}, packages...)...)
	})
}

// apt runs one of apt's tools for the machine's architecture.
type apt func(tool string, args ...string) string

// aptConfig gives apt a state of its own, and keeps the host's hooks from running.
const aptConfig = `
Dir::State "%[1]s"; Dir::State::status "/dev/null"; Dir::Cache "%[1]s"; Dir::Cache::archives "%[1]s"; Dir::Log "%[1]s";
#clear APT::Architectures;
#clear APT::Update;
#clear Acquire::IndexTargets::deb::DEP-11;
APT::Architecture "%[2]s"; APT::Architectures "%[2]s"; Debug::NoLocking "true";
APT::Sandbox::User "root"; Acquire::Languages "none"; Acquire::Retries "3";
`

// unpacked keeps what download fetches under a name in the user's cache.
func (m Machine) unpacked(t testing.TB, name string, download func(apt)) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	dir := filepath.Join(cache, "tocsin", name)
	must(t, os.MkdirAll(filepath.Dir(dir), 0o755))
	lock, err := os.Create(dir + ".lock")
	must(t, err)
	defer lock.Close()
	must(t, unix.Flock(int(lock.Fd()), unix.LOCK_EX))
	if _, err := os.Stat(dir); err == nil {
		return dir
	}

	work := dir + ".partial"
	must(t, os.RemoveAll(work))
	defer os.RemoveAll(work)
	must(t, os.MkdirAll(filepath.Join(work, "lists", "partial"), 0o755))
	config := filepath.Join(work, "apt.conf")
	must(t, os.WriteFile(config, fmt.Appendf(nil, aptConfig, work, m.architecture), 0o644))
	apt := func(tool string, args ...string) string {
		cmd := exec.Command(rigtest.Tool(t, tool), append([]string{"-c", config}, args...)...)
		cmd.Dir = work
		return output(t, cmd)
	}
	apt("apt-get", "update")
	download(apt)
	root := filepath.Join(work, "root")
	packages, _ := filepath.Glob(filepath.Join(work, "*.deb"))
	for _, file := range packages {
		output(t, exec.Command(rigtest.Tool(t, "dpkg-deb"), "-x", file, root))
	}
	for _, unused := range []string{"doc", "locale", "man"} {
		must(t, os.RemoveAll(filepath.Join(root, "usr", "share", unused)))
	}
	must(t, os.Rename(root, dir))
	return dir
}
