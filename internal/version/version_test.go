package version

import (
	"runtime/debug"
	"testing"
)

func TestTheModulesVersion(t *testing.T) {
	theirs := debug.Module{Path: "example.org/enb", Version: "v9.0.0"}
	for _, c := range []struct {
		name, want string
		build      debug.BuildInfo
	}{
		{"go install", "v1.2.3", debug.BuildInfo{Main: debug.Module{Path: module, Version: "v1.2.3"}}},
		{"no version control", "devel", debug.BuildInfo{Main: debug.Module{Path: module, Version: "(devel)"}}},
		{"a library", "v1.2.3", debug.BuildInfo{Main: theirs, Deps: []*debug.Module{{Path: module, Version: "v1.2.3"}}}},
		{"replaced", "devel", debug.BuildInfo{Main: theirs, Deps: []*debug.Module{{Path: module, Version: "v1.2.3", Replace: &debug.Module{Path: "../tocsin"}}}}},
	} {
		if got := ofModule(&c.build); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}
