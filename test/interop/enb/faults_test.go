//go:build interop

package enb

import (
	"bytes"
	"context"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/s1ap"
)

var faults = map[string]func(t *testing.T, stack string){
	"a warning that the MAC cannot fit": tooLong,
	"an occasion that is never paged":   neverPaged,
	"a stall":                           stall,
	"a clock that crawls or jumps":      badClock,
	"settings that differ":              mismatch,
	"a SIB1 that cannot be read":        badSIB1,
	"a SIB1 that the MAC cannot fit":    longSIB1,
	"a period with no SIB1":             lostSIB1,
	"paging that cannot be read":        badPaging,
	"an agent that dies":                deadAgent,
	"a peer that is no agent":           stranger,
}

func tooLong(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 15, 217))
	short, long := warning(t, 4371, 1), warning(t, 4370, 4)
	s.write(short)
	s.write(long)
	if alarm := s.awaitAlarm(report.WarningStuck); alarm.Severity != report.Critical {
		t.Errorf("got %+v, want a critical alarm", alarm)
	}
	s.awaitHandsets(handsets, short, cbs.SIB12)

	s.describe(srsCell(t, 15, 161))
	s.awaitHandsets(handsets, long, cbs.SIB12)
}

func neverPaged(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 6, 49))
	s.direct("deafen 8")
	quake, alert := earthquake(t), warning(t, 4370, 4)
	s.write(quake)
	s.write(alert)
	s.awaitHandsets(handsets*7/8, alert, cbs.SIB12)
	s.awaitHandsets(handsets*7/8, quake, cbs.SIB10, cbs.SIB11)
	if alarm := s.awaitAlarm(report.WarningStuck); !strings.Contains(alarm.Object, "paging") {
		t.Errorf("got %+v, want an alarm for paging", alarm)
	}

	s.direct("deafen 0")
	s.awaitHandsets(handsets, alert, cbs.SIB12)
}

// failures takes what the MME has been told, up to the next PWS Restart Indication.
func (s *site) failures() (n int) {
	for {
		if _, ok := patiently(s, s.enb.Indication).(*s1ap.PWSRestartIndication); ok {
			return n
		}
		n++
	}
}

func stall(t *testing.T, stack string) {
	s := newSite(t, stack, srsCell(t, 25, 217))
	s.startAgent()
	s.awaitAlarm(report.CellDown)
	if s.status().Up {
		t.Error("the cell is up before its first subframe")
	}
	s.direct("speed 8")
	s.failures()
	alert := warning(t, 4370, 1)
	s.write(alert)
	s.awaitHandsets(handsets, alert, cbs.SIB12)

	s.direct("speed 0")
	if m, ok := patiently(s, s.enb.Indication).(*s1ap.PWSFailureIndication); !ok {
		t.Fatalf("got %+v, want a failure", m)
	}
	// This is longer than the agent takes to give up on a modem and to find it again.
	ctx, cancel := context.WithTimeout(t.Context(), 3500*time.Millisecond)
	defer cancel()
	if m, err := s.enb.Indication(ctx); err == nil || s.status().Up {
		t.Errorf("during the stall the MME got %+v, and the cell is %+v", m, s.status())
	}
	s.direct("speed 8")
	if n := s.failures(); n > 0 {
		t.Errorf("%d more failures", n)
	}
	s.awaitHandsets(handsets, alert, cbs.SIB12)
}

func badClock(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 25, 217))
	alert := warning(t, 4370, 1)
	s.write(alert)
	s.awaitHandsets(handsets, alert, cbs.SIB12)

	s.direct("speed 0.1")
	s.awaitFrames(24)
	if !s.status().Up {
		t.Errorf("at a tenth of real time the cell is %+v", s.status())
	}
	s.direct("speed 8")
	for _, subframes := range []int{37, 4000, 10240 - 2000} { // the last is a step back
		s.direct("jump %d", subframes)
		s.awaitFrames(cbs.LTEFrame(subframes/10 + 16))
		s.awaitHandsets(handsets, alert, cbs.SIB12)
	}
	s.air.forgetFaults() // a clock that jumps cuts SIB1's periods short
}

