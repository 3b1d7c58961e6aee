package utra

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

func read(t testing.TB) map[string][]byte { return vectors.Read(t, "testdata/vectors.txt") }

var (
	quake   = cbs.Primary{Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: 0x0180}
	tsunami = cbs.Primary{Reference: cbs.Reference{ID: 4353, Serial: 0xc3a5}, Type: 0x0380}
)

func TestRRCVectors(t *testing.T) {
	v := read(t)
	for name, c := range map[string]struct {
		decode func([]byte) (*cbs.Primary, error)
		want   cbs.Primary
	}{
		"rrc-paging":          {DecodePaging, quake},
		"rrc-paging-other":    {DecodePaging, tsunami},
		"rrc-paging-modified": {DecodePaging, quake},
		"rrc-paging-record":   {DecodePaging, quake},
		"rrc-change":          {DecodeChange, quake},
		"rrc-change-other":    {DecodeChange, tsunami},
		"rrc-dcch":            {DecodeDedicated, quake},
		"rrc-dcch-integrity":  {DecodeDedicated, quake},
		"rrc-dcch-security":   {DecodeDedicated, quake},
	} {
		if got, err := c.decode(v[name]); got == nil || *got != c.want {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
		if got, err := c.decode(v[name][:5]); got != nil || err == nil {
			t.Errorf("%s, cut short: got %+v, %v", name, got, err)
		}
	}
	if got := EncodeDedicated(quake.Reference, quake.Type); !bytes.Equal(got, v["rrc-dcch"]) {
		t.Errorf("rrc-dcch: got %x", got)
	}
	if got, err := DecodePaging(vectors.Hex(t, "400202040608")); got != nil || err != nil {
		t.Errorf("paging for a call alone: got %+v, %v", got, err)
	}
}

func TestSIB5(t *testing.T) {
	want, layout := read(t)["rrc-sib5"], cbs.CTCH{Period: 8, Offset: 2, Blocks: 1}
	if got, err := EncodeSIB5(layout); !bytes.Equal(got, want) {
		t.Errorf("got %x, %v", got, err)
	}
	for ; layout.Blocks <= cbs.MaxFACHBlocks; layout.Blocks++ {
		octets, _ := EncodeSIB5(layout)
		if got, err := DecodeSIB5(octets); got != layout {
			t.Errorf("%+v came back as %+v, %v", layout, got, err)
		}
	}
	for _, bad := range []cbs.CTCH{{}, {Period: 8}, {Period: 8, Offset: 8, Blocks: 1}, {Period: 257, Blocks: 1}, layout} {
		if _, err := EncodeSIB5(bad); err == nil {
			t.Errorf("%+v was encoded", bad)
		}
	}
	if _, err := DecodeSIB5(append([]byte{0xca}, want[1:]...)); !errors.Is(err, ErrOther) {
		t.Errorf("another cell's SIB5: %v", err)
	}
}

func TestBMCVectors(t *testing.T) {
	v := read(t)
	sets := func(n int, d Description) []Description { return slices.Repeat([]Description{d}, n) }
	advised, next := sets(1, Description{Use: ReadingAdvised, New: true}), Description{Use: NextSchedule, New: true}
	var repeats []Description
	for of := range 5 {
		repeats = append(repeats, Description{Use: RepeatOfNew, New: true, Of: of})
	}
	fresh, old := Description{Use: NewMessage, New: true, ID: 4371}, Description{Use: OldMessage, ID: 50}
	for name, want := range map[string]BMC{
		"bmc-cbs":         {CBS: &CBS{cbs.Reference{ID: 4371, Serial: 0x3000}, 0x0f, vectors.Text()}},
		"bmc-cbs-largest": {CBS: &CBS{cbs.Reference{ID: 50, Serial: 0x4010}, 0x0f, v["bmc-cbs-largest"][6:1252]}},
		"bmc-schedule": {Schedule: &Schedule{Offset: 3, Sets: slices.Concat(
			sets(5, fresh), advised, sets(1, Description{Use: ReadingOptional}), sets(5, old), repeats, sets(1, Description{Use: NoMessage}), sets(3, next))}},
		"bmc-schedule-serials": {Schedule: &Schedule{
			Offset: 1, Sets: []Description{fresh, old, {Use: RepeatOfOld, Of: 1}, next}, Serials: []ListedSerial{{0x3000, 0}, {0x4010, 1}},
		}},
		"bmc-schedule-idle": {Schedule: &Schedule{Offset: 1, Sets: slices.Concat(sets(6, Description{Use: NoMessage}), advised, sets(1, next))}},
	} {
		got, err := DecodeBMC(v[name])
		if d := cmp.Diff(want, got); d != "" {
			t.Errorf("%s: %v\n%s", name, err, d)
		}
	}
	for _, bad := range []string{"", "01 1113 3000", "02 00 01 00 08", "02 01 00", "02 01 02 00 08", "02 01 01 00 09", "02 01 01 00 08 01 01 30", "03 00"} {
		if got, err := DecodeBMC(vectors.Hex(t, bad)); err == nil {
			t.Errorf("%q was read as %+v", bad, got)
		}
	}
}

func join(blocks []byte) (messages [][]byte, err error) {
	var j Joiner
	for block := range slices.Chunk(blocks, len(cbs.FACHBlock{})) {
		ended, fault := j.Add(block)
		messages, err = append(messages, ended...), errors.Join(err, fault)
	}
	return messages, err
}

func TestFACHVectors(t *testing.T) {
	v := read(t)
	head := []byte{1, 0, 50, 0x40, 0x10}
	for name, want := range map[string][]byte{
		"fach-cbs":           v["bmc-cbs"],
		"fach-schedule":      v["bmc-schedule"],
		"fach-schedule-idle": v["bmc-schedule-idle"],
		"fach-exact":         slices.Concat(head, []byte{0x44}, vectors.Pattern(31)),
		"fach-one-short":     slices.Concat(head, []byte{0x44}, vectors.Pattern(30)),
		"fach-seven-pages":   slices.Concat(head, []byte{0x0f, 7}, v["bmc-cbs-largest"][7:][:7*83]),
		"fach-largest":       v["bmc-cbs-largest"],
	} {
		if got, err := join(v[name]); err != nil || len(got) != 1 || !bytes.Equal(got[0], want) {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestAnyLostBlockLosesTheMessage(t *testing.T) {
	v := read(t)
	for lost := 0; lost < len(v["fach-cbs"]); lost += 21 {
		got, err := join(slices.Concat(v["fach-cbs"][:lost], v["fach-cbs"][lost+21:], v["fach-schedule"]))
		if err != nil || len(got) != 1 || !bytes.Equal(got[0], v["bmc-schedule"]) {
			t.Errorf("without block %d: got %x, %v", lost/21, got, err)
		}
	}
}

func TestFaultyBlocks(t *testing.T) {
	block := func(start string) []byte { return append(vectors.Hex(t, start), make([]byte, 21)...)[:21] }
	for want, blocks := range map[string][]byte{
		"has not ended": slices.Concat(block("8001f8"), block("8003f8")),
		"indicator, 19": block("800126"),
		"indicator, 12": block("8001fa"),
		"have no end":   append([]byte{0x80}, bytes.Repeat([]byte{1}, 20)...),
		"of 2 octets":   {0x80, 0},
	} {
		if got, err := join(blocks); len(got) > 0 || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%x: got %x, %v; want %q", blocks, got, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, octets := range read(f) {
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		for _, decode := range []func([]byte) (*cbs.Primary, error){DecodePaging, DecodeChange, DecodeDedicated} {
			if p, err := decode(octets); p != nil && err != nil {
				t.Errorf("got both %+v and %v", p, err)
			}
		}
		if layout, err := DecodeSIB5(octets); err == nil {
			if _, err := EncodeSIB5(layout); err != nil {
				t.Errorf("read %+v, which cannot be: %v", layout, err)
			}
		}
		messages, _ := join(octets)
		for _, message := range messages {
			if len(message) == 0 || len(message) > maxMessage {
				t.Errorf("joined a message of %d octets", len(message))
			}
		}
		for _, message := range append(messages, octets) {
			if m, err := DecodeBMC(message); (err == nil) != ((m.CBS == nil) != (m.Schedule == nil)) {
				t.Errorf("got %+v, %v", m, err)
			}
		}
	})
}
