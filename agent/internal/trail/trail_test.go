package trail

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/internal/report"
)

func quietLog() *logrus.Logger {
	log, _ := test.NewNullLogger()
	return log
}

// withAndWithoutClock runs f on a board whose clock is unset, and on one whose
// clock is right.
func withAndWithoutClock(t *testing.T, f func(t *testing.T)) {
	t.Run("no clock", func(t *testing.T) { synctest.Test(t, f) })
	t.Run("clock", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			time.Sleep(time.Until(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)))
			f(t)
		})
	})
}

func open(folder disk.Folder) *Trail {
	time.Sleep(50 * time.Millisecond) // as a process takes to start
	return Open(folder, quietLog())
}

func add(t *Trail, details ...string) {
	for _, d := range details {
		t.Add(report.Event{Kind: report.Requested, Detail: d})
	}
}

func settle() {
	time.Sleep(2 * batchDelay)
	synctest.Wait()
}

// A poller follows a trail as an OAM system would.
type poller struct{ cursor uint64 }

func (p *poller) poll(t *Trail) (events []report.Event, gap bool) {
	for more := true; more; {
		page := t.After(p.cursor, 100)
		events, gap = append(events, page.Events...), gap || page.Gap
		p.cursor, more = page.Next, page.More
	}
	return events, gap
}

func (p *poller) want(t *testing.T, trail *Trail, details string, wantGap bool) {
	t.Helper()
	events, gap := p.poll(trail)
	var got []string
	for _, e := range events {
		got = append(got, e.Detail)
	}
	if strings.Join(got, " ") != details || gap != wantGap {
		t.Errorf("got %q, gap %v; want %q, gap %v", got, gap, details, wantGap)
	}
}

func TestCleanRestartLeavesNoGap(t *testing.T) {
	withAndWithoutClock(t, func(t *testing.T) {
		folder, p := disktest.New(nil), new(poller)
		trail := open(folder)
		p.want(t, trail, "", false)
		add(trail, "a", "b")
		p.want(t, trail, "a b", false)
		p.want(t, trail, "", false)
		add(trail, "c")
		trail.Close()

		trail = open(folder.AfterPowerCut(nil))
		defer trail.Close()
		add(trail, "d")
		p.want(t, trail, "c d", false)
		new(poller).want(t, trail, "a b c d", false)
	})
}

func TestLostFile(t *testing.T) {
	withAndWithoutClock(t, func(t *testing.T) {
		p := new(poller)
		for run := range 20 {
			before := p.cursor
			trail := open(disktest.New(nil))
			add(trail, "a", "b")
			p.want(t, trail, "a b", run > 0)
			if time.Now().Year() > 2000 && p.cursor <= before+2 {
				t.Errorf("the numbers went from %d to %d", before, p.cursor)
			}
			trail.Close()
		}
	})
}

// The power is cut before every operation of the disk, over many runs. No number
// may name two events, and a poller that is told of no gap may have missed nothing.
func TestPowerCuts(t *testing.T) {
	withAndWithoutClock(t, func(t *testing.T) {
		luck := rand.New(rand.NewPCG(1, 2))
		folder, p := disktest.New(nil), new(poller)
		names := map[uint64]string{}
		var added, lastSeen int
		var durable string
		for run := range 120 {
			var mu sync.Mutex
			var survivor *disktest.Folder
			trail, left, diskLuck := open(folder), run%12, rand.New(rand.NewPCG(uint64(run), 3))
			if events, _ := new(poller).poll(trail); durable != "" && !slices.ContainsFunc(events, func(e report.Event) bool { return e.Detail == durable }) {
				t.Fatalf("run %d: event %s was durable and is lost", run, durable)
			}
			// Only a run that has reached the disk once can be missed knowingly.
			step := func() { added++; add(trail, fmt.Sprint(added)) }
			step()
			settle()
			durable = fmt.Sprint(added)
			running := folder
			running.SetFault(func(disktest.Op, string) error {
				mu.Lock()
				defer mu.Unlock()
				if left--; left < 0 && survivor == nil {
					survivor = running.AfterPowerCut(diskLuck)
				}
				return nil
			})
			for range 3 {
				step()
				if luck.IntN(2) == 0 {
					events, gap := p.poll(trail)
					for _, e := range events {
						if other, ok := names[e.Seq]; ok && other != e.Detail {
							t.Fatalf("number %d is both event %s and event %s", e.Seq, other, e.Detail)
						}
						if !gap && e.Detail != fmt.Sprint(lastSeen+1) {
							t.Fatalf("event %s follows %d with no gap", e.Detail, lastSeen)
						}
						names[e.Seq] = e.Detail
						_, _ = fmt.Sscan(e.Detail, &lastSeen)
					}
				}
				settle()
			}
			trail.Close()
			if survivor != nil {
				folder = survivor
			}
			running.SetFault(nil)
		}
		if len(names) < 240 {
			t.Errorf("the poller saw only %d events", len(names))
		}
	})
}

func TestBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, slow := disktest.New(nil), new(poller)
		trail := open(folder)
		add(trail, "first")
		slow.poll(trail)
		for i := range 16 {
			for range 1000 {
				add(trail, strings.Repeat("é", i/14*1000))
			}
			settle()
			if files := folder.Files(); len(files) != 1 || len(files[fileName]) > maxFileSize || len(trail.records) > maxEvents || trail.octets > maxOctets {
				t.Fatalf("%d files, %d octets on disk, %d events and %d octets in memory", len(files), len(files[fileName]), len(trail.records), trail.octets)
			}
		}
		want, gap := slow.poll(trail)
		if !gap || len(want[0].Detail) > maxText {
			t.Errorf("gap %v, and a detail of %d octets", gap, len(want[0].Detail))
		}
		trail.Close()
		trail = open(folder.AfterPowerCut(nil))
		defer trail.Close()
		if got, _ := new(poller).poll(trail); !cmp.Equal(want, got) {
			t.Errorf("%d events came back, of %d", len(got), len(want))
		}
	})
}

func TestWritesAreFew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		trail := open(folder)
		defer trail.Close()
		add(trail, "start")
		settle()
		ops := make(chan disktest.Op, 1000)
		folder.SetFault(func(op disktest.Op, _ string) error { ops <- op; return nil })
		time.Sleep(24 * time.Hour)
		if len(ops) > 0 {
			t.Errorf("an idle trail used the disk: %s", <-ops)
		}
		for range 1000 {
			add(trail, "busy")
			time.Sleep(10 * time.Millisecond)
		}
		settle()
		if len(ops) > 6*3 {
			t.Errorf("10 s of events took %d operations, want an open, a write and a sync each 2 s", len(ops))
		}
	})
}

func TestFullDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		trail := open(folder)
		defer trail.Close()
		add(trail, "a")
		settle()
		folder.SetFault(func(op disktest.Op, _ string) error {
			if op == disktest.Write {
				return syscall.ENOSPC
			}
			return nil
		})
		add(trail, "b", "c")
		time.Sleep(5 * retryDelay)
		new(poller).want(t, trail, "a b c", false)
		if !errors.Is(trail.Failure(), syscall.ENOSPC) || len(folder.Files()) != 1 {
			t.Errorf("Failure() = %v, with %d files", trail.Failure(), len(folder.Files()))
		}

		folder.SetFault(nil)
		time.Sleep(retryDelay)
		later := open(folder.AfterPowerCut(nil))
		defer later.Close()
		new(poller).want(t, later, "a b c", false)
		if err := trail.Failure(); err != nil {
			t.Errorf("on a mended disk, Failure() = %v", err)
		}
	})
}

func TestDiskHangsFromTheStart(t *testing.T) {
	withAndWithoutClock(t, func(t *testing.T) {
		folder, p := disktest.New(nil), new(poller)
		trail := open(folder)
		add(trail, "old")
		trail.Close()

		mended := make(chan struct{})
		folder.SetFault(func(disktest.Op, string) error { <-mended; return nil })
		start := time.Now()
		trail = Open(folder, quietLog())
		add(trail, "early")
		if took := time.Since(start); took != openTimeout {
			t.Errorf("Open and Add took %v", took)
		}
		p.want(t, trail, "early", true)
		time.Sleep(disk.HungAfter)
		if !errors.Is(trail.Failure(), disk.ErrHung) {
			t.Errorf("Failure() = %v", trail.Failure())
		}

		close(mended)
		settle()
		add(trail, "late")
		trail.Close()
		trail = open(folder.AfterPowerCut(nil))
		defer trail.Close()
		new(poller).want(t, trail, "old early late", true)
		if events, gap := p.poll(trail); !gap || events[len(events)-1].Detail != "late" {
			t.Errorf("the poller goes on with %v, gap %v", events, gap)
		}
	})
}

func TestCloseGivesUpOnHungDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, mended := disktest.New(nil), make(chan struct{})
		defer close(mended)
		trail := open(folder)
		folder.SetFault(func(disktest.Op, string) error { <-mended; return nil })
		add(trail, "a")
		start := time.Now()
		trail.Close()
		if took := time.Since(start); took != closeTimeout {
			t.Errorf("Close took %v", took)
		}
	})
}
