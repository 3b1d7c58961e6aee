package store

import (
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

const (
	gsmCell ID = 0x00f110_0017_0001 // 001-01, LAC 23, CI 1
	lteCell ID = 0x00f110_0001_9b01 // 001-01, eNB 411, cell 1
)

// format1 is what testdata/format1 holds: every field of every record. A release
// wrote that file, so it is never to be written again.
var format1 = Contents{
	LastRun: time.Hour,
	GSMCells: map[ID]GSMCell{gsmCell: {Loaded: true, DRX: [2]DRX{{8, 2}, {40, 0}}, PNI: true, Primary: &Primary{
		ID: 4352, Serial: 0x3000, Type: 0x0180, Security: vectors.Pattern(50), Until: 2 * time.Hour, Ended: time.Minute,
	}}},
	GSMMessages: map[ID]CBSMessage{7: {Category: cbs.Background, Period: 4095, Count: 9, DCS: 0x0f, Contents: vectors.Text()}},
	GSMProgresses: map[ID]CBSProgress{7: {ID: 50, Serial: 0x3001, Channel: cbs.Extended, Cells: []CBSAiring{
		{Cell: gsmCell, Completed: 3}, {Cell: gsmCell + 1, Completed: 9, Ended: time.Minute},
	}}},
	LTEWarnings: map[ID]LTEWarning{8: {
		Type: 0x0380, Security: vectors.Pattern(50), Period: 5 * time.Second, Count: 6, DCS: 0x48, Contents: vectors.Text(), Coordinates: vectors.Pattern(42),
	}},
	LTEProgresses: map[ID]LTEProgress{8: {ID: 4371, Serial: 0x3010, SIB: cbs.SIB12, Cells: []LTEAiring{
		{Cell: lteCell, Completed: 2, DeliveredBy: []string{"a", "b"}, Until: 2 * time.Hour, Followed: true},
		{Cell: lteCell + 1, DeliveredBy: []string{"a"}, Ended: time.Minute, Refused: true, Overtaken: true, Kill: &LTEKill{9, true, []string{"b"}}},
	}}},
}

func fixture(t testing.TB) []byte {
	file, err := os.ReadFile("testdata/format1")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestFormat1Opens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, held := open(t, disktest.New(map[string][]byte{fileName: fixture(t)}))
		if diff := cmp.Diff(format1, held); diff != "" {
			t.Error(diff)
		}
		if now := s.Now(); now < time.Hour || now > 2*time.Hour {
			t.Errorf("the store's clock resumes at %v, not at an hour", now)
		}
		plmn := cbs.PLMN{0x00, 0xf1, 0x10}
		if GSMCellID(cbs.CGI{PLMN: plmn, LAC: 23, CI: 1}) != gsmCell || LTECellID(cbs.ENB{PLMN: plmn, ID: 411}.Cell(1)) != lteCell {
			t.Error("the cells have other IDs now")
		}
	})
}

// FuzzOpen puts its input through the framing, and also behind good checksums as
// a batch and as each kind of record.
func FuzzOpen(f *testing.F) {
	file := fixture(f)
	f.Add(file)
	f.Add([]byte{0x81, 0xdb, 0xff, 0xff, 0xff, 0xff}) // a key that claims 4 GiB
	for payload, rest, ok := disk.CutFrame(file); ok; payload, rest, ok = disk.CutFrame(rest) {
		f.Add(payload)
	}
	r, _ := parse(file)
	for _, value := range r.image {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		start := appendFrame(nil, header{format})
		files := [][]byte{data, disk.AppendFrame(start[:len(start):len(start)], data)}
		for kind := GSMCells; kind <= UMTSProgresses; kind++ {
			files = append(files, appendFrame(start[:len(start):len(start)], &batch{Instant: someInstant, Changes: []Change{{kind, 1, data}}}))
		}
		for _, file := range files {
			l := load(disktest.New(map[string][]byte{fileName: file}), Options{ResumeWithin: time.Minute, Clock: func() Instant { return someInstant }})
			if l.Lost != nil && len(l.image)+len(l.GSMCells)+len(l.LTEProgresses) > 0 {
				t.Errorf("a store that is lost (%v) still gives records", l.Lost)
			}
		}
	})
}
