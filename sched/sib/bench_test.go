package sib_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/sib"
)

// periods returns a function that runs one SIB1 period of a cell with a primary
// notification and so many warnings, and the count of their broadcasts.
func periods(warnings int) (period func(), completed *int) {
	c := sib.NewCell(cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8, PagingCycle: 128, NB: 128})
	c.Add(&sib.Warning{SIB: cbs.SIB10, Segments: [][]byte{{0}}}, 0)
	for i := range warnings {
		c.Add(&sib.Warning{SIB: cbs.SIB11 + cbs.SIB(i%2), Segments: slices.Repeat([][]byte{{0}}, 7), Period: 500}, 0)
	}
	var frame cbs.LTEFrame
	completed = new(int)
	return func() {
		c.Next(frame)
		for _, o := range c.Done(frame, true) {
			if o.Completed {
				*completed++
			}
		}
		frame += cbs.SIB1Period
	}, completed
}

func TestAPeriodAllocatesNothing(t *testing.T) {
	period, completed := periods(64)
	many := func() {
		for range 5000 {
			period()
		}
	}
	if n := testing.AllocsPerRun(1, many); n != 0 || *completed < 1000 {
		t.Errorf("%v allocations in 5000 periods, with %d broadcasts", n, *completed)
	}
}

func BenchmarkPeriod(b *testing.B) {
	for _, warnings := range []int{10, 100} {
		b.Run(fmt.Sprint("warnings=", warnings), func(b *testing.B) {
			period, _ := periods(warnings)
			b.ReportAllocs()
			for b.Loop() {
				period()
			}
		})
	}
}
