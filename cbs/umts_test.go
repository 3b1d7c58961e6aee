package cbs_test

import (
	"testing"

	"github.com/tocsin/tocsin/cbs"
)

func TestCTCHOccasionsStartAfreshAtEachWrap(t *testing.T) {
	for _, c := range []cbs.CTCH{{Period: 1}, {Period: 8, Offset: 7}, {Period: 10, Offset: 5}, {Period: 10, Offset: 6}, {Period: 255, Offset: 254}} {
		var passed int64
		for f := range cbs.UMTSFrame(3 * cbs.UMTSCycle) {
			if got := c.Occasion(f); got != passed {
				t.Fatalf("%+v: the first occasion from frame %d is %d, want %d", c, f, got, passed)
			}
			if f.SFN()%c.Period != c.Offset {
				continue
			}
			if got := c.Frame(passed); got != f {
				t.Fatalf("%+v: occasion %d is in frame %d, want %d", c, passed, got, f)
			}
			passed++
		}
	}
}
