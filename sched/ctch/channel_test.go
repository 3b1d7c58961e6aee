package ctch_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/ctch"
)

const minute = 6000 // frames

func (a *air) expectTimes(h *heard, least, most int) {
	a.t.Helper()
	if n := len(h.frames); n < least || n > most {
		a.t.Errorf("%v was heard %d times, want %d to %d", h.Reference, n, least, most)
	}
}

func TestChannelTakesASetThatFillsItExactly(t *testing.T) {
	// Of 12.5 occasions a second, Schedule Messages leave seven eighths: 175 in
	// 16 s. A page takes two, and three pages five.
	a := newAir(t, usual, 8)
	if got := a.Free(); got != 4987 {
		t.Errorf("%d bit/s are free, want 5700 less an eighth", got)
	}
	var all []*heard
	for range 35 * 3 {
		all = append(all, a.write(news, cbs.Normal, 3, 48, 0))
	}
	for _, category := range []cbs.Category{cbs.Normal, cbs.Background} {
		if err := a.Admit(a.message(news, category, 1, 4096, 0)); !errors.Is(err, ctch.ErrCapacity) {
			t.Errorf("one more %v message: %v", category, err)
		}
	}
	if foreground, _ := a.Load(); a.Free() != 0 || a.Overloaded() || foreground < 0.9999 {
		t.Errorf("%d bit/s are free at a load of %v; overloaded is %v", a.Free(), foreground, a.Overloaded())
	}
	a.run(8 * minute)
	for _, h := range all {
		a.expectTimes(h, 10, 10)
	}
	if got := all[0].AchievedPeriod(); got < 47.9 || got > 48.1 {
		t.Errorf("the achieved period is %v", got)
	}
}

func TestLowerRanksSlowDown(t *testing.T) {
	for _, id := range []cbs.MessageID{monthlyTest, warning} {
		a := newAir(t, usual, 8)
		var lower []*heard
		for range 5 {
			lower = append(lower, a.write(news, cbs.High, 1, 1, 0))
		}
		if err := a.Admit(a.message(news, cbs.High, 4, 1, 0)); !errors.Is(err, ctch.ErrCapacity) {
			t.Errorf("an ordinary message: %v", err)
		}
		higher := a.write(id, cbs.Normal, 4, 1, 0)
		a.run(minute)
		a.expectTimes(higher, 59, 60)
		for _, h := range lower {
			a.expectTimes(h, 20, 40)
		}
		if !a.Overloaded() {
			t.Error("the channel does not say that it is overloaded")
		}

		a.remove(higher)
		lower[0].frames = nil
		a.run(minute)
		a.expectTimes(lower[0], 59, 63) // and not the thirty that it missed
		if a.Overloaded() {
			t.Error("the channel is still overloaded")
		}
	}
}

func TestWarningsThatDoNotFitShareTheChannel(t *testing.T) {
	a := newAir(t, usual, 8)
	if err := a.Admit(a.message(monthlyTest, cbs.High, 15, 1, 0)); !errors.Is(err, ctch.ErrCapacity) {
		t.Errorf("a test: %v", err)
	}
	// Each takes 22 occasions and 2 for its Schedule Message, so 31 fit in a minute.
	first := a.write(warning, cbs.High, 15, 1, 0)
	a.run(minute)
	a.expectTimes(first, 31, 31)
	second := a.write(warning, cbs.Background, 15, 1, 0)
	a.run(minute)
	a.expectTimes(second, 10, 21)
	a.expectTimes(first, 62-len(second.frames), 62-len(second.frames))
	if !a.Overloaded() {
		t.Error("the channel does not say that it is overloaded")
	}
}

func TestFloodOfUrgentMessagesDoesNotHoldUpAWarning(t *testing.T) {
	a := newAir(t, usual, 8)
	h := a.write(warning, cbs.Normal, 1, 5, 0)
	for range 100 {
		a.write(news, cbs.High, 15, 4096, 1)
	}
	a.run(minute)
	a.expectTimes(h, 12, 12)
}

func TestBackgroundGoesOnlyWhenNothingElseWaits(t *testing.T) {
	a := newAir(t, usual, 8)
	var want []cbs.Reference
	for _, category := range []cbs.Category{cbs.Background, cbs.Normal, cbs.High} {
		period := 1
		if category != cbs.Background {
			period = 100
		}
		want = slices.Insert(want, 0, a.write(news, category, 1, period, 1).Reference)
	}
	a.run(minute)
	if !slices.Equal(a.order, want) {
		t.Errorf("got %v, want %v", a.order, want)
	}
}

func TestClearStopsEverythingAtOnce(t *testing.T) {
	a := newAir(t, usual, 8)
	free := a.Free()
	for i := range 1000 {
		a.write(news, cbs.Normal, 15, 3000+i, 0)
	}
	if err := a.Admit(a.message(news, cbs.Normal, 1, 4096, 0)); !errors.Is(err, ctch.ErrMemory) {
		t.Errorf("one message too many: %v", err)
	}
	a.write(warning, cbs.Normal, 15, 4096, 0)
	a.run(100) // into the first message
	a.Clear()
	for _, h := range a.messages {
		h.removed = true
	}
	h := a.write(news, cbs.Normal, 1, 4096, 1)
	a.run(minute)
	a.expectTimes(h, 1, 1)
	if a.remove(h); a.Free() != free {
		t.Errorf("%d bit/s are free, want %d", a.Free(), free)
	}
}

func TestSleepersWakeBeforeARestartedChannelSpeaks(t *testing.T) {
	for into := range 8 {
		a := newAir(t, usual, 8)
		a.run(8 * (16 + into))
		a.Restart()
		a.fate = func() fate { return sent } // the listener still holds us to the old schedule
		h := a.write(warning, cbs.High, 1, 1, 1)
		a.run(8 * 10)
		a.expectTimes(h, 1, 1)
	}
}

// occasions returns a function that runs the next occasion of a full channel.
func occasions(messages int) func() {
	c := ctch.New(usual, 8)
	for i := range messages {
		c.Add(&ctch.Message{Reference: cbs.Reference{ID: news}, Data: make([]byte, 84), Period: 1 + messages/6 + i%7}, 0)
	}
	blocks, frame := make([]cbs.FACHBlock, usual.Blocks), cbs.UMTSFrame(0)
	return func() {
		if frame += 8; c.Next(frame, blocks) > 0 {
			c.Done(frame, frame%1000 != 0)
		}
	}
}

func TestOccasionsAllocateNothing(t *testing.T) {
	next := occasions(100)
	if n := testing.AllocsPerRun(1, func() {
		for range 2000 {
			next()
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkOccasion(b *testing.B) {
	for _, messages := range []int{0, 10, 1000} {
		b.Run(fmt.Sprint(messages, " messages"), func(b *testing.B) {
			next := occasions(messages)
			b.ReportAllocs()
			for b.Loop() {
				next()
			}
		})
	}
}
