package baseband

import (
	"bytes"
	"flag"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

func init() { _ = flag.Set("rapid.seed", "1") }

// everyCCCH lists the layouts of TS 44.018 10.5.2.11.
func everyCCCH() (all []cbs.CCCH) {
	for multiframes := 2; multiframes <= 9; multiframes++ {
		for grant := range 8 {
			for timeslots := 1; timeslots <= 4; timeslots++ {
				all = append(all, cbs.CCCH{Timeslots: timeslots, GrantBlocks: grant, Multiframes: multiframes})
			}
			if grant <= 2 {
				all = append(all, cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: grant, Multiframes: multiframes})
			}
		}
	}
	return all
}

// listening is when an idle handset wakes: TS 45.002 6.5.2 and 6.5.3, with table 5.
func listening(imsi int, c cbs.CCCH) func(timeslot uint8, frame uint32) bool {
	blocks := 9 - c.GrantBlocks
	if c.Combined {
		blocks = 3 - c.GrantBlocks
	}
	n := blocks * c.Multiframes
	ccchGroup, pagingGroup := imsi%1000%(c.Timeslots*n)/n, imsi%1000%(c.Timeslots*n)%n
	block := c.GrantBlocks + pagingGroup%blocks
	// Blocks of four frames come in pairs after each FCCH and SCH; the BCCH has the first.
	first := 10*((block+1)/2) + 2 + 4*((block+1)%2)
	return func(timeslot uint8, frame uint32) bool {
		return int(timeslot) == 2*ccchGroup && int(frame)/51%c.Multiframes == pagingGroup/blocks && int(frame)%51 == first
	}
}

// checkHandsets sets a notification at a frame, and has the handsets read their own blocks only.
func checkHandsets(t rapid.TB, c cbs.CCCH, at cbs.GSMFrame, imsis []int) {
	s, p := start(t, Config{GSM: []hal.GSMCell{{CCCH: c}}, FirstGSM: at.Add(-100)}), haltest.NewPrimary(2)
	s.SetPrimary(0, haltest.NewPrimary(1))
	s.Advance(frames(99))
	s.SetPrimary(0, p)
	s.air = nil
	span := 6 * c.Multiframes * cbs.Multiframe // four cycles, and room for one that the wrap cuts short
	s.Advance(frames(int64(100 + span)))
	paging := s.on(gsmtap.PCH)

	for _, imsi := range imsis {
		awake, next := listening(imsi, c), 0
		for n, got := 0, [][23]byte{}; len(got) < 4; n++ {
			frame := uint32(at.Add(n))
			for timeslot := uint8(0); timeslot < 8; timeslot += 2 {
				if !awake(timeslot, frame) {
					continue
				}
				i := slices.IndexFunc(paging[next:], func(d datagram) bool { return d.Frame == frame && d.Timeslot == timeslot })
				if i < 0 {
					t.Fatalf("%+v: IMSI %d woke in frame %d for nothing", c, imsi, frame)
				}
				next += i
				block := [23]byte(paging[next].payload)
				if !slices.Contains(p.Paging[:], block) || slices.Contains(got, block) {
					t.Fatalf("%+v: IMSI %d got %x in frame %d, after %x", c, imsi, block, frame, got)
				}
				got = append(got, block)
			}
		}
	}
}

func TestEveryPagingGroupGetsAllSegmentsAcrossTheWrap(t *testing.T) {
	for _, c := range everyCCCH() {
		imsis := make([]int, c.Timeslots*9*c.Multiframes)
		for i := range imsis {
			imsis[i] = i
		}
		checkHandsets(t, c, cbs.GSMFrame(0).Add(-2*c.Multiframes*cbs.Multiframe), imsis)
	}
}

func TestAHandsetHasAllSegmentsWithinFourOfItsCycles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := rapid.SampledFrom(everyCCCH()).Draw(t, "CCCH")
		at := rapid.OneOf(rapid.IntRange(-2000, 0), rapid.IntRange(0, cbs.Hyperframe)).Draw(t, "frame")
		checkHandsets(t, c, cbs.GSMFrame(0).Add(at), rapid.SliceOfN(rapid.IntRange(0, 999_999), 8, 8).Draw(t, "IMSIs"))
	})
}

func TestTheDedicatedMessageGoesOutOnce(t *testing.T) {
	s, p := start(t, Config{GSM: basicCell}), haltest.NewPrimary(1)
	for slot := range int64(3) {
		s.SetPrimary(0, p)
		s.Advance(frames(408 * (slot + 1)))
	}
	var headers, message []byte
	for _, d := range s.on(gsmtap.SDCCH) {
		headers, message = append(headers, d.payload[:3]...), append(message, d.payload[3:]...)
	}
	if want := []byte{3, 0, 0x53, 3, 2, 0x53, 3, 4, 0x51}; !bytes.Equal(headers, want) || !bytes.Equal(message, p.Dedicated[:]) {
		t.Errorf("got LAPDm headers %x and %x", headers, message)
	}
	s.expectReports(t, "primary 0 true")
}
