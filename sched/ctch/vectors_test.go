package ctch

import (
	"bytes"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

const vectorFile = "../../internal/wire/utra/testdata/vectors.txt"

func TestBlocksMatchTheVectors(t *testing.T) {
	v := vectors.Read(t, vectorFile)
	message := func(id cbs.MessageID, serial cbs.SerialNumber, dcs cbs.DCS, data []byte) []byte {
		header := (&Message{Reference: cbs.Reference{ID: id, Serial: serial}, DCS: dcs}).header()
		return append(header[:], data...)
	}
	fifteen := v["bmc-cbs-largest"][cbsHeaderSize:]
	for name, bmc := range map[string][]byte{
		"fach-cbs":           message(4371, 0x3000, 0x0f, vectors.Text()),
		"fach-schedule":      v["bmc-schedule"],
		"fach-schedule-idle": v["bmc-schedule-idle"],
		"fach-exact":         message(50, 0x4010, 0x44, vectors.Pattern(31)),
		"fach-one-short":     message(50, 0x4010, 0x44, vectors.Pattern(30)),
		"fach-seven-pages":   message(50, 0x4010, 0x0f, append([]byte{7}, fifteen[1:][:7*83]...)),
		"fach-largest":       message(50, 0x4010, 0x0f, fifteen),
	} {
		r := rlc{sequence: v[name][1] >> 1}
		var got []byte
		for part := 0; part == 0 || r.open; part++ {
			blocks := make([]cbs.FACHBlock, 3)
			for _, block := range blocks[:r.segment(bmc[:cbsHeaderSize], bmc[cbsHeaderSize:], part, blocks)] {
				got = append(got, block[:]...)
			}
		}
		if !bytes.Equal(got, v[name]) {
			t.Errorf("%s:\n got %x\nwant %x", name, got, v[name])
		}
	}
}

// The vectors' schedules use descriptions that we never send, so this one is
// made of their parts.
func TestScheduleMessage(t *testing.T) {
	of := func(id cbs.MessageID) *Broadcast {
		return &Broadcast{Message: &Message{Reference: cbs.Reference{ID: id}}}
	}
	body := slices.Concat(slices.Repeat([]turn{{Broadcast: of(4371)}}, 5), []turn{{}, {}, {Broadcast: of(50), old: true}})
	want := vectors.Hex(t, "02 00 09 1f01 011113 011113 011113 011113 011113 08 08 050032 06")
	if got := appendSchedule(nil, body); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestNotificationsMatchTheVectors(t *testing.T) {
	v := vectors.Read(t, vectorFile)
	for suffix, c := range map[string]struct {
		cbs.Primary
		valueTag byte
	}{
		"":       {cbs.Primary{Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: 0x0180, Security: &cbs.SecurityInfo{1}}, 1},
		"-other": {cbs.Primary{Reference: cbs.Reference{ID: 4353, Serial: 0xc3a5}, Type: 0x0380}, 8},
	} {
		got := hal.ETWS(Notify(c.Primary))
		got.Change[0] += 2 * (c.valueTag - 1) // as hal.ETWS tells a radio to
		want := hal.ETWS{Reference: c.Reference, Type: c.Type, Paging: [8]byte(v["rrc-paging"+suffix]), Change: [8]byte(v["rrc-change"+suffix])}
		if got != want {
			t.Errorf("got %x, want %x", got, want)
		}
	}
}
