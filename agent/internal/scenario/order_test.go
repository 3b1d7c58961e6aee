package scenario

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

func permutations(items []int) (all [][]int) {
	if len(items) == 0 {
		return [][]int{nil}
	}
	for i, first := range items {
		for _, rest := range permutations(slices.Delete(slices.Clone(items), i, i+1)) {
			all = append(all, append([]int{first}, rest...))
		}
	}
	return all
}

func TestAwkwardSetsAreAdmittedInEveryOrder(t *testing.T) {
	t.Parallel()
	const slots = 120 // a multiple of every period
	for _, set := range [][]int{{10, 10, 5, 3}, {2, 4, 8, 8}, {3, 5, 15}} {
		for _, periods := range permutations(set) {
			script := []string{"order"}
			for id, period := range periods {
				script = append(script, fmt.Sprintf("> write %d period=%d", 100+id, period))
			}
			script = append(script, fmt.Sprint("> run ", slots))
			synctest.Test(t, func(t *testing.T) {
				out := play(t, "gsm: {cells: [{plmn: 001-01, lac: 23, ci: 1}]}", strings.Join(script, "\n"))
				_, row, _ := strings.Cut(out, "basic:")
				for id, period := range periods {
					for span := range slices.Chunk(strings.Fields(row), period) {
						if strings.Count(strings.Join(span, " "), fmt.Sprint(100+id)) != 1 {
							t.Fatalf("period %d is not kept:\n%s", period, out)
						}
					}
				}
				if len(strings.Fields(row)) != slots {
					t.Fatalf("want %d slots:\n%s", slots, out)
				}
			})
		}
	}
}
