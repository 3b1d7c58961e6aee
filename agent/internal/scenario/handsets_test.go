package scenario

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

// Every scenario starts four frames before the SFN wraps, and these run through
// several wraps more.
func TestEveryPagingOccasionGetsEveryWarning(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(40) {
		luck := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...string) string { return choices[luck.IntN(len(choices))] }
		yaml := fmt.Sprintf(`lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: "127.0.0.1:36412"}]
  primary_duration: 1s
  cells: [{id: 1, tac: 1, si_messages: %d, si_size: %s, %s, %s}]`,
			1+luck.IntN(3), pick("117", "217", "277"),
			pick("paging_cycle: 32, nb: 4T", "paging_cycle: 32, nb: 2T", "paging_cycle: 64, nb: T", "paging_cycle: 128, nb: T/4", "paging_cycle: 256, nb: T/32"),
			pick("si_window: 2", "si_window: 5", "si_window: 15, si_period: 16", "si_window: 40, si_period: 32", "duplex: tdd, tdd_config: 1"))

		script := []string{"random", "> handsets"}
		want := 0
		for i := range 5 {
			kind := pick("4353", "4370", "4352")
			line := fmt.Sprintf("> write %s/%d count=1 concurrent octets=%d", kind, i, 1+luck.IntN(600))
			if want++; kind == "4352" {
				line, want = line+" primary", want+1
			} else if kind == "4370" {
				line += fmt.Sprintf(" coordinates=%d", luck.IntN(200))
			}
			script = append(script, line, fmt.Sprintf("> wait %dms", luck.IntN(2000)))
		}
		synctest.Test(t, func(t *testing.T) {
			out, got := play(t, yaml, strings.Join(append(script, "> run 60s"), "\n")), 0
			for line := range strings.Lines(out) {
				var have, all int
				if _, err := fmt.Sscanf(line, "%d of %d handsets", &have, &all); err == nil && have == all {
					got++
				}
			}
			if got != want {
				t.Fatalf("seed %d: %d of %d warnings reached every handset\n%s\n%s", seed, got, want, yaml, out)
			}
		})
	}
}
