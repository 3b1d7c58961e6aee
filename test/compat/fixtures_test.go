package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var passedTest = regexp.MustCompile(`(?m)^--- PASS: (\w+)`)

// fixtures lists the files that releases stored, each in a testdata/formatN, and the
// tests beside them that pass. Only those can see that every field is read.
func fixtures(t *testing.T, tr tree) (lines []string) {
	packages := map[string]bool{}
	err := fs.WalkDir(os.DirFS(string(tr)), "agent", func(name string, entry fs.DirEntry, err error) error {
		if pkg, format, ok := strings.Cut(name, "/testdata/format"); ok && err == nil && !entry.IsDir() {
			packages[pkg] = true
			sum := sha256.Sum256([]byte(readFile(t, filepath.Join(string(tr), name))))
			lines = append(lines, fmt.Sprintf("%s format%s has the SHA-256 %x", path.Base(pkg), format, sum))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for pkg := range packages {
		cmd := exec.Command("go", "test", "-v", "-vet=off", "-run", `^TestFormat\d`, "./"+pkg)
		cmd.Dir = string(tr)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Logf("%s: %v\n%s", pkg, err, out)
		}
		for _, test := range passedTest.FindAllSubmatch(out, -1) {
			lines = append(lines, fmt.Sprintf("%s passes %s", path.Base(pkg), test[1]))
		}
	}
	return lines
}

func TestTheGuardSeesChangesToFixtures(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "go.mod"), "module m\ngo 1.26")
	const files = `stored|package store; import "testing"; func TestFormat1(t *testing.T) { t.Log() }`
	try(t, files, func(text string) []string {
		fixture, test, _ := strings.Cut(text, "|")
		writeFile(t, filepath.Join(dir, "agent/store/testdata/format1"), fixture)
		writeFile(t, filepath.Join(dir, "agent/store/format_test.go"), test)
		return fixtures(t, tree(dir))
	},
		change{"stored", "rewritten", "store format1 has"},
		change{"t.Log", "t.Fatal", "store passes TestFormat1"},
		change{"t.Log", "t.Skip", "store passes TestFormat1"},
	)
}
