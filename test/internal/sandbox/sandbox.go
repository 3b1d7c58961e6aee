//go:build interop

// Package sandbox gives a test a network and mounts of its own, which vanish
// when it ends.
package sandbox

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

const inside = "TOCSIN_SANDBOX"

// Enter runs a top-level test again, in new network, mount and process
// namespaces with only loopback up. It reports true to that second run, and
// false to the first, which then returns:
//
//	if !sandbox.Enter(t) {
//		return
//	}
//
// What comes before it runs twice, and has the host's network the first time.
func Enter(t *testing.T) bool {
	t.Helper()
	if os.Getenv(inside) == t.Name() {
		Run(t, "mount -t proc proc /proc", "ip link set lo up")
		return true
	}
	cmd := exec.Command("/proc/self/exe", "-test.v", "-test.timeout=10m", "-test.run=^"+t.Name()+"$")
	cmd.Args[0] = os.Args[0]
	cmd.Env = append(os.Environ(), inside+"="+t.Name())
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:   syscall.CLONE_NEWNET | syscall.CLONE_NEWPID,
		Unshareflags: syscall.CLONE_NEWNS, // for which Go also makes all mounts private
	}
	out, err := cmd.CombinedOutput()
	t.Logf("in the sandbox:\n%s", out)
	if err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("the test did not pass in its sandbox, which needs root: %v", err)
	}
	return false
}

// Run runs commands whose words have no spaces. Each must succeed.
func Run(t testing.TB, commands ...string) {
	t.Helper()
	if os.Getenv(inside) == "" {
		t.Fatal("sandbox.Run would change the host: call Enter first")
	}
	for _, command := range commands {
		words := strings.Fields(command)
		if out, err := exec.Command(rigtest.Tool(t, words[0]), words[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
}
