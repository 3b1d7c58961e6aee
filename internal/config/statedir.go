package config

import "path/filepath"

// StateDirOf finds the state_dir of a configuration file, whatever else is wrong
// with it. That a file is being edited must not keep anyone from the running agent.
func StateDirOf(path string) (string, error) {
	data, err := readFile(path)
	dir, _ := filepath.Abs(filepath.Dir(path)) // Load reports its failure
	if c := newReader(path, dir).parse(data); err == nil && c != nil && c.StateDir != "" {
		return c.StateDir, nil
	}
	c, err := Load(path)
	if err != nil {
		return "", err
	}
	return c.StateDir, nil
}
