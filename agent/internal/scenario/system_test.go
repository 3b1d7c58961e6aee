package scenario

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// The whole-system test. Model core networks keep their own lists of what should be
// on air, and make requests while faults strike the links, the radio, the disk and
// the agent. Then the faults stop, and a handset must hear those lists and no more.

var (
	systemSeeds = flag.Uint64("seeds", 100, "how many seeds the whole-system test runs")
	firstSeed   = flag.Uint64("first-seed", 0, "the first of them")
)

// The agent's times are short, so that a run of minutes crosses them all.
const (
	resumeWithin    = 20 * time.Second
	reloadWithin    = 30 * time.Second
	duplicateWindow = 5 * time.Second
	unattendedLimit = 45 * time.Second
	deadAfter       = 3 * time.Second

	systemSettings = `
resume_within: 20s
unattended_limit: 45s
gsm: {cells: [{plmn: 001-01, lac: 23, ci: 1}, {plmn: 001-01, lac: 23, ci: 2}]}
umts:
  primary_duration: 24h
  cells: [{plmn: 001-01, lac: 23, sac: 1}, {plmn: 001-01, lac: 23, sac: 2}]
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: "127.0.0.1:36412"}]
  reload_within: 30s
  duplicate_window: 5s
  dead_after: 3s
  cells: [{id: 1, tac: 101, emergency_areas: [7], paging_cycle: 32, nb: T/32}, {id: 2, tac: 2, paging_cycle: 32, nb: T/32}]`

	// The air must equal the lists this long after the last fault: the links come
	// back, and then a reload has its time. Where a BSC or an RNC has resumed a torn
	// store, or kept a text through unattended_limit, that time is ten minutes.
	settleWithin  = 15*time.Second + reloadWithin
	settleInDoubt = 15*time.Second + 10*time.Minute

	// listenFor is longer than any message's period, slowed or not.
	listenFor = 45 * time.Second
)

// A core is the model of one technology's core network.
type core interface {
	technology() report.Technology

	request()  // makes a random request
	mishap()   // does something random to its links
	cutOff()   // loses every link, as when the agent stops
	started()  // the agent is new, or has made its links anew
	step()     // lets a step of time pass
	stalling() // a request now waits in the agent's socket
	resuming() // and now the agent reads it

	// wants says what should be on air in a cell, and what may be.
	wants(cell int) (must, may []cbs.Reference)
}

// A system is a world with its core networks, and a handset that hears every cell.
type system struct {
	*world
	luck    *rand.Rand
	yaml    string
	cores   []core
	history []string

	phone   *handset.Handset
	camped  [2]*handset.Handset // in each UMTS cell; see returnToAir
	heard   map[sighting]int
	offAir  map[int]time.Duration // since when, by the radio's cell
	doubted bool                  // a BSC or an RNC has had cause to doubt what it holds
	faults  faults
	serial  cbs.SerialNumber
}

// A sighting is a message in a cell, counted from 0 within its technology.
type sighting struct {
	technology report.Technology
	cell       int
	cbs.Reference
}

func TestTheAirFollowsTheCoreNetwork(t *testing.T) {
	t.Parallel()
	for seed := range vectors.Seeds(*systemSeeds) {
		t.Run(fmt.Sprint(*firstSeed+seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { newSystem(t, *firstSeed+seed).run() })
		})
	}
}

func newSystem(t *testing.T, seed uint64) *system {
	t.Cleanup(func() { time.Sleep(time.Minute) }) // for the writers of stores that lost their power
	s := &system{
		world: newWorld(t, settings(t, systemSettings), disktest.New(nil)), luck: rand.New(rand.NewPCG(seed, 0)), yaml: systemSettings,
		phone: handset.New(handset.Options{Repeats: true}), heard: map[sighting]int{}, offAir: map[int]time.Duration{},
	}
	s.cores = []core{newModelCBC(s, overCBSP{s}), newModelPool(s), newModelCBC(s, overSABP{s})} // as the radio has its cells
	s.onAir = s.listen
	s.onStart = func() { s.eachCore(core.started) }
	s.onDrop = func(n *ran.Node) {
		for _, c := range s.cores {
			if c.technology() == n.Recorder.Technology {
				c.cutOff()
				c.started()
			}
		}
	}
	t.Cleanup(s.mendDisk)
	s.fitDisk()
	s.start()
	return s
}

func (s *system) eachCore(f func(core)) {
	for _, c := range s.cores {
		f(c)
	}
}

func (s *system) anyCore() core { return s.cores[s.luck.IntN(len(s.cores))] }

