package layout

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// read returns the text of each file in the tree whose name has the suffix.
func read(t *testing.T, tree fs.FS, suffix string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && (name == "bin" || name == "dist" || name != "." && entry.IsDir() && entry.Name()[0] == '.') {
			return fs.SkipDir
		}
		if err == nil && strings.HasSuffix(name, suffix) {
			var text []byte
			text, err = fs.ReadFile(tree, name)
			files[name] = string(text)
		}
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("%d files end in %s: %v", len(files), suffix, err)
	}
	return files
}

func TestTheDocumentsNameWhatExists(t *testing.T) {
	tree := os.DirFS(rigtest.Root(t))
	var tests strings.Builder
	for _, text := range read(t, tree, "_test.go") {
		tests.WriteString(text)
	}
	scenarios := read(t, tree, ".txt")

	for name, text := range read(t, tree, ".md") {
		for _, link := range regexp.MustCompile(`\]\(([\w./-]+)(#[\w-]+)?\)`).FindAllStringSubmatch(text, -1) {
			if _, err := fs.Stat(tree, path.Join(path.Dir(name), link[1])); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		for _, test := range regexp.MustCompile(`\b(Test|Fuzz|Benchmark)[A-Z]\w+`).FindAllString(text, -1) {
			if !strings.Contains(tests.String(), "func "+test+"(") {
				t.Errorf("%s: there is no %s", name, test)
			}
		}
		for _, scenario := range regexp.MustCompile("`((?:gsm|umts|lte)/\\w+)(?:: ([^`]+))?`").FindAllStringSubmatch(text, -1) {
			if !strings.Contains(scenarios["agent/internal/scenario/testdata/"+scenario[1]+".txt"], "\n== "+scenario[2]) {
				t.Errorf("%s: there is no scenario %s", name, scenario[0])
			}
		}
	}
}
