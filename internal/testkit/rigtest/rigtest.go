// Package rigtest builds and starts the binaries for a test.
package rigtest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/internal/lab/rig"
)

// Patience bounds every wait for a condition. It is far longer than any wait
// should be, since test machines are busy.
const Patience = 60 * time.Second

// Root is the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	out, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		t.Fatalf("go env GOMOD: %v", err)
	}
	return filepath.Dir(strings.TrimSpace(string(out)))
}

var (
	building sync.Mutex
	built    = map[string]bool{}
)

// Binary builds a command, such as "tocsin", once for each set of variables
// such as "GOARCH=arm", and returns its path.
func Binary(t testing.TB, name string, env ...string) string {
	t.Helper()
	root := Root(t)
	// Each test package has its own copy, as packages are tested side by side.
	path := filepath.Join(root, "bin", "test", filepath.Base(os.Args[0]), strings.Join(env, ","), name)
	building.Lock()
	defer building.Unlock()
	if !built[path] {
		cmd := exec.Command("go", "build", "-o", path, "./cmd/"+name)
		cmd.Dir, cmd.Env = root, append(os.Environ(), "CGO_ENABLED=0")
		if racing() && len(env) == 0 {
			cmd.Args = slices.Insert(cmd.Args, 2, "-race")
			cmd.Env = append(cmd.Env, "CGO_ENABLED=1")
		}
		cmd.Env = append(cmd.Env, env...)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", name, err, out)
		}
		built[path] = true
	}
	return path
}

// racing reports whether this test runs under the race detector. The binaries then
// do too.
func racing() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// Start starts an agent that ends with the test, and whose log is shown if the
// test fails. Command and Dir have defaults.
func Start(t testing.TB, o rig.Options) *rig.Agent {
	t.Helper()
	return start(t, o, rig.Start)
}

// StartRelay is Start for rig.StartRelay.
func StartRelay(t testing.TB, o rig.Options) *rig.Agent {
	t.Helper()
	return start(t, o, rig.StartRelay)
}

func start(t testing.TB, o rig.Options, launch func(context.Context, rig.Options) (*rig.Agent, error)) *rig.Agent {
	t.Helper()
	if o.Command == nil {
		o.Command = []string{Binary(t, "tocsin")}
	}
	if o.Dir == "" {
		o.Dir = t.TempDir()
	}
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	a, err := launch(ctx, o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		a.Kill()
		if strings.Contains(a.Log(), "WARNING: DATA RACE") {
			t.Error("the agent has a data race")
		}
		if t.Failed() {
			t.Logf("the agent's log:\n%s", a.Log())
		}
	})
	return a
}

// Eventually waits until done is true, and fails the test after Patience.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", Patience, what)
		}
	}
}

// Tool finds an outside program. Its absence fails the test.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		t.Fatalf("%v; scripts/install-tools installs it", err)
	}
	return path
}
