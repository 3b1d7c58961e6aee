package store

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
)

const year = 365 * 24 * time.Hour

var someInstant = Instant{Boot: "first", Uptime: time.Hour, Wall: 60 * year, Trusted: true}

func open(t testing.TB, folder disk.Folder) (*Store, Contents) {
	t.Helper()
	s, held, err := Open(folder, Options{ResumeWithin: 10 * time.Minute, Clock: func() Instant { return someInstant }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s, held
}

func cell(id ID) Change { return Put(GSMCells, id, &GSMCell{Loaded: true}) }

func cells(c Contents) []ID { return slices.Sorted(maps.Keys(c.GSMCells)) }

// threeCommits returns a file, and where each of its commits ends.
func threeCommits(t *testing.T) (file []byte, ends []int) {
	folder := disktest.New(nil)
	s, _ := open(t, folder)
	for id := range ID(4) {
		if synctest.Wait(); id > 0 {
			s.Wait(s.Commit(cell(id)))
		}
		ends = append(ends, len(folder.Files()[fileName]))
	}
	return folder.Files()[fileName], ends
}

func TestATornTailIsCutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, ends := threeCommits(t)
		for size := ends[2]; size < len(file); size++ {
			for _, torn := range [][]byte{file[:size], append(bytes.Clone(file[:size]), make([]byte, 500)...)} {
				folder := disktest.New(map[string][]byte{fileName: torn})
				s, held := open(t, folder)
				s.Wait(s.Commit(cell(4)))
				if _, again := open(t, folder.AfterPowerCut(nil)); held.Lost != nil || size >= ends[2]+disk.FrameOverhead && !held.Torn || !slices.Equal(cells(again), []ID{1, 2, 4}) {
					t.Fatalf("cut at %d of %d: %v, then %v", size, len(file), held.Lost, cells(again))
				}
			}
		}
	})
}

func TestAFlippedBitInTheLastFrameIsATear(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, ends := threeCommits(t)
		for at := ends[2]; at < len(file); at++ {
			damaged := bytes.Clone(file)
			damaged[at] ^= 0x10
			if _, held := open(t, disktest.New(map[string][]byte{fileName: damaged})); !held.Torn || !slices.Equal(cells(held), []ID{1, 2}) {
				t.Errorf("in its octet %d: torn is %v, with cells %v", at-ends[2], held.Torn, cells(held))
			}
		}
	})
}

func TestATearIsRememberedUntilARequestIsServed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, _ := threeCommits(t)
		folder := disktest.New(map[string][]byte{fileName: file[:len(file)-1]})
		for start, want := range []bool{true, true, false} {
			s, held := open(t, folder)
			if held.Torn != want {
				t.Errorf("at start %d, torn is %v", start, held.Torn)
			}
			if synctest.Wait(); start == 1 {
				s.Wait(s.Commit(cell(4)))
			}
			folder = folder.AfterPowerCut(nil)
		}
	})
}

func TestDamageBeforeTheTailSetsTheFileAside(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, ends := threeCommits(t)
		for at := range ends[2] {
			damaged := bytes.Clone(file)
			damaged[at] ^= 0x10
			folder := disktest.New(map[string][]byte{fileName: damaged})
			_, held := open(t, folder)
			synctest.Wait()
			if held.Lost == nil || len(held.GSMCells) > 0 || !bytes.Equal(folder.Files()[asideName], damaged) {
				t.Fatalf("a flipped bit in octet %d: %v, cells %v", at, held.Lost, cells(held))
			}
		}
	})
}

func TestANewerStoreIsRefusedUntouched(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := map[string][]byte{fileName: append(appendFrame(nil, header{format + 1}), "anything"...)}
		folder := disktest.New(files)
		_, _, err := Open(folder, Options{})
		synctest.Wait()
		if !errors.Is(err, ErrNewer) || !cmp.Equal(folder.Files(), files) {
			t.Errorf("%v, and the folder holds %q", err, folder.Files())
		}
	})
}

func TestTheFileStaysBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		s, _ := open(t, folder)
		for id := range ID(20000) {
			s.Wait(s.Commit(cell(id+10), Delete(GSMCells, id)))
			if size := s.Status().Size; size > minGrowth+2000 {
				t.Fatalf("ten records take %d octets", size)
			}
		}
		if _, held := open(t, folder.AfterPowerCut(nil)); len(held.GSMCells) != 10 || len(folder.Files()) != 1 {
			t.Errorf("%d records in %d files", len(held.GSMCells), len(folder.Files()))
		}
	})
}

