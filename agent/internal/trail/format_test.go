package trail

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/internal/report"
)

func TestDamageCostsOnlyWhatItHit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		folder := disktest.New(nil)
		trail := open(folder)
		add(trail, "a", "b", "c")
		trail.Close()
		sound := folder.Files()[fileName]
		for i := range sound {
			flipped := bytes.Clone(sound)
			flipped[i] ^= 0x40
			for _, c := range []struct {
				file  []byte
				least int
			}{{flipped, 3}, {sound[:i], 1}} {
				folder := disktest.New(map[string][]byte{fileName: c.file})
				trail := open(folder)
				add(trail, "d")
				trail.Close()
				s, err := parse(folder.Files()[fileName])
				if _, gap := new(poller).poll(trail); !gap || err != nil || s.damaged || len(s.records) < c.least {
					t.Fatalf("damage at %d of %d octets: gap %v, then %d events, damaged %v, %v", i, len(c.file), gap, len(s.records), s.damaged, err)
				}
			}
		}
	})
}

func TestNewerFormatIsLeftUntouched(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		files := map[string][]byte{fileName: append(disk.AppendFrame(nil, []byte("\x92\xadtocsin events\x02")), "anything"...)}
		folder := disktest.New(files)
		trail := open(folder)
		add(trail, "a")
		time.Sleep(time.Hour)
		new(poller).want(t, trail, "a", true)
		trail.Close()
		if err := trail.Failure(); !errors.Is(err, newerFormat(2)) || !cmp.Equal(files, folder.Files()) {
			t.Errorf("Failure() = %v, and the files are %q", err, folder.Files())
		}
	})
}

func fixture(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/format1/events")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// The fixture was made from the manual's description, with Python's zlib and
// struct. It must never change.
func TestFormat1(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const first = 1767323045000000
		at := func(ms int) time.Time { return time.Date(2026, 1, 2, 3, 4, 5, ms*1e6, time.UTC) }
		want := report.Events{Next: first + 3, Events: []report.Event{
			{Seq: first, Time: at(0), Kind: report.Started},
			{Seq: first + 1, Time: at(1), Kind: report.Requested, Technology: report.LTE, Peer: "mme-1", Procedure: "write", Result: report.OK, Message: "4370/0x3000"},
			{Seq: first + 2, Time: at(2), Kind: report.Ended, Cell: "001-01-23-1", Channel: "basic", Count: 70000, Detail: "killed"},
			{Seq: first + 3, Time: at(3), Kind: report.AlarmRaised, Alarm: report.CellDown, Object: "001-01-23-1", Severity: report.Critical},
		}}
		trail := Open(disktest.New(map[string][]byte{fileName: fixture(t)}), quietLog())
		trail.Close()
		if d := cmp.Diff(want, trail.After(0, 10)); d != "" {
			t.Error(d)
		}
		written := bytes.Clone(header)
		var previous uint64
		for _, e := range want.Events {
			written, previous = append(written, newRecord(e, previous).frame...), e.Seq
		}
		if written = append(written, endMark...); !bytes.Equal(written, fixture(t)) {
			t.Errorf("this release writes\n%q, not\n%q", written, fixture(t))
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(fixture(f), []byte{})
	f.Add(header, newRecord(report.Event{Seq: 7, Detail: "x"}, 6).frame[disk.FrameOverhead:])
	f.Add([]byte{}, []byte("\x93\x01\x00\x81\xa6detail\xdb\xff\xff\xff\xff"))
	f.Add([]byte{}, []byte("\x92\xdb\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, file, payload []byte) {
		// A fuzzer cannot find checksums, so one frame is made for it.
		s, err := parse(disk.AppendFrame(bytes.Clone(file), payload))
		if err != nil {
			return
		}
		trail := new(Trail)
		trail.resume(s)
		add(trail, "new")
		events, _ := new(poller).poll(trail)
		for i, e := range events {
			if i > 0 && e.Seq <= events[i-1].Seq || e.Seq >= 1<<53 {
				t.Fatalf("event %d has the number %d", i, e.Seq)
			}
		}
		if events[len(events)-1].Detail != "new" {
			t.Errorf("the trail ends with %+v", events[len(events)-1])
		}
	})
}
