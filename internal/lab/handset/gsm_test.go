package handset

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// Datagrams that OsmoBTS 1.5.0 sent.
var (
	osmoPage = unhex(
		"0204010003663f3f000006800f00000020300000320f11d4f29c0e8287cf659059fe6e83e8e832",
		"0204010003663f3f000006b30f00000021888e96bfefe17b380f1a0a878d46a3d168341a8d46a3",
		"0204010003663f3f000006e60f00000022d168341a8d46a3d168341a8d46a3d168341a8d46a3d1",
		"0204010003663f3f000007190f0000003368341a8d46a3d168341a8d46a3d168341a8d46a3d100")
	osmoShortPage = unhex(
		"0204010003663f3f000014d80f00000020300000370f11d4f29c0e8287cf659059fe6e83e8e832",
		"0204010003663f3f0000150b0f00000031888e96bfefe17b380f1a0a878d46a3d168341a8d46a3",
		"0204010003663f3f0000153e0f0000002f2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b",
		"0204010003663f3f000015710f0000002f2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b2b")
	osmoPrimary = unhex(
		"0204010003663f3f000004d4050000001506210001f02ba4703000110001800102030405060708",
		"0204010003663f3f000004d8050000001506210001f02bb270090a0b0c0d0e0f10111213141516",
		"0204010003663f3f00000507050000001506210001f02bb3701718191a1b1c1d1e1f2021222324",
		"0204010003663f3f0000050b050000001506210001f02bb47025262728292a2b2c2d2e2f303132")
)

func unhex(lines ...string) (datagrams [][]byte) {
	for _, line := range lines {
		octets, err := hex.DecodeString(line)
		if err != nil {
			panic(err)
		}
		datagrams = append(datagrams, octets)
	}
	return datagrams
}

func hear(t *testing.T, h *Handset, datagrams ...[][]byte) (alerts []Alert) {
	t.Helper()
	for _, d := range slices.Concat(datagrams...) {
		got, err := h.Receive(d)
		if err != nil {
			t.Fatal(err)
		}
		alerts = append(alerts, got...)
	}
	return alerts
}

func expect(t *testing.T, alerts []Alert, want string) {
	t.Helper()
	var got []string
	for _, a := range alerts {
		got = append(got, fmt.Sprintf("%d on %s", a.ID, a.Bearer))
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("shown: %q; want %q", got, want)
	}
}

// blocks sends octets, or null blocks for nil, in the nth slot of a channel.
func blocks(n int, channel cbs.Channel, firstType byte, octets []byte) (datagrams [][]byte) {
	padded := append(slices.Clone(octets), slices.Repeat([]byte{padding}, 88)...)
	for i, kind := range []byte{firstType, 0x21, 0x22, 0x33} {
		if octets == nil {
			kind = 0x2f
		}
		frame := cbs.GSMFrame(0).Add(n*cbs.SlotFrames + channel.Offset() + i*51 + 32)
		header := gsmtap.Header{Channel: gsmtap.CBCH, ARFCN: 1, Frame: uint32(frame)}
		datagrams = append(datagrams, header.Append(nil, append([]byte{kind}, padded[22*i:][:22]...)))
	}
	return datagrams
}

func page(slot int, channel cbs.Channel, id, parameter byte) [][]byte {
	return blocks(slot, channel, 0x20, []byte{0x30, 0, 0, id, 0x0f, parameter, parameter})
}

func TestReadsOsmoBTSPages(t *testing.T) {
	alerts := hear(t, New(Options{}), osmoPage, osmoShortPage)
	expect(t, alerts, "50 on CBCH, 55 on CBCH")
	for _, a := range alerts {
		if c, _ := a.Content(); c.Text != "Test page from the throwaway CBC" || a.Cell != (Cell{GSM, 870}) || a.Serial != 0x3000 {
			t.Errorf("got %q as %v in %v", c.Text, a.Reference, a.Cell)
		}
	}
}

func TestJoinsPagesInAnyOrderWithinOneChannel(t *testing.T) {
	h := New(Options{})
	expect(t, hear(t, h, page(-2, cbs.Basic, 1, 0x33), page(-2, cbs.Extended, 1, 0x23), page(-1, cbs.Basic, 1, 0x13)), "")
	alerts := hear(t, h, page(-1, cbs.Extended, 2, 0x00), page(0, cbs.Basic, 1, 0x23))
	expect(t, alerts, "2 on extended CBCH, 1 on CBCH")
	for i, p := range alerts[1].Pages {
		if int(p.Content[0]>>4) != i+1 {
			t.Errorf("page %d holds page %d", i+1, p.Content[0]>>4)
		}
	}
}

