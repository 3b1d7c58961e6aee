package cbch_test

import (
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/sched/cbch"
)

func TestARealWarningKeepsItsPeriodWhateverElseRuns(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(300) {
		var c cbch.Channel
		luck := newAir(t, seed).luck
		random := func(id cbs.MessageID, longest int) *cbch.Message {
			return &cbch.Message{
				Reference: cbs.Reference{ID: id}, Category: cbs.Category(luck.IntN(3)),
				Pages: make([]cbs.Page, 1+luck.IntN(3)), Period: 3 + luck.IntN(longest),
			}
		}
		for range 40 {
			if m := random([]cbs.MessageID{50, 4380}[luck.IntN(2)], 20); c.Admit(m) == nil {
				c.Add(m, 1)
			}
		}
		m := random(4370, 10)
		if err := c.Admit(m); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		warning := c.Add(m, 0)
		const periods = 20
		for slot := range periods * m.Period {
			if frame, ok := c.Next(cbs.GSMFrame(slot*cbs.SlotFrames), new(cbs.AirPage)); ok {
				c.Done(frame, true)
			}
		}
		if n := warning.Completed(); n != periods {
			t.Fatalf("seed %d: %d broadcasts in %d periods", seed, n, periods)
		}
	}
}
