package handset

import (
	"bytes"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// After the cell's own SI message, the windows of SIB10, SIB11 and SIB12 are frames
// 1, 2 and 3 of every 8.
var allListed = cbs.SIList{cbs.SIB10, cbs.SIB11, cbs.SIB12}

func lte(channel gsmtap.Channel, frame, subframe int, octets []byte) [][]byte {
	return [][]byte{gsmtap.Header{Channel: channel, ARFCN: 1, Frame: uint32(frame), SubSlot: uint8(subframe)}.Append(nil, octets)}
}

func sib1(t testing.TB, list cbs.SIList) [][]byte {
	t.Helper()
	octets, err := rrc.NewSIB1([]cbs.PLMN{{0x00, 0xf1, 0x10}}, 1, 1, cbs.LTETiming{OwnMessages: 1, Window: 10, Period: 8}, list).Encode()
	if err != nil {
		t.Fatal(err)
	}
	return lte(gsmtap.BCCH, 0, 5, octets)
}

func si(frame int, octets []byte) [][]byte { return lte(gsmtap.BCCH, frame, 0, octets) }

// Messages from an independent encoder.
var (
	etwsPaging = lte(gsmtap.PCCH, 0, 9, unhex("10")[0])
	cmasPaging = lte(gsmtap.PCCH, 0, 9, unhex("0b00")[0])
	sib10      = unhex("0020110030000180")[0]
)

func halves(t testing.TB, sib cbs.SIB, id cbs.MessageID) [][]byte {
	t.Helper()
	messages, err := rrc.Warning{SIB: sib, Reference: cbs.Reference{ID: id}, Contents: make([]byte, 300)}.Cut(217)
	if err != nil || len(messages) != 2 {
		t.Fatalf("cut into %d: %v", len(messages), err)
	}
	return messages
}

func TestLTEReception(t *testing.T) {
	listed := sib1(t, allListed)
	a11, b11 := halves(t, cbs.SIB11, 1), halves(t, cbs.SIB11, 2)
	a12, b12 := halves(t, cbs.SIB12, 1), halves(t, cbs.SIB12, 2)
	text, _ := rrc.Warning{SIB: cbs.SIB11, Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Contents: make([]byte, 300)}.Cut(217)
	type air = [][][]byte
	for _, c := range []struct {
		name        string
		options     Options
		air         air
		shown       string
		unscheduled int
	}{
		{"listed, paged and in its window", Options{}, air{listed, etwsPaging, si(1, sib10)}, "4352 on SIB10", 0},
		{"not paged", Options{}, air{listed, si(1, sib10)}, "", 0},
		{"paged for the other kind", Options{}, air{listed, cmasPaging, si(1, sib10)}, "", 0},
		{"entering the cell needs no paging", Options{Arriving: true}, air{listed, si(1, sib10)}, "4352 on SIB10", 0},
		{"paged before it is listed", Options{}, air{sib1(t, cbs.SIList{}), etwsPaging, listed, si(1, sib10)}, "", 0},
		{"outside its window", Options{}, air{listed, etwsPaging, si(2, sib10)}, "", 1},
		{"in the subframe of SIB1", Options{}, air{listed, etwsPaging, si(2, a11[0]), lte(gsmtap.BCCH, 10, 5, a11[1])}, "", 1},
		{"its window moved without paging", Options{}, air{listed, cmasPaging, sib1(t, cbs.SIList{cbs.SIB12}), si(1, a12[0]), si(9, a12[1])}, "", 0},
		{"two segments in one window", Options{}, air{listed, cmasPaging, si(3, a12[0]), lte(gsmtap.BCCH, 3, 1, a12[1])}, "", 0},
		{"SIB11 has one buffer", Options{}, air{listed, etwsPaging, si(2, a11[0]), si(10, b11[0]), si(18, a11[1]), si(26, b11[1])}, "", 0},
		{"the next SIB11 needs paging", Options{}, air{listed, etwsPaging, si(2, a11[1]), si(10, a11[0]), si(18, b11[0]), si(26, b11[1])}, "1 on SIB11", 0},
		{"SIB12 is collected per pair", Options{}, air{listed, cmasPaging, si(3, a12[0]), si(11, b12[0]), si(19, a12[1]), si(27, b12[1])}, "1 on SIB12, 2 on SIB12", 0},
		{"another's paging occasion", Options{PagingOccasion: &PagingOccasion{1, 128, 128}}, air{listed, etwsPaging, si(1, sib10)}, "", 0},
		{"its own paging occasion", Options{PagingOccasion: &PagingOccasion{128, 128, 128}}, air{listed, etwsPaging, si(1, sib10)}, "4352 on SIB10", 0},
		{"a primary that follows its text", Options{}, air{listed, etwsPaging, si(2, text[0]), si(10, text[1]), si(17, sib10)}, "4352 on SIB11", 0},
		{"a text that follows its primary", Options{}, air{listed, etwsPaging, si(1, sib10), si(2, text[0]), si(10, text[1])}, "4352 on SIB10, 4352 on SIB11", 0},
		{"shown on GSM already", Options{}, air{osmoPrimary, listed, etwsPaging, si(1, sib10)}, "4352 on paging", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := New(c.options)
			expect(t, hear(t, h, c.air...), c.shown)
			if got := h.Counts().Unscheduled; got != c.unscheduled {
				t.Errorf("counted %d unscheduled SIBs; want %d", got, c.unscheduled)
			}
		})
	}
}

