//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// loaded is filled, and checks that the agent has all the messages.
func (b *trial) loaded(cells, speed int) (*system, error) {
	s, err := b.filled(cells, speed)
	if err != nil {
		return nil, err
	}
	return s, s.expectBroadcasts(2 * cells * messagesPerCell)
}

// filled starts an agent with so many cells on each technology, and gives each cell
// 25 messages of 15 pages. With two cells on each, that makes 100.
func (b *trial) filled(cells, speed int) (*system, error) {
	s, err := b.virtual(layout{gsm: cells, lte: cells, speed: speed, unheard: true})
	if err != nil {
		return nil, err
	}
	for i := range cells * messagesPerCell {
		w := write(i, gsmCell(i%cells), messagesPerCell*(cbs.MaxPages+1), cbs.MaxPages)
		if err := s.do(w); err != nil {
			return nil, err
		}
		warning := &s1ap.WriteReplaceWarningRequest{
			Reference: referenceOf(w), Area: s1ap.WarningArea{Cells: []cbs.ECGI{enb.Cell(uint8(i%cells + 1))}},
			Period: 120, DCS: &w.CBS.DCS, Contents: text.CBData(w.CBS.Pages), Concurrent: true,
		}
		for _, m := range s.mmes { // as a pool does
			if _, err := m.Write(s.ctx, warning); err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

const messagesPerCell = 25

func (s *system) expectBroadcasts(want int) error {
	status, err := s.status()
	if err == nil && len(status.Broadcasts) != want {
		err = fmt.Errorf("the agent has %d broadcasts, want %d", len(status.Broadcasts), want)
	}
	return err
}

// memory scrapes far more often than any OAM system, so that the heap reaches its
// peak between collections many times.
func memory(b *trial) ([]line, error) {
	const budget, scrapes = 12 * mebibyte, 100
	s, err := b.loaded(2, 10)
	if err != nil {
		return nil, err
	}
	for range scrapes {
		_, err := s.agent.Get(b.ctx, "/metrics")
		if err := errors.Join(err, s.expectBroadcasts(4*messagesPerCell), b.sleep(150*time.Millisecond)); err != nil {
			return nil, err
		}
	}
	peak, err := peakMemory(s.agent.Process)
	l := line{measure: "Peak resident memory, 4 cells, 100 messages", tocsin: showSize(peak), target: "at most " + showSize(budget), verdict: judge(peak <= budget)}
	own, _, errOwn := privateMemory(s.agent.Process)
	notMapped := line{measure: "- of that, not pages of the binary", tocsin: showSize(own)}
	if err = errors.Join(err, errOwn); err != nil || !b.osmocom {
		return []line{l, notMapped}, err
	}
	bsc, err := b.oneCell(osmoBSC)
	if err != nil {
		return nil, err
	}
	theirs, err := peakMemory(bsc.site.BSC())
	l.osmocom, l.ratio = showSize(theirs)+" (BSC, 1 idle cell)", times(float64(peak)/float64(theirs))
	return []line{l, notMapped}, err
}

func steady(b *trial) ([]line, error) {
	allocations, err := schedulerAllocations(b)
	if err != nil {
		return nil, err
	}
	starts := []func() (*system, error){
		func() (*system, error) { return b.virtual(layout{gsm: 2, lte: 2, unheard: true}) },
		func() (*system, error) {
			return b.onModem("gsm: {radio: modem, cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}")
		},
		func() (*system, error) {
			return b.onModem("lte: {radio: modem, enb: {plmn: 001-01, id: 411}, mmes: [{address: %q, transport: udp}], cells: [{id: 1, tac: 1}]}")
		},
	}
	if b.osmocom {
		starts = append(starts, func() (*system, error) { return b.oneCell(onOsmoBTS) }, func() (*system, error) { return b.oneCell(osmoBSC) })
	}
	const settle, span = 3 * time.Second, 20 * time.Second
	percent, wakes := make([]float64, len(starts)), make([]float64, len(starts))
	err = each(len(starts), func(i int) error {
		s, err := starts[i]()
		if err != nil {
			return err
		}
		process, settled := s.process(), b.sleep(settle)
		before, errBefore := usageOf(process)
		waited := b.sleep(span)
		after, errAfter := usageOf(process)
		percent[i], wakes[i] = 100*ratio(after.cpu-before.cpu, span), float64(after.wakes-before.wakes)/span.Seconds()
		return errors.Join(settled, errBefore, waited, errAfter)
	})
	describe := func(i int) string { return fmt.Sprintf("%.2f %% of a core, %.0f wakes/s", percent[i], wakes[i]) }
	onHardware := func(measure string, i int) line {
		return line{measure: measure, tocsin: describe(i), target: "at most 60 wakes/s", verdict: judge(wakes[i] <= 60)}
	}
	lines := []line{
		allocations,
		// A wake for each frame would be 100 a second, and for each subframe 1000.
		{measure: "Idle, 4 virtual cells", tocsin: describe(0), target: "under 1 %, not each subframe", verdict: judge(percent[0] < 1 && wakes[0] < 200)},
		onHardware("- a GSM cell on a modem's socket", 1),
		onHardware("- an LTE cell on a modem's socket", 2),
	}
	if b.osmocom {
		abis := onHardware("- a cell on OsmoBTS", 3)
		abis.osmocom = describe(4) + " (BSC)"
		lines = append(lines, abis)
	}
	return lines, err
}

// process is the agent, or else OsmoBSC.
func (s *system) process() *os.Process {
	if s.agent != nil {
		return s.agent.Process
	}
	return s.site.BSC()
}

// onModem starts an agent on the emulator. Its settings take a free address.
func (b *trial) onModem(settings string) (*system, error) {
	emulator, err := modem.New(modem.Options{Air: func([]byte) bool { return true }})
	if err != nil {
		return nil, err
	}
	socket := "tcp:" + rig.FreeAddress()
	listener, err := modem.Listen(socket)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(b.ctx)
	b.later(stop)
	go emulator.Serve(ctx, listener) //nolint:errcheck // it ends with the trial
	s := &system{trial: b}
	return s, s.startAgent(b.tmpfs, fmt.Sprintf(settings+"\nmodem: {socket: %q}", rig.FreeAddress(), socket))
}

var benchmarkResult = regexp.MustCompile(`(?m)^Benchmark\S+\s+\d+\s+([\d.]+) ns/op.*?(\d+) allocs/op`)

func schedulerAllocations(b *trial) (line, error) {
	out, err := exec.CommandContext(b.ctx, "go", "test", "-run=^$", "-bench=.", "-benchmem", "-benchtime=200ms", "./sched/...").CombinedOutput()
	results := benchmarkResult.FindAllStringSubmatch(string(out), -1)
	if err != nil || len(results) == 0 {
		return line{}, fmt.Errorf("the benchmarks in sched/ gave no result: %s", strings.TrimSpace(string(out)))
	}
	var slowest, most float64
	for _, r := range results {
		nanoseconds, _ := strconv.ParseFloat(r[1], 64) // the pattern has matched
		allocations, _ := strconv.ParseFloat(r[2], 64)
		slowest, most = max(slowest, nanoseconds), max(most, allocations)
	}
	return line{
		measure: fmt.Sprintf("Scheduling a slot, worst of %d benchmarks", len(results)),
		tocsin:  fmt.Sprintf("%.0f allocations, %.0f us", most, slowest/1000), target: "no allocation", verdict: judge(most == 0),
	}, nil
}

// start times an agent from before its exec until it tells a CBC of a message that
// it has resumed.
func start(b *trial) ([]line, error) {
	const trials, budget = 9, 100 * time.Millisecond
	s, err := b.loaded(2, 1)
	if err != nil {
		return nil, err
	}
	address, first := s.cbc.RemoteAddr().String(), write(0, gsmCell(0), 1, 1)
	var took sample
	for range trials {
		s.agent.Kill()
		began := time.Now()
		if s.agent, err = rig.Start(b.ctx, s.agent.Options); err != nil {
			return nil, err
		}
		b.later(s.agent.Kill)
		if err := s.connect(address, cbsp.Standard); err != nil {
			return nil, err
		}
		err := s.do(&cbsp.MessageStatusQuery{ID: first.ID, OldSerial: first.NewSerial, Cells: first.Cells})
		took = append(took, time.Since(began))
		if err := errors.Join(err, s.expectBroadcasts(4*messagesPerCell)); err != nil {
			return nil, err
		}
	}
	return []line{{measure: "Start to 100 messages resumed", tocsin: took.String(), target: "under " + show(budget), verdict: judge(took.median() < budget)}}, nil
}

// scale compares the whole lives of two agents: taking their messages, and then
// broadcasting them for the same time.
func scale(b *trial) ([]line, error) {
	var cpu [2]time.Duration
	var peak [2]int64
	for i, cells := range []int{2, 20} {
		s, err := b.loaded(cells, 2)
		if err != nil {
			return nil, err
		}
		waited := b.sleep(10 * time.Second)
		used, errUsed := usageOf(s.agent.Process)
		cpu[i] = used.cpu
		peak[i], err = peakMemory(s.agent.Process)
		if err := errors.Join(waited, errUsed, err); err != nil {
			return nil, err
		}
		s.agent.Kill()
	}
	const target = "at most 10 times"
	slower, larger := ratio(cpu[1], cpu[0]), float64(peak[1])/float64(peak[0])
	return []line{
		{measure: "Ten times the cells and messages: CPU time", tocsin: fmt.Sprintf("%.1f times (%s to %s)", slower, show(cpu[0]), show(cpu[1])), target: target, verdict: judge(slower <= 10)},
		{measure: "- peak memory", tocsin: fmt.Sprintf("%.1f times (to %s)", larger, showSize(peak[1])), target: target, verdict: judge(larger <= 10)},
	}, nil
}
