//go:build interop

package osmobts

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
)

// expectBroadcasts checks the broadcasts of a one-page message, block by block, until
// three in a row have come at its period. A pause or a stall may delay some before that.
func (s *site) expectBroadcasts(from time.Time, w *cbsp.WriteReplace) {
	s.t.Helper()
	want := append([]byte{0x30, 0x00, byte(w.ID >> 8), byte(w.ID), 0x44, 0x11}, w.CBS.Pages[0].Content[:]...)
	var frames []int
	for len(frames) < maxBroadcasts {
		first := s.await(from, airlog.StartOf(reference(w)))
		for i, kind := range []byte{0x20, 0x21, 0x22, 0x33} {
			block := s.await(first.At, func(d airlog.Datagram) bool {
				return d.Channel == gsmtap.CBCH && d.Frame == first.Frame+uint32(i*cbs.Multiframe)
			})
			if want := append([]byte{kind}, want[22*i:22*i+22]...); !bytes.Equal(block.Payload, want) {
				s.t.Errorf("block %d is\n%x, want\n%x", i, block.Payload, want)
			}
			from = block.At
		}
		if first.Frame%cbs.SlotFrames/cbs.Multiframe != 4*uint32(w.CBS.Channel) {
			s.t.Errorf("frame %d starts no slot of the %v channel", first.Frame, w.CBS.Channel)
		}
		frames = append(frames, int(first.Frame))
		if n, gap := len(frames), w.CBS.Period*cbs.SlotFrames; n >= 3 && frames[n-1]-frames[n-2] == gap && frames[n-2]-frames[n-3] == gap {
			return
		}
	}
	s.t.Fatalf("message %d started in frames %v, want every %d slots", w.ID, frames, w.CBS.Period)
}

const maxBroadcasts = 6

var segmentHeader = []byte{0x15, 0x06, 0x21, 0x00, 0x01, 0xf0, 0x2b}

func isSegment(d airlog.Datagram) bool {
	return d.Channel == gsmtap.PCH && bytes.HasPrefix(d.Payload, segmentHeader) && d.Payload[len(segmentHeader)] != 0x2b
}

func (s *site) expectNotification(from time.Time, w *cbsp.WriteReplace) {
	s.t.Helper()
	for i, number := range []byte{0xa4, 0xb2, 0xb3, 0xb4} {
		want := slices.Concat(segmentHeader, []byte{number, 0x70}, notification(w)[14*i:14*i+14])
		s.await(from, func(d airlog.Datagram) bool { return d.Channel == gsmtap.PCH && bytes.Equal(d.Payload, want) })
	}
}

func testBroadcastsResume(s *site) {
	s.start("")
	began := time.Now()
	basic, extended, warning := newPage(1, cbs.Basic, cbs.Normal, 2, 0), newPage(2, cbs.Extended, cbs.Normal, 1, 0), newWarning(0x3000)
	s.do(basic)
	s.do(extended)
	s.do(warning)
	expectAll := func(from time.Time) {
		s.expectBroadcasts(from, basic)
		s.expectBroadcasts(from, extended)
		s.expectNotification(from, warning)
	}
	expectAll(began)

	s.KillBTS()
	s.expectForBothTypes(cbsp.TypeFailure)
	restarted := time.Now()
	s.must(s.StartBTS())
	s.expectForBothTypes(cbsp.TypeRestart)
	expectAll(restarted)

	update := newWarning(0x3001)
	update.OldSerial = &warning.NewSerial
	s.do(update)
	s.expectNotification(restarted, update)

	s.do(&cbsp.Kill{ID: update.ID, OldSerial: update.NewSerial, Cells: allCells})
	count := cbc.Outcome(s.do(&cbsp.Kill{ID: basic.ID, OldSerial: basic.NewSerial, Cells: allCells, Channel: new(cbs.Basic)})).Completed[0].Count
	killed := time.Now().Add(50 * time.Millisecond) // for datagrams on their way
	s.awaitSlots(3)
	if slices.ContainsFunc(s.air.Since(killed), func(d airlog.Datagram) bool { return isSegment(d) || airlog.StartOf(reference(basic))(d) }) {
		s.t.Error("something began after its KILL was answered")
	}
	// The page on air as the BTS died, and the one as the kill came, are not known to be whole.
	if aired := s.aired(began, basic); int(count) > aired || int(count) < aired-2 {
		s.t.Errorf("the count is %d, and %d pages began", count, aired)
	}
	s.expectBSCUndisturbed()
}