func mismatch(t *testing.T, stack string) {
	s := newSite(t, stack, cells(t)[3])
	s.direct("speed 8")
	s.startAgent("arfcn: 66436")
	s.awaitAlarm(report.CellDown, "arfcn", "66436", "66786")
	s.agent.Kill()
	s.startAgent("paging_cycle: 128")
	s.awaitAlarm(report.CellDown, "paging_cycle", "128", "32")
}

func badSIB1(t *testing.T, stack string) {
	good := srsCell(t, 25, 217)
	s := runningSite(t, stack, good)
	alert := warning(t, 4370, 1)
	s.write(alert)
	s.awaitHandsets(handsets, alert, cbs.SIB12)

	bad := good
	bad.sib1 = good.sib1[:13]
	s.describe(bad)
	s.awaitAlarm(report.CellDown, "SIB1")
	s.awaitOwnAir()
	rigtest.Eventually(t, "the stack's SIB1 to go out as it was", func() bool { return s.air.heard(bad.sib1) > 0 })
	s.describe(good)
	s.awaitHandsets(handsets, alert, cbs.SIB12)
}

func longSIB1(t *testing.T, stack string) {
	c := srsCell(t, 6, 49)
	c.sib1 = slices.Concat(vector(t, "own-sib1-extended"), make([]byte, 37))[:37] // the most that subframe 5 holds
	s := runningSite(t, stack, c)
	s.write(warning(t, 4370, 1))
	s.awaitAlarm(report.WarningStuck)
	before := s.air.heard(c.sib1)
	s.awaitFrames(64)
	if n := s.air.heard(c.sib1) - before; n < 12 || s.counted(cbs.SIB12) > 0 {
		t.Errorf("the cell had SIB1 %d times in 64 frames, and counted %d broadcasts", n, s.counted(cbs.SIB12))
	}
}

// A warning that is sent once has no later broadcast to make up for the first.
func lostSIB1(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 25, 217))
	for i, copies := range []string{"0 4", "4 4", "8 4"} {
		s.direct("drop %s", copies)
		alert := warning(t, 4370+cbs.MessageID(i), 1)
		alert.Broadcasts = 1
		s.write(alert)
		rigtest.Eventually(t, "it to be counted", func() bool { return s.counted(cbs.SIB12) > i })
		s.awaitOwnAir()
		if n := s.air.alerted(alert, cbs.SIB12); n != handsets {
			t.Errorf("after \"drop %s\", it is counted with %d handsets alerted", copies, n)
		}
	}
}

func badPaging(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 25, 217))
	unknown := []byte{0x80, 1, 2, 3}
	s.direct("page %x", unknown)
	s.awaitAlarm(report.StackUnreadable)

	alert := warning(t, 4370, 1)
	s.write(alert)
	s.awaitHandsets(handsets, alert, cbs.SIB12)
	before := s.air.heard(unknown)
	rigtest.Eventually(t, "the message to go out as it was", func() bool { return s.air.heard(unknown) > before })
}

func deadAgent(t *testing.T, stack string) {
	s := runningSite(t, stack, srsCell(t, 25, 217))
	for range 3 {
		quake := earthquake(t)
		s.write(quake)
		s.awaitHandsets(handsets, quake, cbs.SIB10)
		s.agent.Kill()
		s.awaitOwnAir()
		s.startAgent()
		s.awaitCell()
	}
}

// stranger sends noise and half a frame, and then holds the one connection in silence.
func stranger(t *testing.T, stack string) {
	s := newSite(t, stack, srsCell(t, 25, 217))
	s.direct("speed 1")
	conn, err := net.Dial("unix", strings.TrimPrefix(s.address, "unix:"))
	must(t, err)
	defer conn.Close()
	must(t, conn.SetDeadline(time.Now().Add(rigtest.Patience)))
	_, err = conn.Write(bytes.Repeat([]byte("TM noise"), 100))
	must(t, err)
	_, err = io.Copy(io.Discard, conn)
	must(t, err)
	s.startAgent()
	s.awaitCell()
}