func TestCoordinatesComeWhole(t *testing.T) {
	w := rrc.Warning{SIB: cbs.SIB12, DCS: 0x48, Contents: []byte("contents"), Coordinates: bytes.Repeat([]byte("polygon"), 70)}
	messages, err := w.Cut(217)
	if err != nil {
		t.Fatal(err)
	}
	air := slices.Concat(sib1(t, allListed), cmasPaging)
	for i := range messages {
		air = append(air, si(3+8*i, messages[len(messages)-1-i])...)
	}
	got := hear(t, New(Options{}), air)
	if len(got) != 1 || got[0].DCS != w.DCS || !bytes.Equal(got[0].Contents, w.Contents) || !bytes.Equal(got[0].Coordinates, w.Coordinates) {
		t.Errorf("got %+v", got)
	}
}

// The network's view and the handsets' are written apart, and must agree.
func TestHandsetsListenInExactlyTheCellsPagingOccasions(t *testing.T) {
	for _, tdd := range []bool{false, true} {
		for nb := 1; nb <= 128; nb *= 2 {
			timing := cbs.LTETiming{PagingCycle: 32, NB: nb, TDD: tdd}
			for s := range cbs.Subframe(320) {
				heard := false
				for id := range 1024 {
					heard = heard || PagingOccasion{id, 32, nb}.owns(s, tdd)
				}
				if heard != timing.IsPagingOccasion(s) {
					t.Fatalf("%+v: a handset listens in subframe %d: %v", timing, s, heard)
				}
			}
		}
	}
}

func FuzzReceive(f *testing.F) {
	separator := []byte("next")
	segments := halves(f, cbs.SIB12, 1)
	for _, air := range [][][]byte{
		osmoPage, osmoShortPage, osmoPrimary,
		period(0, newPlan, 1, 0, 2),
		slices.Concat(sib1(f, allListed), etwsPaging, cmasPaging, si(1, sib10), si(3, segments[0]), si(11, segments[1])),
	} {
		f.Add(bytes.Join(air, separator), false)
	}
	f.Fuzz(func(t *testing.T, air []byte, inCall bool) {
		h := New(Options{DRX: true, InCall: inCall, OnSlot: func(s Slot) {
			if s.Schedule != nil && s.Schedule.String() == "" {
				t.Error("a schedule describes no slot")
			}
		}})
		shown := map[shownKey]bool{}
		for datagram := range bytes.SplitSeq(air, separator) {
			alerts, _ := h.Receive(datagram)
			for _, a := range alerts {
				key := shownKey{a.Reference, a.Primary != nil}
				if _, _ = a.Content(); shown[key] {
					t.Errorf("%v was shown twice", a.Reference)
				}
				shown[key] = true
			}
		}
	})
}
