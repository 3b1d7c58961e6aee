package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/rig/rigtest"
)

const module = "github.com/tocsin/tocsin/"

// list runs go list at the top of the tree, and returns each line's words with the
// module's path cut off.
func list(t *testing.T, format string, patterns ...string) (lines [][]string) {
	t.Helper()
	cmd := exec.Command("go", append([]string{"list", "-f", format}, patterns...)...)
	cmd.Dir = rigtest.Root(t)
	out, err := cmd.Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("go list: %v", err)
	}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module, "./")) {
		lines = append(lines, strings.Fields(line))
	}
	return lines
}

func top(path string) string { return strings.Split(path, "/")[1] }

func TestEachFolderImportsOnlyWhatItMay(t *testing.T) {
	// Indirect imports count, so a package under internal is no way round.
	may := map[string][]string{
		"cbs":    {},
		"sched":  {"cbs"},
		"cbsp":   {"cbs", "internal"},
		"s1ap":   {"cbs", "internal"},
		"hal":    {"cbs", "internal"},
		"boards": {"cbs", "hal", "internal"},
		"agent":  {"cbs", "sched", "cbsp", "s1ap", "hal", "boards", "internal", "docs"},
		"docs":   {},
	}
	for _, words := range list(t, "{{.ImportPath}} {{join .Deps ` `}}", "./...") {
		folder := top(words[0])
		allowed, ruled := may[folder]
		if !ruled && folder != "cmd" && folder != "internal" {
			t.Errorf("%s has no rule", folder)
		}
		for _, dep := range words[1:] {
			if ruled && strings.HasPrefix(dep, "./") && top(dep) != folder && !slices.Contains(allowed, top(dep)) {
				t.Errorf("%s depends on %s", words[0], dep)
			}
		}
	}
}

func TestTheBenchIsNotLinkedIntoTheAgent(t *testing.T) {
	for _, dep := range list(t, "{{join .Deps ` `}}", "./cmd/tocsin")[0] {
		if strings.HasPrefix(dep, "./internal/lab") || strings.HasPrefix(dep, "./internal/rig") || dep == "testing" {
			t.Errorf("tocsin depends on %s", dep)
		}
	}
}

func TestTheSchedulersHaveNoClockGoroutineLockOrIO(t *testing.T) {
	pure := []string{"./cbs", "cmp", "encoding/binary", "errors", "iter", "math/big", "slices"}
	for _, words := range list(t, "{{.ImportPath}} {{join .Imports ` `}}", "./sched/...") {
		for _, imported := range words[1:] {
			if !slices.Contains(pure, imported) {
				t.Errorf("%s imports %s", words[0], imported)
			}
		}
	}
	files, _ := filepath.Glob(filepath.Join(rigtest.Root(t), "sched", "*", "*.go"))
	for _, file := range files {
		tree, err := parser.ParseFile(token.NewFileSet(), file, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(tree) {
			if _, starts := node.(*ast.GoStmt); starts {
				t.Errorf("%s starts a goroutine", file)
			}
		}
	}
}
