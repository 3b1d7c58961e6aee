package compat

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

var record = flag.String("record", "", "add what the checkout in this `folder` offers to the lists")

// A tree is a checkout of the project.
type tree string

func here(t *testing.T) tree { return tree(rigtest.Root(t)) }

// binary builds one of the tree's commands.
func (tr tree) binary(t *testing.T, name string) string {
	t.Helper()
	if tr == here(t) {
		return rigtest.Binary(t, name)
	}
	path := filepath.Join(t.TempDir(), name)
	run(t, string(tr), "go", "build", "-o", path, "./cmd/"+name)
	return path
}

// kinds has the reader of each list.
var kinds = map[string]func(*testing.T, tree) []string{
	"go":       goAPI,
	"commands": commands,
	"make":     makeTargets,
	"config":   settings,
	"http":     httpAPI,
	"c":        cReference,
	"modem":    modemMessages,
	"fixtures": fixtures,
}

func TestWhatWasReleasedIsStillThere(t *testing.T) {
	for kind, read := range kinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			if *record != "" {
				extend(t, kind, read(t, tree(*record)))
				return
			}
			for _, line := range missing(released(t, kind), read(t, here(t))) {
				t.Errorf("released, but now gone or changed: %s", line)
			}
		})
	}
}

func listOf(kind string) string { return filepath.Join("released", kind+".txt") }

func released(t *testing.T, kind string) []string {
	t.Helper()
	text := strings.TrimSpace(readFile(t, listOf(kind)))
	if text == "" && *record == "" {
		t.Fatalf("%s is empty", listOf(kind))
	}
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

func extend(t *testing.T, kind string, offered []string) {
	lines := slices.Compact(slices.Sorted(slices.Values(append(released(t, kind), offered...))))
	writeFile(t, listOf(kind), strings.Join(lines, "\n")+"\n")
}

func missing(released, offered []string) []string {
	return slices.DeleteFunc(slices.Clone(released), func(line string) bool { return slices.Contains(offered, line) })
}

// A change is one edit to something released, for showing that the guard can fail.
// It must be reported by a line that holds lost, or not at all if lost is empty.
type change struct{ old, new, lost string }

// try makes each change to the text in turn, and compares what is read before and after.
func try(t *testing.T, text string, read func(string) []string, changes ...change) {
	t.Helper()
	before := read(text)
	for _, c := range changes {
		if !strings.Contains(text, c.old) {
			t.Fatalf("there is no %q to change", c.old)
		}
		gone := strings.Join(missing(before, read(strings.ReplaceAll(text, c.old, c.new))), "\n")
		if !strings.Contains(gone, c.lost) || c.lost == "" && gone != "" {
			t.Errorf("with %q for %q, the guard reports %q; want %q", c.new, c.old, gone, c.lost)
		}
	}
}

func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	var complaint strings.Builder
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stderr = dir, &complaint
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, &complaint)
	}
	return string(out)
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}