func TestBlocksOfTwoSlotsMakeNoPage(t *testing.T) {
	h := New(Options{})
	expect(t, hear(t, h, page(0, cbs.Basic, 1, 0x11)[:2], page(1, cbs.Basic, 2, 0x11)[2:]), "")
	if got := h.Counts().BrokenPages; got != 1 {
		t.Errorf("counted %d broken pages; want 1", got)
	}
}

func TestRepeatsAreDroppedOrMarked(t *testing.T) {
	air := slices.Concat(page(0, cbs.Basic, 1, 0x11), page(1, cbs.Basic, 1, 0x11))
	expect(t, hear(t, New(Options{}), air), "1 on CBCH")
	if got := hear(t, New(Options{Repeats: true}), air); len(got) != 2 || got[0].Repeat || !got[1].Repeat {
		t.Errorf("got %+v; want a first reception and a repeat", got)
	}
	expect(t, hear(t, New(Options{Radio: LTE}), air), "")
	expect(t, hear(t, New(Options{ARFCNs: []uint32{2}}), air), "")
}

// The plans have slots 1 to 6: message 1, free, message 2, reading advised, and
// repetitions of slots 1 and 3.
var (
	newPlan    = unhex("0106bc0000000000" + "8001" + "8002" + "41" + "01" + "03" + "40")[0]
	steadyPlan = unhex("0106100000000000" + "41" + "8001" + "40" + "8002" + "01" + "03")[0]
)

func TestParseSchedule(t *testing.T) {
	for want, octets := range map[string][]byte{"1* - 2* ?* =1* =3*": newPlan, "1 - 2 ?* =1 =3": steadyPlan} {
		if s, err := ParseSchedule(octets); err != nil || s.String() != want {
			t.Errorf("got %v, %v; want %s", s.Slots, err, want)
		}
	}
	for octets, want := range map[string]string{
		"0101":                    "header",
		"4101000000000000" + "40": "type 1",
		"0131000000000000":        "1 to 49",
		"0101400000000000" + "40": "marks slot 2",
		"0102000000000000" + "40": "describes slot 2",
		"01020000000000004001":    "no earlier first sending",
	} {
		if _, err := ParseSchedule(unhex(octets)[0]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want an error with %q", octets, err, want)
		}
	}
}

// period sends a plan and then a page for each identifier, or null blocks for 0.
func period(start int, plan []byte, ids ...byte) [][]byte {
	air := blocks(start, cbs.Basic, 0x28, plan)
	for i, id := range ids {
		if id == 0 {
			air = append(air, blocks(start+1+i, cbs.Basic, 0, nil)...)
		} else {
			air = append(air, page(start+1+i, cbs.Basic, id, 0x11)...)
		}
	}
	return air
}

func TestDRX(t *testing.T) {
	first := period(-3, newPlan, 1, 0, 2, 0, 1, 2) // across the hyperframe's end
	for _, c := range []struct {
		name  string
		wants func(cbs.MessageID) bool
		air   [][]byte
		shown string
		slept int
	}{
		{"free slots and repetitions", nil, first, "1 on CBCH, 2 on CBCH", 3},
		{"messages off the search list", func(id cbs.MessageID) bool { return id == 2 }, first, "2 on CBCH", 4},
		{"pages of the last period", nil, slices.Concat(first, period(4, steadyPlan, 1, 0, 2, 9, 1, 2)), "1 on CBCH, 2 on CBCH, 9 on CBCH", 8},
		{"old pages are read after switching on", nil, period(0, steadyPlan, 1, 0, 2, 0, 1, 2), "1 on CBCH, 2 on CBCH", 3},
		{"a page in a free slot is lost", nil, period(0, newPlan, 1, 9, 2, 0, 1, 2), "1 on CBCH, 2 on CBCH", 3},
		{"a displaced page is read at its repetition", nil, period(0, newPlan, 9, 0, 2, 0, 1, 2), "9 on CBCH, 2 on CBCH, 1 on CBCH", 2},
		{"with no next plan it stays awake", nil, period(0, newPlan, 1, 0, 2, 0, 1, 2, 0, 0, 9), "1 on CBCH, 2 on CBCH, 9 on CBCH", 3},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := New(Options{DRX: true, Repeats: true, Wants: c.wants})
			expect(t, hear(t, h, c.air), c.shown)
			if n := h.Counts(); n.SlotsSlept != c.slept || n.SlotsRead+n.SlotsSlept != len(c.air)/4 {
				t.Errorf("slept in %d slots and read %d; want %d of %d slept", n.SlotsSlept, n.SlotsRead, c.slept, len(c.air)/4)
			}
		})
	}
}

