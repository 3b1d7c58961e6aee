//go:build interop

package modem

import (
	"path/filepath"
	"testing"

	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// A firmware's build names the files of the first release, and no others.
func TestTheReleasedFilesLinkByThemselves(t *testing.T) {
	args := []string{"-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", "-Wl,--no-undefined", "-o", filepath.Join(t.TempDir(), "out")}
	for _, name := range []string{"tocsin_link.c", "tocsin_gsm.c", "tocsin_lte.c"} {
		args = append(args, filepath.Join(rigtest.Root(t), "boards", "firmware", name))
	}
	run(t, "gcc", args...)
}
