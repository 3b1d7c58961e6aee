package version

import (
	"fmt"
	"slices"
	"strings"
)

// Follows reports whether this release came after another. Names that cannot be put in
// order, such as those of untagged commits, are taken to: updates mostly go forward.
func Follows(other string) bool { return follows(Version, other) }

func follows(ours, other string) bool {
	a, b := rank(ours), rank(other)
	return ours != other && (a == nil || b == nil || slices.Compare(a, b) >= 0)
}

// rank reads what git describe makes of a tag: v1.2.0-rc1, v1.2.0 or v1.2.0-3-gabcdef.
func rank(name string) []int {
	r := make([]int, 4)
	tag, rest, _ := strings.Cut(strings.TrimPrefix(name, "v"), "-")
	if _, err := fmt.Sscanf(tag, "%d.%d.%d", &r[0], &r[1], &r[2]); err != nil {
		return nil
	}
	if _, err := fmt.Sscanf(rest, "%d-g", &r[3]); err != nil && rest != "" && rest != "dirty" {
		r[3] = -1 // a pre-release
	}
	return r
}
