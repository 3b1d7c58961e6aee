package modemwire

import (
	"bytes"
	"errors"
	"flag"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

func init() { _ = flag.Set("rapid.seed", "1") }

var (
	plmn = cbs.PLMN{0x00, 0xf1, 0x10}
	slot = hal.Slot{Cell: 1, Channel: cbs.Extended, Frame: 612}
)

// frozen is every message as docs/modem-protocol.md lays it out. Firmware depends
// on these octets.
var frozen = []struct {
	Message
	hex string
}{
	{&Hello{1, 2}, "01 0002 01 02"},
	{&Welcome{1, 2, 3, TDD, []byte("x1"), 0}, "81 0008 01 02 03 0002 02 7831"},
	{&Reject{0x11, true}, "82 0002 11 01"},
	{
		&GSMCell{1, hal.GSMCell{ARFCN: 870, CBCH: true, CCCH: cbs.CCCH{Timeslots: 2, GrantBlocks: 3, Multiframes: 5}}},
		"10 0009 01 0366 01 00 00 02 03 05",
	},
	{&Page{slot, cbs.AirPage{Schedule: true, Octets: [88]byte{0xaa, 87: 0xbb}}}, "11 005f 01 01 00000264 01 aa" + zeros(86) + "bb"},
	{&Cancel{slot}, "12 0006 01 01 00000264"},
	{
		&Primary{1, 7, hal.Primary{Notification: [56]byte{0xaa}, Paging: [4][23]byte{{0xb0}, 3: {0xb3}}, Dedicated: [60]byte{0xcc}}},
		"13 00d2 01 07 aa" + zeros(55) + "b0" + zeros(68) + "b3" + zeros(22) + "cc" + zeros(59),
	},
	{&PrimaryStop{1}, "14 0001 01"},
	{&GSMState{CellState{1, Mismatch}}, "90 0002 01 02"},
	{&GSMTick{1, 2715597}, "91 0005 01 00296fcd"},
	{&PageDone{slot, Late}, "92 0007 01 01 00000264 02"},
	{&Load{1, cbs.Basic, hal.Load{Overflow: true, Slots: 15}}, "93 0004 01 00 01 0f"},
	{&PrimarySent{1, 7}, "94 0002 01 07"},
	{
		&LTECell{1, hal.LTECell{
			ARFCN: 1850, ECGI: cbs.ECGI{PLMN: plmn, ECI: 0x19b01}, TAC: 258, PLMNs: []cbs.PLMN{plmn, {1, 2, 3}},
			Timing: cbs.LTETiming{OwnMessages: 2, Window: 20, Period: 16, PagingCycle: 256, NB: 1024, TDD: true, TDDConfig: 6},
		}},
		"20 001c 01 0000073a 00019b01 0102 02 14 0010 0100 0400 01 06 02 00f110 010203",
	},
	{&SI{1, 10, []byte{0xaa, 0xbb}}, "21 0006 01 0a 0002 aabb"},
	{&Plan{1, 0xfffffff8, cbs.SIList{cbs.SIB10, cbs.NoSIB, cbs.SIB12}, cbs.CMASIndication}, "22 0009 01 fffffff8 0a 00 0c 02"},
	{&LTEState{CellState{1, Up}}, "a0 0002 01 00"},
	{&LTETick{1, 1024}, "a1 0005 01 00000400"},
	{&PlanDone{Cell: 1, Frame: 1024, Result: Failed}, "a2 0006 01 00000400 04"},

	{&LTEOpen{1}, "23 0001 01"},
	{&SIPeriod{1, 512}, "24 0003 01 0200"},
	{&SIWindow{SI{1, 24, []byte{0xaa, 0xbb}}, 2, 20, 39}, "25 0009 01 18 0002 aabb 02 14 27"},
	{
		&LTESettings{1, 66436, cbs.ECGI{PLMN: plmn, ECI: 0x19b01}, 258, []cbs.PLMN{plmn}, 50, cbs.LTETiming{
			OwnMessages: 2, OwnPeriods: [32]uint16{8, 512}, Window: 20, PagingCycle: 32, NB: 128, TDD: true, TDDConfig: 6,
		}},
		"a3 001d 01 00010384 00019b01 0102 0032 14 0020 0080 01 06 01 00f110 02 0008 0200",
	},
	{&Unreadable{1, UnreadableSIB2 | UnreadablePaging}, "a4 0002 01 06"},

	{&UMTSCell{1, hal.UMTSCell{ARFCN: 10700, CTCH: cbs.CTCH{Period: 256, Offset: 255, Blocks: 3}}}, "30 0007 01 29cc 0100 ff 03"},
	{&Blocks{1, 0xfffffff8, 2, [8]cbs.FACHBlock{{0xaa}, {20: 0xbb}}}, "31 0030 01 fffffff8 02 aa" + zeros(40) + "bb"},
	{
		&ETWS{1, 7, hal.ETWS{Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: 0x0180, Paging: [8]byte{0xaa}, Change: [8]byte{0xbb}}},
		"32 0018 01 07 1100 3000 0180 aa" + zeros(7) + "bb" + zeros(7),
	},
	{&ETWSStop{1}, "33 0001 01"},
	{&UMTSState{CellState{1, RadioDown}}, "b0 0002 01 01"},
	{&UMTSTick{1, 4098}, "b1 0005 01 00001002"},
	{&BlocksDone{1, 4098, Late}, "b2 0006 01 00001002 02"},
	{&ETWSSent{1, 7}, "b3 0002 01 07"},
}

func zeros(n int) string { return strings.Repeat("00", n) }

func encode(m Message) []byte {
	var l Link
	l.Queue(m)
	return l.backlog
}

func TestMessagesAreFrozen(t *testing.T) {
	if len(frozen) != len(allMessages()) {
		t.Errorf("%d messages are tested, of %d", len(frozen), len(allMessages()))
	}
	var d Decoder
	for _, c := range frozen {
		want := vectors.Hex(t, c.hex)
		if got := encode(c.Message); !bytes.Equal(got, want) {
			t.Errorf("%T: got %x, want %x", c.Message, got, want)
		}

		longer := append(bytes.Clone(want), 0xee)
		longer[2]++
		for _, octets := range [][]byte{want, longer} {
			got, rest, err := d.Next(octets)
			if diff := cmp.Diff(c.Message, got); diff != "" || len(rest) > 0 || err != nil {
				t.Errorf("%x: %v, %d octets left\n%s", octets, err, len(rest), diff)
			}
		}
		for size := range want[2] {
			short := append([]byte{want[0], 0, size}, want[messageHeader:][:size]...)
			if _, _, err := d.Next(short); !errors.Is(err, ErrInvalid) {
				t.Errorf("%T cut to %d octets: got %v", c.Message, size, err)
			}
		}
	}
}

func TestLongerFormsAreFrozen(t *testing.T) {
	lost := cbs.LTELoss{SIB1: true, SI: [3]bool{1: true}, Paging: [80]bool{4: true, 79: true}}
	for digits, m := range map[string]Message{
		"a2 0011 01 00000400 05 0a 08" + zeros(8) + "01": &PlanDone{1, 1024, Partly, lost},
		"81 0009 01 02 03 0004 02 7831 05":               &Welcome{1, 2, 3, UMTS, []byte("x1"), 5},
		"20 0019 00 00010384" + zeros(16) + "01 00f110": &LTECell{0, hal.LTECell{
			ARFCN: 900, EARFCN: 66436, ECGI: cbs.ECGI{PLMN: plmn}, PLMNs: []cbs.PLMN{plmn},
		}},
	} {
		want := vectors.Hex(t, digits)
		if got := encode(m); !bytes.Equal(got, want) {
			t.Errorf("%T: got %x, want %x", m, got, want)
		}
		if got, _, err := new(Decoder).Next(want); !cmp.Equal(got, m) {
			t.Errorf("%x: got %+v, %v", want, got, err)
		}
	}
}

func TestFieldsOutOfRangeAreRefused(t *testing.T) {
	for name, digits := range map[string]string{
		"a third channel":            "12 0006 00 02 00000000",
		"no slot's frame":            "12 0006 00 00 00000033",
		"beyond the hyperframe":      "91 0005 00 00297000",
		"no period's frame":          "a1 0005 00 00000001",
		"a flag of 2":                "82 0002 11 02",
		"no blocks":                  "31 0006 00 00000000 00",
		"nine blocks":                "31 00c3 00 00000000 09" + zeros(189),
		"SIB13":                      "22 0009 00 00000000 0d 00 00 00",
		"outside its window":         "25 0008 00 0a 0001 aa 00 0b 14",
		"a paging cycle of 0":        "a3 001b 01 00000001 00019b01 0102 0032 14 0000 0000 00 00 01 00f110 01 0008",
		"before the period":          "21 0005 00 04 0001 aa",
		"more octets than there are": "21 0005 00 05 0002 aa",
		"longer than the payload":    "14 ffff 00",
	} {
		if _, _, err := new(Decoder).Next(vectors.Hex(t, digits)); !errors.Is(err, ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTheFirstFrame(t *testing.T) {
	// The CRC is from Python's zlib.
	want := Frame(vectors.Hex(t, "544d 01 00 1a2b3c4d 01 00 0005 01 0002 01 01"+zeros(299)+"0b37c010"))
	l, got := Link{Session: 0x1a2b3c4d}, Frame{}
	l.Queue(&Hello{1, 1})
	if l.Load(&got, true); got != want {
		t.Fatalf("got %x", got)
	}
	for bit := range 8 * FrameSize {
		got = want
		got[bit/8] ^= 1 << (bit % 8)
		if _, _, err := got.Decode(); !errors.Is(err, ErrDamaged) {
			t.Errorf("bit %d flipped: got %v", bit, err)
		}
	}
}

func TestALossyLinkDeliversOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var ends [2]Link
		var sent, got [2][]byte
		transfer := func(lost int) {
			var frames [2]Frame
			for i := range ends {
				ends[i].Load(&frames[i], false)
			}
			for i := range ends {
				if h, payload, _ := frames[i].Decode(); lost>>i&1 == 0 {
					if _, fresh := ends[1-i].Take(h, payload); fresh {
						got[i] = append(got[i], payload...)
					}
				}
			}
		}
		for i := range ends { // near the wrap of the sequence numbers
			ends[i].sent, ends[1-i].received = 250, 250
		}
		for range 100 {
			from, m := rapid.IntRange(0, 1).Draw(t, "from"), rapid.SampledFrom(frozen).Draw(t, "message")
			ends[from].Queue(m.Message)
			sent[from] = append(sent[from], encode(m.Message)...)
			transfer(rapid.IntRange(0, 3).Draw(t, "lost"))
		}
		for range 200 {
			transfer(0)
		}
		if diff := cmp.Diff(sent, got); diff != "" || ends[0].Backlog()+ends[1].Backlog() > 0 {
			t.Fatal(diff)
		}
	})
}

// FuzzFrame reads its input both as a frame and, to get past the CRC, as a payload.
func FuzzFrame(f *testing.F) {
	for _, c := range frozen {
		var frame Frame
		frame.Encode(Header{Session: 1}, encode(c.Message))
		f.Add(frame[:])
		f.Add(encode(c.Message))
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		var frame Frame
		copy(frame[:], octets)
		if _, _, err := frame.Decode(); err != nil {
			frame.Encode(Header{}, octets)
		}
		_, payload, err := frame.Decode()
		if err != nil {
			t.Fatal(err)
		}
		var first, second Decoder
		for len(payload) > 0 {
			var m Message
			if m, payload, err = first.Next(payload); err != nil {
				continue
			}
			again, _, err := second.Next(encode(m))
			if diff := cmp.Diff(m, again); err != nil || diff != "" {
				t.Fatalf("%v\n%s", err, diff)
			}
		}
	})
}