func TestABurstSharesASync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		folder.SetFault(func(disktest.Op, string) error {
			time.Sleep(10 * time.Millisecond)
			return nil
		})
		s, _ := open(t, folder)
		s.Wait(s.Commit(cell(0)))
		before := s.Status().Syncs
		var last Ticket
		for id := range ID(100) {
			last = s.Commit(cell(id))
		}
		if !s.Wait(last) || s.Status().Syncs > before+2 {
			t.Errorf("%+v, after %d syncs before the burst", s.Status(), before)
		}
	})
}

func TestTheStoreCatchesUpWhenTheDiskDoes(t *testing.T) {
	failing := func(err error, ops ...disktest.Op) disktest.Fault {
		return func(op disktest.Op, _ string) error {
			if slices.Contains(ops, op) {
				return err
			}
			return nil
		}
	}
	for name, fault := range map[string]disktest.Fault{
		"full":      failing(syscall.ENOSPC, disktest.Write),
		"failing":   failing(syscall.EIO, disktest.Sync),
		"read-only": failing(syscall.EROFS, disktest.Write, disktest.Create, disktest.Rename, disktest.Remove),
		"hung": func(disktest.Op, string) error {
			time.Sleep(time.Minute)
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				folder := disktest.New(nil)
				s, _ := open(t, folder)
				s.Wait(s.Commit(cell(1), cell(2)))
				var health []bool
				s.Watch(func(fault error) { health = append(health, fault == nil) })

				folder.SetFault(fault)
				start := time.Now()
				for id := range ID(3000) { // enough to overflow the list of changes
					ticket := s.Commit(Delete(GSMCells, 1), cell(3+id), Delete(GSMCells, 2+id))
					if id%1000 == 0 && s.Wait(ticket) {
						t.Fatal("a write passes for durable")
					}
				}
				if waited := time.Since(start); waited > writePatience {
					t.Errorf("the replies waited %v", waited)
				}

				folder.SetFault(nil)
				time.Sleep(2 * time.Minute)
				_, held := open(t, folder.AfterPowerCut(nil))
				if s.Status(); !slices.Equal(cells(held), []ID{3002}) || !slices.Equal(health, []bool{true, false, true}) {
					t.Errorf("%d cells, %v; health went %v", len(held.GSMCells), held.Lost, health)
				}
			})
		})
	}
}

func TestADiskThatHangsAtTheStartDelaysItLittle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, _ := threeCommits(t)
		folder, mended := disktest.New(map[string][]byte{fileName: file}), make(chan struct{})
		folder.SetFault(func(disktest.Op, string) error {
			<-mended
			return nil
		})
		start := time.Now()
		s, held := open(t, folder)
		if s.Wait(s.Commit(cell(9))) || held.Lost == nil || time.Since(start) > readPatience {
			t.Errorf("after %v: %v", time.Since(start), held.Lost)
		}
		close(mended)
		synctest.Wait()
		if _, held = open(t, folder.AfterPowerCut(nil)); !slices.Equal(cells(held), []ID{9}) {
			t.Errorf("the store then holds %v", cells(held))
		}
	})
}

func TestOutage(t *testing.T) {
	then := someInstant
	for name, c := range map[string]struct {
		then, now Instant
		want      string
	}{
		"one boot":                          {then, Instant{"first", then.Uptime + time.Minute, then.Wall + time.Minute, true}, "1m0s"},
		"one boot, with the clock set on":   {then, Instant{"first", then.Uptime + time.Minute, then.Wall + year, true}, "1m0s"},
		"one boot, with the clock set back": {then, Instant{"first", then.Uptime + time.Hour, 0, false}, "1h0m0s"},
		"a reboot":                          {then, Instant{"second", time.Minute, then.Wall + 2*time.Minute, true}, "2m0s"},
		"a reboot to a saved time":          {then, Instant{"second", time.Minute, then.Wall + time.Minute, false}, "neither a time server"},
		"a reboot from a clock never set":   {Instant{"first", 0, then.Wall, false}, Instant{"second", 0, then.Wall, true}, "neither a time server"},
		"a reboot into the past":            {then, Instant{"second", 0, then.Wall - time.Second, true}, "not plausible"},
		"a reboot shorter than its uptime":  {then, Instant{"second", time.Hour, then.Wall + time.Minute, true}, "not plausible"},
		"a flat battery both times":         {Instant{"first", 0, time.Minute, true}, Instant{"second", 0, 2 * time.Minute, true}, "not plausible"},
		"no boot id":                        {Instant{Uptime: time.Second}, Instant{Uptime: time.Minute}, "neither a time server"},
	} {
		d, err := outage(c.then, c.now)
		if err == nil && d.String() != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v, %v; want %s", name, d, err, c.want)
		}
	}
}

