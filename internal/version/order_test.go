package version

import "testing"

func TestReleasesAreInOrder(t *testing.T) {
	history := []string{"v0.9.9", "v1.2.0-rc1", "v1.2.0", "v1.2.0-3-gabcdef0", "v1.2.0-12-g0123456", "v1.10.0"}
	for i, ours := range history {
		for j, other := range history {
			if got := follows(ours, other); got != (i > j) {
				t.Errorf("%s follows %s: %v", ours, other, got)
			}
		}
	}
	if !follows("abcdef0", "590bc63") || follows("devel", "devel") {
		t.Error("untagged commits must count as updates, unless they are the same")
	}
}
