// Package version knows which release a binary is.
package version

import (
	"runtime/debug"
	"strings"
)

// Version is stamped in by the Makefile. Failing that it is the module's, as after
// "go install" or in a program that imports the agent.
var Version = unknown

const (
	unknown = "devel"
	module  = "github.com/tocsin/tocsin"
)

func init() {
	if Version != unknown {
		return
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		Version = ofModule(build)
	}
}

func ofModule(build *debug.BuildInfo) string {
	for _, m := range append(build.Deps, &build.Main) {
		if m.Path == module && m.Replace == nil && strings.HasPrefix(m.Version, "v") {
			return m.Version
		}
	}
	return unknown
}