func testUrgentPage(s *site) {
	s.start("")
	for id := range cbs.MessageID(2) {
		s.do(newPage(id, cbs.Basic, cbs.Normal, 2, 0))
	}
	slot := cbs.GSMDuration(cbs.SlotFrames)
	s.awaitSlots(2)
	// The worst moment is just after a page has gone to the BTS.
	phases := []time.Duration{0, slot / 2, slot - 300*time.Millisecond, slot - 100*time.Millisecond, slot - 50*time.Millisecond}
	const spareTrials = 2 // for when the machine stalls the agent or the BTS
	late := 0
	for id := cbs.MessageID(4370); len(phases) > 0; id++ {
		busy := s.await(time.Now(), func(d airlog.Datagram) bool { r, ok := d.Starts(); return ok && r.ID < 2 })
		time.Sleep(time.Until(busy.At.Add(phases[0])))
		urgent := newPage(id, cbs.Basic, cbs.High, 8, 1)
		asked := time.Now()
		s.do(urgent)
		wait := s.await(asked, airlog.StartOf(reference(urgent))).At.Sub(asked)
		s.t.Logf("%v into a slot, it waited %v", phases[0], wait)
		if wait <= slot+300*time.Millisecond {
			phases = phases[1:]
		} else if late++; late > spareTrials {
			s.t.Fatalf("%d pages have waited more than a slot and 0.3 s", late)
		}
	}
}

func testOtherLayout(s *site) {
	secondTRX := "  trx 1\n   arfcn 872\n"
	for n := range 8 {
		secondTRX += fmt.Sprintf("   timeslot %d\n    phys_chan_config TCH/F\n", n)
	}
	s.Edits = []string{
		"phys_chan_config CCCH+SDCCH4+CBCH", "phys_chan_config CCCH",
		"timeslot 1\n    phys_chan_config TCH/F", "timeslot 1\n    phys_chan_config SDCCH8+CBCH",
		"! This example needs", secondTRX + "! This example needs",
		"\n instance 0\n", "\n instance 0\n instance 1\n",
		"  phy 0 instance 0\n", "  phy 0 instance 0\n trx 1\n  phy 0 instance 1\n",
		"bs-pa-mfrms 3", "bs-pa-mfrms 4",
		"queue-target-length 2", "queue-target-length 4",
		"queue-hysteresis 2", "queue-hysteresis 1",
	}
	s.start("")
	began, page := time.Now(), newPage(1, cbs.Basic, cbs.Normal, 1, maxBroadcasts)
	s.do(page)
	s.expectBroadcasts(began, page)
	for s.count(page) < maxBroadcasts {
		s.awaitSlots(1)
	}
	s.awaitSlots(2)
	if count, aired := s.count(page), s.aired(began, page); count != maxBroadcasts || aired != maxBroadcasts {
		s.t.Errorf("the count is %d and %d pages began, want %d", count, aired, maxBroadcasts)
	}
	if log := s.agent.Log(); !strings.Contains(log, "4242/0/1") || !strings.Contains(log, "has 28 paging groups") {
		s.t.Error("want the agent to have logged the second TRX, and the even number of paging groups")
	}
	s.expectBSCUndisturbed()
}

func (s *site) aired(from time.Time, w *cbsp.WriteReplace) (pages int) {
	for _, d := range s.air.Since(from) {
		if airlog.StartOf(reference(w))(d) {
			pages++
		}
	}
	return pages
}

func (s *site) count(w *cbsp.WriteReplace) uint16 {
	return cbc.Outcome(s.do(&cbsp.MessageStatusQuery{ID: w.ID, OldSerial: w.NewSerial, Cells: allCells})).Completed[0].Count
}

// OsmoBTS does not take SMS BROADCAST REQUEST.
func testRefusals(s *site) {
	s.start("  mode: request\n")
	page := newPage(1, cbs.Basic, cbs.Normal, 1, 0)
	s.do(page)
	s.awaitSlots(4)
	if count := s.count(page); count != 0 || !strings.Contains(s.Log("osmo-bts-virtual"), "unimplemented RSL cchan msg_type SMS_BC_REQ") {
		s.t.Errorf("the count is %d; want 0, and the BTS to have named the message that it refused", count)
	}
	s.expectBSCUndisturbed()
}
