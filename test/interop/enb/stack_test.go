//go:build interop

package enb

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// srsCell has srsENB's defaults: 20 ms windows, and 32 paging occasions in 32 frames.
func srsCell(t testing.TB, prb, siSize int) cell {
	return cell{prb: prb, tdd: fdd, cycle: 32, nb: 32, earfcn: 3350, siSize: siSize, sib1: vector(t, "own-sib1-a"), sib2: vector(t, "own-sib2-a")}
}

func tddCell(t testing.TB, prb, siSize, config, window int) cell {
	c := srsCell(t, prb, siSize)
	sib1, err := rrc.SIB1{
		PLMNs: []cbs.PLMN{{0x00, 0xf1, 0x10}}, TAC: 7, ECI: 411<<8 | 1, TDD: true, TDDConfig: config,
		Window: window, Schedule: []rrc.SchedulingInfo{{Period: 16, SIBs: []cbs.SIB{3}}},
	}.Encode()
	must(t, err)
	c.tdd, c.earfcn, c.sib1 = config, 40620, sib1
	return c
}

func cells(t testing.TB) []cell {
	twoOwn, band66, slowPaging := srsCell(t, 25, 217), srsCell(t, 50, 277), tddCell(t, 50, 277, 6, 40)
	twoOwn.sib1 = vector(t, "own-sib1-c") // of which one comes every 8 frames
	band66.earfcn, band66.sib1 = 66786, vector(t, "own-sib1-extended")
	slowPaging.second = true
	slowPaging.cycle, slowPaging.nb, slowPaging.sib2 = 128, 128, vector(t, "own-sib2-b")
	return []cell{
		srsCell(t, 6, 49), srsCell(t, 15, 161), twoOwn, band66,
		tddCell(t, 6, 49, 1, 10), tddCell(t, 15, 113, 0, 10), tddCell(t, 25, 217, 2, 5), slowPaging,
	}
}

func TestUnderTheAddressSanitizer(t *testing.T) {
	t.Parallel()
	stack := buildStack(t, "-O1 "+addressSanitizer)
	for _, c := range cells(t) {
		t.Run(c.String(), func(t *testing.T) {
			t.Parallel()
			readWithTshark(t, deliver(t, stack, c))
		})
	}
	for name, test := range faults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, stack)
		})
	}
}

func TestUnderTheThreadSanitizer(t *testing.T) {
	t.Parallel()
	stack := buildStack(t, "-O1 "+threadSanitizer)
	for _, c := range cells(t) {
		t.Run(c.String(), func(t *testing.T) {
			t.Parallel()
			deliver(t, stack, c)
		})
	}
	t.Run("a stall", func(t *testing.T) {
		t.Parallel()
		stall(t, stack)
	})
}

// deliver has every handset receive all three SIBs while one grant in eight is lost.
// It returns each distinct message that was sent.
func deliver(t *testing.T, stack string, c cell) [][]byte {
	s := runningSite(t, stack, c)
	s.direct("lose 8")
	quake, alert := earthquake(t), warning(t, 4370, 15)
	s.write(quake)
	s.write(alert)
	s.awaitHandsets(handsets, alert, cbs.SIB12)
	s.awaitHandsets(handsets, quake, cbs.SIB10, cbs.SIB11)

	for sib := cbs.SIB10; sib <= cbs.SIB12; sib++ {
		rigtest.Eventually(t, fmt.Sprintf("SIB%d to be counted", sib), func() bool { return s.counted(sib) > 0 })
		counted := s.counted(sib)
		s.catchUp()
		if sent := s.air.rounds(sib); counted > sent {
			t.Errorf("SIB%d is counted %d times, but was sent %d times", sib, counted, sent)
		}
	}
	s.stopStack()
	return s.air.distinct
}

func readWithTshark(t *testing.T, datagrams [][]byte) {
	var all dissection
	// It needs two passes to decode a warning whose first segment came last.
	for i, d := range dissect(t, datagrams, "-2") {
		if !d.sound() {
			t.Errorf("tshark reads %x as\n%s", datagrams[i], strings.Join(d, "\n"))
		}
		if d.values("pagingRecordList") != nil && fmt.Sprint(d.values("mmec"), d.values("m-TMSI"), d.values("cn-Domain")) != "[1a] [12345678] [ps]" {
			t.Errorf("a paging message has become\n%s", strings.Join(d, "\n"))
		}
		if d.values("m-TMSI") != nil && d.values("etws-Indication") != nil && d.values("cmas-Indication-r9") != nil {
			all = append(all, "records and both indications")
		}
		all = append(all, d...)
	}
	for _, want := range []string{
		"SIB-Type: sibType10", "SIB-Type: sibType11", "SIB-Type: sibType12", "records and both indications",
		"Warning Type Value: Earthquake", "Decoded Page 2: The end.", "Decoded Page 15: The end.",
	} {
		if !slices.ContainsFunc(all, func(line string) bool { return strings.Contains(line, want) }) {
			t.Errorf("tshark does not show %q", want)
		}
	}
}

func TestFromCPlusPlus(t *testing.T) {
	t.Parallel()
	out := buildLibrary(t, "-O2 -Wconversion -fno-stack-protector")
	run(t, "", "g++", "-std=c++11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-I", library, "-o", out+"/user", "testdata/user.cc", out+"/libtocsin_enb.a", "-pthread")
	run(t, "", out+"/user", t.TempDir())

	// All that a subframe's calls can reach is in these files.
	run(t, "", "ld", "-r", "-o", out+"/all", out+"/tocsin_air.o", out+"/tocsin_rrc.o", out+"/tocsin_sib1_extensions.o", out+"/tocsin_link.o", out+"/tocsin_lte.o")
	for _, name := range strings.Fields(run(t, "", "nm", "--undefined-only", "--format=just-symbols", out+"/all")) {
		if !slices.Contains([]string{"memcmp", "memcpy", "memmove", "memset", "pthread_mutex_lock", "pthread_mutex_unlock", "_GLOBAL_OFFSET_TABLE_"}, name) {
			t.Errorf("a subframe's calls may use %s, which could block or allocate", name)
		}
	}
}

// BenchmarkTheCallsOfASubframe times each call of the model stack in real time, with
// all three SIBs on air and the agent connected. An operation is 80 ms of air.
func BenchmarkTheCallsOfASubframe(b *testing.B) {
	stack := buildStack(b, "-O2", "testdata/stopwatch.c", "-Wl,--wrap=tocsin_enb_subframe,--wrap=tocsin_enb_merge,--wrap=tocsin_enb_sent")
	s := newSite(b, stack, srsCell(b, 50, 277))
	s.direct("speed 1")
	s.startAgent()
	s.awaitCell()
	s.write(earthquake(b))
	s.write(warning(b, 4370, 15))
	for b.Loop() {
		s.awaitFrames(cbs.SIB1Period)
	}
	s.stopStack()
	for _, unit := range []string{"calls", "ns/call", "p99-ns", "p99.9-ns", "max-ns"} {
		var value float64
		_, err := fmt.Fscan(&s.complaints, &value)
		must(b, err)
		b.ReportMetric(value, unit)
	}
	b.ReportMetric(0, "ns/op")
}
