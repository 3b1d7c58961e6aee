package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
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

// layers says what each folder may import, besides itself. A package belongs to the
// longest folder that holds it. docs/architecture.md has the same table.
var layers = map[string]string{
	"cbs":                "",
	"docs":               "",
	"internal/version":   "",
	"internal/report":    "cbs",
	"internal/transport": "",
	"internal/wire":      "cbs hal/. internal/version",
	"sched":              "cbs",
	"hal/.":              "cbs",
	"internal/relay":     "cbs hal/. internal/wire internal/transport internal/version",
	"cbsp":               protocol,
	"s1ap":               protocol,
	"sabp":               protocol,
	"internal/baseband":  "cbs hal/. internal/wire internal/version",
	"hal":                driver,
	"boards":             driver + " hal",
	"internal/config":    driver + " hal boards",
	"agent":              product + " docs",
	"cmd/tocsin":         product + " docs agent",
	"internal/lab":       product,
	"cmd/tocsin-lab":     product + " internal/lab",
	"internal/testkit":   product + " internal/lab",
	"test":               product + " docs agent internal/lab internal/testkit",
}

const (
	protocol = "cbs hal/. internal/wire internal/transport internal/version internal/relay"
	driver   = protocol + " internal/baseband"
	product  = driver + " hal boards sched cbsp s1ap sabp internal/config internal/report"
)

// layerOf finds a package's folder in layers, where "hal/." is that package alone.
func layerOf(pkg string) string {
	for folder := strings.TrimPrefix(pkg, "./") + "/."; ; {
		if _, ok := layers[folder]; ok {
			return folder
		}
		end := strings.LastIndex(folder, "/")
		if end < 0 {
			return ""
		}
		folder = folder[:end]
	}
}

func TestEachFolderImportsOnlyWhatItMay(t *testing.T) {
	// Indirect imports count, so a package under internal is no way round.
	for _, words := range list(t, "{{.ImportPath}} {{join .Deps ` `}}", "-tags", "interop,guest", "./...") {
		layer := layerOf(words[0])
		if layer == "" {
			t.Errorf("%s is in no layer", words[0])
			continue
		}
		allowed := append(strings.Fields(layers[layer]), layer)
		for _, dep := range words[1:] {
			if strings.HasPrefix(dep, "./") && !slices.Contains(allowed, layerOf(dep)) {
				t.Errorf("%s depends on %s", words[0], dep)
			}
		}
	}
}

func TestInternalHasAtMostNineFolders(t *testing.T) {
	if folders, err := os.ReadDir(filepath.Join(rigtest.Root(t), "internal")); err != nil || len(folders) > 9 {
		t.Errorf("internal holds %v: %v", folders, err)
	}
}

func TestNoTestCodeIsLinkedIntoTheBinaries(t *testing.T) {
	for _, words := range list(t, "{{.ImportPath}} {{join .Deps ` `}}", "./cmd/tocsin", "./cmd/tocsin-lab") {
		for _, dep := range words[1:] {
			if dep == "testing" {
				t.Errorf("%s depends on %s", words[0], dep)
			}
		}
	}
}

func TestTheTechnologiesDoNotKnowEachOther(t *testing.T) {
	technologies := []string{"./agent/internal/gsm", "./agent/internal/lte", "./agent/internal/umts"}
	for _, words := range list(t, "{{.ImportPath}} {{join .Deps ` `}}", "./agent/internal/...") {
		for _, dep := range words[1:] {
			if slices.Contains(technologies, dep) {
				t.Errorf("%s depends on %s, which only the agent itself may", words[0], dep)
			}
		}
	}
}

func TestTheSchedulersHaveNoClockGoroutineLockOrIO(t *testing.T) {
	pure := []string{"./cbs", "./sched/internal/priority", "cmp", "encoding/binary", "errors", "iter", "math/big", "slices"}
	for _, words := range list(t, "{{.ImportPath}} {{join .Imports ` `}}", "./sched/...") {
		for _, imported := range words[1:] {
			if !slices.Contains(pure, imported) {
				t.Errorf("%s imports %s", words[0], imported)
			}
		}
	}
	files, _ := filepath.Glob(filepath.Join(rigtest.Root(t), "sched", "*", "*.go"))
	shared, _ := filepath.Glob(filepath.Join(rigtest.Root(t), "sched", "internal", "*", "*.go"))
	for _, file := range append(files, shared...) {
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
