package config

import (
	"path/filepath"
	"slices"
	"strings"
)

// StateDirOf finds the state_dir of a configuration file, whatever else is wrong
// with it. That a file is being edited must not keep anyone from the running agent.
// A fault in that key does, as the default folder may be another agent's.
func StateDirOf(path string) (string, error) {
	const key = "state_dir"
	data, err := readFile(path)
	dir, _ := filepath.Abs(filepath.Dir(path)) // Load reports its failure
	r := newReader(path, dir)
	c := r.parse(data)
	astray := slices.ContainsFunc(r.faults, func(f Fault) bool { return strings.HasSuffix(f.Key, key) })
	if err != nil || c == nil || astray || !r.sound(key) {
		if c, err = Load(path); err != nil {
			return "", err
		}
	}
	return c.StateDir, nil
}