func TestReadsOsmoBTSPrimaryFromAnySegment(t *testing.T) {
	want := &cbs.Primary{Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: cbs.UserAlert | cbs.Popup, Security: new(cbs.SecurityInfo)}
	for i := range want.Security {
		want.Security[i] = byte(i + 1)
	}
	for start := range osmoPrimary {
		alerts := hear(t, New(Options{}), osmoPrimary[start:], osmoPrimary[:start])
		expect(t, alerts, "4352 on paging")
		if diff := cmp.Diff(want, alerts[0].Primary); diff != "" {
			t.Error(diff)
		}
	}
}

func TestSegmentsOfTwoPrimariesDoNotMix(t *testing.T) {
	const pniOctet = gsmtap.HeaderSize + 8
	changed := func(at int, mask byte) [][]byte {
		var out [][]byte
		for _, d := range osmoPrimary {
			d = slices.Clone(d)
			d[at] ^= mask
			out = append(out, d)
		}
		return out
	}
	expect(t, hear(t, New(Options{}), osmoPrimary[:2], changed(pniOctet, 0x80)[2:]), "")

	h := New(Options{})
	expect(t, hear(t, h, osmoPrimary, osmoPrimary[:2], changed(pniOctet+1, 1)[2:]), "4352 on paging")
	if got := h.Counts().StalePNI; got != 1 {
		t.Errorf("counted %d stale PNIs; want 1", got)
	}
}

func TestSkipsOtherRestOctets(t *testing.T) {
	// H with NLN 00 and status 1, H with priority 010, six L, H, 0 and 1; then the only
	// segment, with PNI 1 and the three bits 101.
	block := slices.Concat(unhex("1506210001f0")[0], make([]byte, 17))
	copy(block[6:], bitString("1001"+"0010"+"001010"+"0"+"0"+"1"+"0"+"0001"+"1"+"0000011"+"101"))
	s, ok, err := parseP1Segment(block)
	if !ok || s.total != 1 || s.pni != 1 || !slices.Equal(s.bits, []byte{1, 0, 1}) {
		t.Errorf("got %+v, %v, %v", s, ok, err)
	}
}

func bitString(bits string) []byte {
	octets := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		octets[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	return octets
}

func TestPagingGroup(t *testing.T) {
	for _, c := range []struct {
		group           PagingGroup
		timeslot, frame int
	}{
		{PagingGroup{1010000000000, cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 1, Multiframes: 5}}, 0, 12},
		{PagingGroup{1010000000123, cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 1, Multiframes: 5}}, 0, 51 + 16},
		{PagingGroup{1010000000035, cbs.CCCH{Timeslots: 2, Multiframes: 2}}, 2, 51 + 46},
	} {
		for timeslot := range 8 {
			for frame := range 51 * c.group.CCCH.Multiframes {
				if got := c.group.owns(uint8(timeslot), cbs.GSMFrame(frame)); got != (timeslot == c.timeslot && frame == c.frame) {
					t.Errorf("%+v listens in timeslot %d of frame %d: %v", c.group, timeslot, frame, got)
				}
			}
		}
	}
}

func TestInCallHearsOnlyItsDedicatedChannel(t *testing.T) {
	message := slices.Concat(unhex("06380138" + "300011010380")[0], make([]byte, 50))
	var call [][]byte
	for i, length := range []byte{0x53, 0x53, 0x51} {
		call = append(call, gsmtap.Header{Channel: gsmtap.SDCCH}.Append(nil, append([]byte{0x03, byte(i << 1), length}, message[20*i:][:20]...)))
	}
	expect(t, hear(t, New(Options{InCall: true}), osmoPage, osmoPrimary, call[1:], call), "4353 on dedicated channel")
	expect(t, hear(t, New(Options{}), call), "")
}