func TestTheWallClockIsTrustedOnlyIfSomethingKeptIt(t *testing.T) {
	wall := time.Unix(1_800_000_000, 0)
	rtc := func(hctosys, sinceEpoch string) fstest.MapFS {
		return fstest.MapFS{"hctosys": {Data: []byte(hctosys + "\n")}, "since_epoch": {Data: []byte(sinceEpoch + "\n")}}
	}
	for name, c := range map[string]struct {
		synchronized bool
		rtc          fstest.MapFS
		want         bool
	}{
		"a time server":                    {true, nil, true},
		"no real-time clock":               {false, nil, false},
		"a real-time clock":                {false, rtc("1", "1799999998"), true},
		"one that did not set the time":    {false, rtc("0", "1800000000"), false},
		"one with no battery, at 1970":     {false, rtc("1", "45"), false},
		"one with no battery, at 2000":     {false, rtc("1", "946684845"), false},
		"one that is a week ahead":         {false, rtc("1", "1800604800"), false},
		"one that cannot be read any more": {false, rtc("1", ""), false},
	} {
		if got := isTrusted(wall, c.synchronized, c.rtc); got != c.want {
			t.Errorf("%s: trusted is %v", name, got)
		}
	}
}

func TestNothingIsResumedFromAStoreThatCannotBeWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, _ := threeCommits(t)
		for op, fault := range map[disktest.Op]error{disktest.Create: syscall.EROFS, disktest.Write: syscall.ENOSPC} {
			folder := disktest.New(map[string][]byte{fileName: file})
			folder.SetFault(func(tried disktest.Op, _ string) error { return map[disktest.Op]error{op: fault}[tried] })
			if _, held := open(t, folder); !errors.Is(held.Lost, fault) || len(held.GSMCells) > 0 {
				t.Errorf("with %v: %v, cells %v", fault, held.Lost, cells(held))
			}
		}
	})
}

func TestLaterKindsStayOutOfAnEarlierReleasesWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		s, _ := open(t, folder)
		node := Node{Radio: "modem", Unattended: time.Hour, Cells: []NodeCell{{gsmCell, time.Minute, []string{"cbc"}, []Doubt{{4370, 0x3000, "paging", time.Second}}}}}
		s.Wait(s.Commit(cell(1), Put(Nodes, GSMNode, &node), Change{200, 1, []byte("of a release to come")}))
		r, _ := parse(folder.Files()[fileName])
		if len(r.last.Changes) != 1 || len(r.last.Later) != 2 {
			t.Errorf("the batch is %+v", r.last)
		}
		if _, held := open(t, folder.AfterPowerCut(nil)); len(held.GSMCells) != 1 || !cmp.Equal(held.Nodes[GSMNode], node) {
			t.Errorf("%v: %+v", held.Lost, held)
		}
	})
}

func TestAnAnswerWritesForItselfAndOutlivesAHungDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder, mended := disktest.New(nil), make(chan struct{})
		s, _ := open(t, folder)
		answer := func(id ID) (durable bool, took time.Duration) {
			synctest.Wait()
			answered, start, ticket := make(chan bool, 2), time.Now(), s.Commit(cell(id))
			go s.Answer(func() { answered <- s.Wait(ticket) })
			durable, took = <-answered, time.Since(start)
			if synctest.Wait(); len(answered) > 0 {
				t.Error("it answered twice")
			}
			return durable, took
		}
		stored := func() []ID {
			_, held := open(t, folder.AfterPowerCut(nil))
			return cells(held)
		}
		if durable, _ := answer(1); !durable || !slices.Equal(stored(), []ID{1}) {
			t.Errorf("durable is %v, and the disk holds %v", durable, stored())
		}

		folder.SetFault(func(disktest.Op, string) error {
			<-mended
			return nil
		})
		for id, want := range []time.Duration{writePatience, 0} {
			if durable, took := answer(ID(2 + id)); durable || took != want {
				t.Errorf("on a hung disk, durable is %v after %v", durable, took)
			}
		}
		close(mended)
		if synctest.Wait(); !slices.Equal(stored(), []ID{1, 2, 3}) || !s.Status().Healthy {
			t.Errorf("the disk then holds %v: %+v", stored(), s.Status())
		}
	})
}

func TestTheFileNeverOutgrowsItsReader(t *testing.T) {
	j := &journal{folder: disktest.New(nil)}
	if err := j.rewrite(new(batch)); err != nil {
		t.Fatal(err)
	}
	if j.size, j.base = maxFile/2+1, maxFile/2+1; !j.needsRewrite() {
		t.Error("a batch that changes every record would take the file past its limit")
	}
	if j.size = maxFile; !errors.Is(j.write([]byte{0}), disk.ErrTooLarge) {
		t.Error("a write past the limit was taken")
	}
}
