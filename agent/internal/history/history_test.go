package history

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

var (
	quiet = &logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel}
	cbc   = From("cbc.example (192.0.2.1:5000)", "all cells")
)

func text(id uint16, cell string) report.Broadcast {
	return report.Broadcast{Technology: report.LTE, Cell: cell, Channel: "sib12", ID: id, Serial: 0x3000, DCS: 1, Contents: []byte("abc"), Period: 2, Requested: 50}
}

// open resumes the given broadcasts, as the agent does, and reads the folder.
func open(folder disk.Folder, resumed ...report.Broadcast) (h *History, airings []*Airing) {
	h = New()
	for _, b := range resumed {
		airings = append(airings, h.Start(b, nil))
	}
	h.Keep(folder, quiet)
	synctest.Wait()
	return h, airings
}

func send(a *Airing, times int) {
	for range times {
		time.Sleep(2 * time.Second)
		a.Sent(2)
	}
}

func records(h *History, f Filter) (all []report.Record) {
	for _, r := range h.List(f) {
		all = append(all, r.Report())
	}
	return all
}

// expect compares the history with lines such as "1 4370 by cbc: a 3+ killed".
func expect(t *testing.T, h *History, want ...string) {
	t.Helper()
	var got []string
	for _, r := range records(h, Filter{}) {
		line := fmt.Sprintf("%d %d by %.3s:", r.Number, r.ID, r.Requester)
		for _, c := range r.Cells {
			line += strings.TrimRight(fmt.Sprintf(" %s %d%s %.17s", c.Cell, c.Completed, map[bool]string{true: "+"}[c.AtLeast], c.Reason), " ")
		}
		got = append(got, line)
	}
	if d := cmp.Diff(want, got); d != "" {
		t.Error(d)
	}
}

func TestOneRecordForEachWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, _ := open(disktest.New(nil))
		defer h.Close()
		began := time.Now()
		primary := h.Start(report.Broadcast{Technology: report.LTE, Cell: "p", Channel: "sib10", ID: 4352, Serial: 0x3000, WarningType: "earthquake"}, cbc)
		a, b := h.Start(text(4352, "a"), cbc), h.Start(text(4352, "b"), From("mme", ""))
		other := text(4352, "c")
		other.Contents = []byte("xyz")
		h.Start(other, cbc)

		time.Sleep(time.Second)
		a.OnAir()
		send(a, 3)
		time.Sleep(time.Second)
		for _, airing := range []*Airing{primary, a, b} {
			airing.End("killed")
		}
		a.Sent(1)
		h.Start(text(4352, "a"), cbc)
		expect(t, h, "1 4352 by cbc: p 0 killed a 3 killed b 0 killed", "2 4352 by cbc: c 0", "3 4352 by cbc: a 0")

		at := func(seconds int) *time.Time { return new(began.Add(time.Duration(seconds) * time.Second)) }
		got := records(h, Filter{})[0]
		got.Cells = got.Cells[1:2]
		if d := cmp.Diff(report.Record{
			Number: 1, Technology: report.LTE, ID: 4352, Serial: 0x3000, Received: began, Requester: cbc.requester, Area: "all cells",
			WarningType: "earthquake", Period: 2, Requested: 50, DCS: 1, Contents: []byte("abc"),
			SHA256: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", // FIPS 180-2 B.1
			Cells:  []report.Airing{{Cell: "a", Channel: "sib12", Completed: 3, AchievedPeriod: 2, FirstAired: at(1), LastAired: at(7), Ended: at(8), Reason: "killed"}},
		}, got); d != "" {
			t.Error(d)
		}
		h.Start(text(50, "a"), cbc)
		for want, f := range map[int]Filter{4: {Since: *at(8)}, 3: {Rank: cbs.Test}, 2: {Since: *at(9), Rank: cbs.Real}, 1: {ID: new(cbs.MessageID(50))}} {
			if got := len(h.List(f)); got != want {
				t.Errorf("%+v chooses %d records, want %d", f, got, want)
			}
		}
	})
}

func TestRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		h, _ := open(folder)
		h.Start(text(4371, "a"), cbc)
		send(h.Start(text(4370, "a"), cbc), 3)
		first := records(h, Filter{})[1].Cells[0].FirstAired
		h.Close()

		resumed := text(4370, "a")
		resumed.Completed = 3
		h, airings := open(folder, resumed)
		send(airings[0], 40) // 30 of them before the counts are saved
		expect(t, h, "1 4371 by cbc: a 0 the agent stopped", "2 4370 by cbc: a 43")
		folder = folder.AfterPowerCut(nil)
		h.Close()

		for stored, want := range map[uint64]string{20: "a 34+", 40: "a 41+"} {
			resumed.Completed = stored
			h, airings = open(folder.AfterPowerCut(nil), resumed, text(4372, "a"))
			send(airings[0], 1)
			expect(t, h, "1 4371 by cbc: a 0 the agent stopped", "2 4370 by cbc: "+want, "3 4372 by : a 0+")
			if again := records(h, Filter{})[1].Cells[0].FirstAired; !again.Equal(*first) {
				t.Errorf("it first aired at %v, and now at %v", first, again)
			}
			h.Close()
		}

		h, _ = open(folder)
		defer h.Close()
		expect(t, h, "1 4371 by cbc: a 0 the agent stopped", "2 4370 by cbc: a 33+ the agent stopped")
	})
}

// TestPowerCutAtEveryStep cuts before each operation of the disk, rewrites too.
func TestTheLargestRecordOpensAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		h, _ := open(folder)
		var airings []*Airing
		for cell := range maxAirings {
			b := text(4370, fmt.Sprint(cell))
			b.Contents, b.Coordinates = make([]byte, 9600), make([]byte, 1024) // all that S1AP can carry
			airings = append(airings, h.Start(b, From(strings.Repeat("x", 5000), strings.Repeat("y", 5000))))
		}
		for _, a := range airings {
			a.End("killed")
		}
		want := records(h, Filter{})
		h.Close()

		h, _ = open(folder)
		defer h.Close()
		if got := records(h, Filter{}); len(want) != 1 || len(want[0].Cells) != maxAirings || !cmp.Equal(want, got) {
			t.Errorf("%d records were written, and %d others read", len(want), len(got))
		}
	})
}

func TestPowerCutAtEveryStep(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type cut struct {
			folder  *disktest.Folder
			durable int64
		}
		var cuts []cut
		var durable atomic.Int64 // warnings that ended long enough ago
		var rewrites int
		folder, luck := disktest.New(nil), rand.New(rand.NewPCG(1, 2))
		folder.SetFault(func(op disktest.Op, _ string) error {
			if op == disktest.Rename {
				rewrites++
			}
			if op != disktest.Write || luck.IntN(16) == 0 {
				cuts = append(cuts, cut{folder.AfterPowerCut(luck), durable.Load()})
			}
			return nil
		})
		h, _ := open(folder)
		for i := range 16 {
			filler := text(50, "a")
			filler.Contents = make([]byte, 100<<10)
			h.Start(filler, cbc).End("killed")
			a := h.Start(text(4370, "a"), cbc)
			send(a, 2)
			a.End("finished")
			time.Sleep(writeDelay + syncDelay + time.Millisecond)
			durable.Store(int64(i + 1))
		}
		h.Close()
		if rewrites < 2 {
			t.Errorf("the file was written anew %d times", rewrites)
		}
		for i, c := range cuts {
			h, _ := open(c.folder)
			var whole int64
			for _, r := range records(h, Filter{Rank: cbs.Real}) {
				if cell := r.Cells[0]; cell.Completed == 2 && cell.Reason == "finished" && string(r.Contents) == "abc" {
					whole++
				} else if !cell.AtLeast {
					t.Errorf("cut %d: %+v passes for exact", i, cell)
				}
			}
			if whole < c.durable {
				t.Errorf("cut %d leaves %d of %d warnings", i, whole, c.durable)
			}
			h.Close()
		}
	})
}

func TestLesserMessagesNeverPushOutAWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		h, _ := open(folder)
		h.Start(text(4370, "a"), cbc).End("killed")
		h.Start(text(51, "a"), cbc)
		for i := range 1000 {
			for _, id := range []uint16{50, 4380} {
				b := text(id, "a")
				b.Serial, b.Contents = uint16(i), make([]byte, 1246)
				if a := h.Start(b, cbc); id == 50 {
					a.End("killed")
				}
			}
			time.Sleep(writeDelay)
		}
		h.Close()
		if size := len(folder.Files()[fileName]); size > slack+2*(room[cbs.Ordinary]+room[cbs.Test])+8<<10 {
			t.Errorf("the file has %d octets", size)
		}
		before := records(h, Filter{})
		if n := len(before); n < 300 || n > 350 || before[0].ID != 4370 || before[1].ID != 51 || before[n-1].Number != 2002 {
			t.Errorf("%d records are kept, from %+v", n, before[:2])
		}
		h, _ = open(folder)
		defer h.Close()
		if after := records(h, Filter{}); !cmp.Equal(after[0], before[0]) || len(after) > 350 {
			t.Errorf("after a restart there are %d, from %+v", len(after), after[0])
		}
	})
}

func TestOrdinaryMessagesPastTheirRoomAreNotRecorded(t *testing.T) {
	h := New()
	for range 2 {
		var running []*Airing
		for id := range uint16(1000) {
			if a := h.Start(text(id, "a"), cbc); a != nil {
				running = append(running, a, h.Start(text(id, "b"), cbc))
			}
		}
		warning := h.Start(text(4370, "a"), cbc)
		if n := len(running) / 2; n < 300 || n > 400 || slices.Contains(running, nil) || warning == nil {
			t.Fatalf("%d messages are recorded, or one in part, or not the warning", n)
		}
		for _, a := range append(running, warning) {
			a.End("killed")
		}
		if h.inUse != [len(room)]int{} {
			t.Fatalf("with nothing running, %v octets are in use", h.inUse)
		}
	}
}

func TestARestartRecordsNoOrdinaryMessageThatHadNoRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		h, _ := open(folder)
		h.Start(text(2000, "a"), cbc).End("killed")
		var running []report.Broadcast
		for id := range uint16(1000) {
			running = append(running, text(id, "a"))
			h.Start(running[id], cbc)
		}
		before := records(h, Filter{})
		h.Close()

		h, airings := open(folder, running...)
		defer h.Close()
		airings[999].End("killed")
		if after := records(h, Filter{}); len(before) > 1000 || !cmp.Equal(before, after) {
			t.Errorf("there were %d records, and are %d others", len(before), len(after))
		}
	})
}

func TestTheFlashIsSpared(t *testing.T) {
	for id, most := range map[uint16]int32{0: 0, 50: 1, 4370: 60} {
		synctest.Test(t, func(t *testing.T) {
			folder := disktest.New(nil)
			h, _ := open(folder)
			defer h.Close()
			var a *Airing
			if id != 0 {
				a = h.Start(text(id, "a"), cbc)
			}
			send(a, 5)
			var syncs atomic.Int32
			folder.SetFault(func(op disktest.Op, _ string) error {
				if op == disktest.Sync {
					syncs.Add(1)
				}
				return nil
			})
			if send(a, 1800); syncs.Load() != most {
				t.Errorf("an hour of message %d takes %d syncs, want %d", id, syncs.Load(), most)
			}
		})
	}
}