func (s *system) oneIn(n int) bool { return s.luck.IntN(n) == 0 }

// upTo is a random time of whole steps.
func (s *system) upTo(longest time.Duration) time.Duration {
	return time.Duration(s.luck.IntN(int(longest/step)+1)) * step
}

// fresh is a reference that has not been used.
func (s *system) fresh(id cbs.MessageID) cbs.Reference {
	s.serial += 0x10
	return cbs.Reference{ID: id, Serial: s.serial}
}

func (s *system) note(format string, a ...any) {
	s.history = append(s.history, fmt.Sprintf("%7.2f ", s.now().Seconds())+fmt.Sprintf(format, a...))
}

func (s *system) must(ok bool, format string, a ...any) {
	if !ok {
		s.Helper()
		s.note(format, a...)
		s.Fatal("\n" + strings.Join(s.history, "\n"))
	}
}

func (s *system) pass(d time.Duration) {
	for ; d > 0; d -= step {
		s.eachCore(core.step)
		s.advance(step)
	}
}

func (s *system) run() {
	s.pass(2 * time.Second)
	for range 10 + s.luck.IntN(40) {
		switch n := s.luck.IntN(10); {
		case n < 6:
			s.anyCore().request()
		case n < 8:
			s.anyCore().mishap()
		default:
			s.fault()
		}
		s.pass(s.upTo([]time.Duration{step, 2 * time.Second, 8 * time.Second}[s.luck.IntN(3)]))
	}

	// A later reload would hide what one mishap loses, so some runs end on a lone one.
	if s.oneIn(3) {
		s.pass(reloadWithin)
		for _, act := range []func(core){core.request, core.mishap, core.request} {
			s.eachCore(act)
		}
	}

	s.endFaults()
	s.pass(settleWithin)
	for _, difference := range s.differences(s.held()) {
		s.must(s.doubted && !strings.Contains(difference, " in lte "), "%s", difference)
	}
	for deadline := s.now() + settleInDoubt - settleWithin; s.doubted && s.now() < deadline && s.differences(s.held()) != nil; {
		s.pass(10 * time.Second)
	}
	for _, b := range s.status().Broadcasts {
		s.checkCount(s.sightingOf(b), int(b.Completed))
	}
	clear(s.heard)
	s.pass(listenFor)
	differences := s.differences(s.heard)
	s.must(differences == nil, "%s", strings.Join(differences, "; "))
}

func (s *system) differences(air map[sighting]int) (differences []string) {
	air = maps.Clone(air)
	for _, c := range s.cores {
		for cell := range 2 {
			must, may := c.wants(cell)
			for _, ref := range must {
				if air[sighting{c.technology(), cell, ref}] == 0 {
					differences = append(differences, fmt.Sprintf("%v is lost in %s cell %d", ref, c.technology(), cell))
				}
			}
			for _, ref := range slices.Concat(must, may) {
				delete(air, sighting{c.technology(), cell, ref})
			}
		}
	}
	for stale := range air {
		differences = append(differences, fmt.Sprintf("%v is stale in %s cell %d", stale.Reference, stale.technology, stale.cell))
	}
	return differences
}

func (s *system) listen(datagram []byte) {
	phone := s.phone
	if h, _, _ := gsmtap.Parse(datagram); h.Channel.IsUMTS() {
		if s.camped[h.ARFCN-1] == nil {
			s.camped[h.ARFCN-1] = handset.New(handset.Options{Repeats: true})
		}
		phone = s.camped[h.ARFCN-1]
	}
	alerts, _ := phone.Receive(datagram) // other tests judge the octets
	for _, a := range alerts {
		s.heard[sighting{report.Technology(strings.ToLower(string(a.Cell.Radio))), int(a.Cell.ARFCN) - 1, a.Reference}]++
	}
}

// checkCount holds what the agent says that it has sent against the handset.
func (s *system) checkCount(m sighting, reported int) {
	s.must(reported <= s.heard[m], "%+v is reported as sent %d times, and was heard %d times", m, reported, s.heard[m])
}

// held is what the agent says that it is sending.
func (s *system) held() map[sighting]int {
	held := map[sighting]int{}
	for _, b := range s.status().Broadcasts {
		if !b.Finished {
			held[s.sightingOf(b)]++
		}
	}
	return held
}

func (s *system) sightingOf(b report.Broadcast) sighting {
	cell := int(b.Cell[len(b.Cell)-1] - '1') // each cell's name ends with its number
	return sighting{b.Technology, cell, cbs.Reference{ID: cbs.MessageID(b.ID), Serial: cbs.SerialNumber(b.Serial)}}
}
