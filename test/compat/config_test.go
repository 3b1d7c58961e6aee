package compat

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/tocsin/tocsin/internal/config/configtest"
)

// settings has the agent check files that use every released key, and lists what it
// takes them to mean, with the defaults.
func settings(t *testing.T, tr tree) (lines []string) {
	tocsin, dir := tr.binary(t, "tocsin"), sampleFolder(t)
	samples, _ := filepath.Glob(filepath.Join(dir, "*.yaml"))
	for _, sample := range samples {
		lines = append(lines, check(t, tocsin, sample)...)
	}
	for _, row := range slices.Collect(strings.Lines(run(t, "", tocsin, "boards")))[1:] {
		lines = append(lines, "board "+strings.Fields(row)[0])
	}
	return lines
}

// sampleFolder holds the samples, and the files that they name.
func sampleFolder(t *testing.T) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/config")); err != nil {
		t.Fatal(err)
	}
	configtest.Certificate(t, dir, "site")
	writeFile(t, filepath.Join(dir, "token"), strings.Repeat("x", 32))
	return dir
}

func check(t *testing.T, tocsin, sample string) []string {
	var complaint strings.Builder
	cmd := exec.Command(tocsin, "check", "--config", sample)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	var inForce yaml.Node
	if err != nil || yaml.Unmarshal([]byte(strings.ReplaceAll(string(out), filepath.Dir(sample), ".")), &inForce) != nil {
		t.Logf("%s is refused: %s", filepath.Base(sample), &complaint)
		return nil
	}
	return flatten(filepath.Base(sample)+": ", inForce.Content[0])
}

// flatten writes a value alike whether or not it is in a list, so that a key may come
// to take several.
func flatten(key string, n *yaml.Node) (lines []string) {
	switch n.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			lines = append(lines, flatten(key+"."+pair[0].Value, pair[1])...)
		}
	case yaml.SequenceNode:
		for i, item := range n.Content {
			if item.Kind == yaml.ScalarNode {
				lines = append(lines, flatten(key, item)...)
			} else {
				lines = append(lines, flatten(fmt.Sprintf("%s[%d]", key, i), item)...)
			}
		}
	default:
		lines = []string{key + " = " + n.Value}
	}
	return lines
}

// To the guard, a sample with a key that the agent never had is the same as an agent
// that has dropped a key of the sample.
func TestTheGuardSeesChangesToTheConfiguration(t *testing.T) {
	tocsin, sample := here(t).binary(t, "tocsin"), filepath.Join(t.TempDir(), "site.yaml")
	try(t, "gsm: {cells: [{plmn: 001-01, lac: 23, ci: 1}]}", func(text string) []string {
		writeFile(t, sample, text)
		return check(t, tocsin, sample)
	},
		change{"lac:", "area:", ".gsm.cells[0].lac = 23"},
		change{"gsm: {", "gsm: {cbc: {dead_after: 31s}, ", ".gsm.cbc.dead_after = 30s"},
		change{"ci: 1}", "ci: 1}, {plmn: 001-01, lac: 23, ci: 2}", ""},
	)
}