func TestSendingAllocatesNothing(t *testing.T) {
	a := New().Start(text(4370, "a"), cbc)
	if n := testing.AllocsPerRun(100, func() { a.Sent(2) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestABadDiskHoldsNothingUp(t *testing.T) {
	for _, hangs := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			folder := disktest.New(nil)
			h, _ := open(folder)
			h.Start(text(4371, "a"), cbc).End("killed")
			h.Close()

			mended := make(chan struct{})
			folder.SetFault(func(disktest.Op, string) error {
				if hangs {
					<-mended
				}
				return errors.New("broken")
			})
			h, _ = open(folder)
			a := h.Start(text(4370, "a"), cbc)
			send(a, 10)
			if expect(t, h, "1 4370 by cbc: a 10"); h.Failure() == nil {
				t.Error("it passes for durable")
			}
			folder.SetFault(nil)
			close(mended)
			a.End("killed")
			time.Sleep(retryDelay + syncDelay + time.Second)
			if err := h.Failure(); err != nil {
				t.Error(err)
			}
			again, _ := open(folder.AfterPowerCut(nil))
			expect(t, again, "1 4371 by cbc: a 0 killed", "2 4370 by cbc: a 10 killed")
			again.Close()
			h.Close()
		})
	}
}

func TestANewerFormatIsLeftAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := map[string][]byte{fileName: disk.Header(magic, format+1)}
		folder := disktest.New(files)
		h, _ := open(folder)
		send(h.Start(text(4370, "a"), cbc), 40)
		h.Close()
		if err := h.Failure(); err == nil || !strings.Contains(err.Error(), "format 2") || !cmp.Equal(files, folder.Files()) {
			t.Errorf("%v, and the files are %q", err, folder.Files())
		}
	})
}

var record1 = flag.Bool("record-format", false, "write the fixture, once for each format")

func TestFormat1(t *testing.T) {
	const path = "testdata/format1/history"
	synctest.Test(t, func(t *testing.T) {
		if *record1 {
			writeFixture(t, path)
		}
		file, errFile := os.ReadFile(path)
		want, errWant := os.ReadFile(path + ".json")
		if err := errors.Join(errFile, errWant); err != nil {
			t.Fatal(err)
		}
		var wanted []report.Record
		if err := json.Unmarshal(want, &wanted); err != nil {
			t.Fatal(err)
		}
		h, _ := open(disktest.New(map[string][]byte{fileName: file}))
		defer h.Close()
		got := records(h, Filter{})
		for i := range got {
			got[i].Contents = nil // the hash stands for them
		}
		if d := cmp.Diff(wanted, got); d != "" || len(got) != 3 {
			t.Error(d)
		}
	})
}

// writeFixture stores a history in which every field has a value.
func writeFixture(t *testing.T, path string) {
	folder := disktest.New(nil)
	h, _ := open(folder, text(50, "001-01-105217"))
	full := text(4353, "001-01-105217")
	full.WarningType, full.Coordinates = "tsunami", []byte{0x20, 0x28}
	a := h.Start(full, cbc)
	send(a, 3)
	a.End("killed")
	send(h.Start(text(4380, "001-01-105218"), cbc), 2)
	time.Sleep(time.Second)
	h.Close()
	h, _ = open(folder.AfterPowerCut(nil))
	defer h.Close()
	all, err := json.MarshalIndent(records(h, Filter{}), "", " ")
	if err := errors.Join(err, os.WriteFile(path, folder.Files()[fileName], 0o644), os.WriteFile(path+".json", all, 0o644)); err != nil {
		t.Fatal(err)
	}
}

// FuzzLoad frames its input, since no fuzzer gets past a checksum.
func FuzzLoad(f *testing.F) {
	seed, _ := (&entry{Number: 1, Head: &head{Technology: "lte", ID: 4370}, Airings: []airing{{Cell: "a", Channel: "sib12"}, {Place: 9, Ended: 1}}}).MarshalMsg(nil)
	f.Add(seed, seed)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		stored, _, err := parse(disk.AppendFrame(disk.AppendFrame(bytes.Clone(header), first), second))
		if err != nil {
			t.Fatal(err)
		}
		h := New()
		a := h.Start(text(4370, "a"), nil)
		h.merge(stored)
		close(h.loaded)
		a.End("killed")
		for _, r := range records(h, Filter{}) {
			if r.Running {
				t.Errorf("%+v still runs", r)
			}
		}
	})
}
