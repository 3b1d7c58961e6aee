package sib_test

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/sib"
)

// The identifiers of the tests, by rank.
const (
	quake, tsunami, etwsTest = 4352, 4353, 4355
	presidential, extreme    = 4370, 4371
	monthlyTest              = 4380
)

// srsENB is that stack's default timing.
var srsENB = cbs.LTETiming{OwnMessages: 1, Window: 20, Period: 8, PagingCycle: 32, NB: 32}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

// air is a cell on a lossy radio, with a handset on every paging occasion. It fails
// the test if a broadcast is counted that some handset has not had whole.
type air struct {
	failer
	*sib.Cell
	timing cbs.LTETiming

	ahead int  // plans that the radio holds
	vague bool // it only says whether a plan failed, as version 1 does
	loses func(grant) bool

	frame    cbs.LTEFrame
	held     []heldPlan
	warnings []*warning
	phones   map[cbs.Subframe]*phone // by their occasion in the cycle
}

// A grant is something that the radio may lose: SIB1, a paging occasion or a segment.
type grant struct {
	at     cbs.Subframe
	paging bool
	*warning
	segment int
}

type heldPlan struct {
	sib.Plan
	frame cbs.LTEFrame
}

type warning struct {
	*sib.Broadcast
	completed []cbs.LTEFrame // when each broadcast was counted
	sent      []int          // segments, in their order on air
}

type phone struct {
	paged   cbs.Indications // since it last read SIB1
	reading cbs.SIList
	has     map[*warning]uint64 // segments since the last count
	shown   []*warning
}

func newAir(f failer, timing cbs.LTETiming) *air {
	a := &air{
		failer: f, Cell: sib.NewCell(timing), timing: timing, frame: 1000,
		loses: func(grant) bool { return false }, phones: map[cbs.Subframe]*phone{},
	}
	for s := range cbs.LTEFrame(timing.PagingCycle).Subframe(0) {
		if timing.IsPagingOccasion(s) {
			a.phones[s] = &phone{has: map[*warning]uint64{}}
		}
	}
	return a
}

func (a *air) add(s cbs.SIB, id cbs.MessageID, segments int, period cbs.LTEFrame, count int) *warning {
	return a.addSerial(s, cbs.Reference{ID: id}, segments, period, count)
}

func (a *air) addSerial(s cbs.SIB, ref cbs.Reference, segments int, period cbs.LTEFrame, count int) *warning {
	w := &sib.Warning{Reference: ref, SIB: s, Period: period, Count: count}
	for i := range segments {
		w.Segments = append(w.Segments, []byte{byte(len(a.warnings)), byte(i)})
	}
	a.warnings = append(a.warnings, &warning{Broadcast: a.Add(w, 0)})
	return a.warnings[len(a.warnings)-1]
}

func (a *air) run(frames cbs.LTEFrame) {
	a.Helper()
	for end := a.frame + frames; a.frame < end; a.frame += cbs.SIB1Period {
		a.held = append(a.held, heldPlan{a.Next(a.frame), a.frame})
		if len(a.held) > a.ahead {
			a.confirm(a.held[0], a.transmit(a.held[0]))
			a.held = a.held[1:]
		}
	}
}

func (a *air) transmit(p heldPlan) (lost cbs.LTELoss) {
	start := p.frame.Subframe(5)
	if lost.SIB1 = a.loses(grant{at: start}); !lost.SIB1 {
		for _, phone := range a.phones {
			phone.readSIB1(p.List)
		}
	}
	for i := range lost.Paging {
		s := start + cbs.Subframe(i)
		if p.Paging != 0 && a.timing.IsPagingOccasion(s) {
			if lost.Paging[i] = a.loses(grant{at: s, paging: true}); !lost.Paging[i] {
				a.phones[s%cbs.LTEFrame(a.timing.PagingCycle).Subframe(0)].paged |= p.Paging
			}
		}
	}
	for place, si := range p.SI {
		if len(si.Octets) == 0 {
			continue
		}
		a.checkWindow(place, si.At)
		w, segment := a.warnings[si.Octets[0]], int(si.Octets[1])
		if lost.SI[place] = a.loses(grant{at: si.At, warning: w, segment: segment}); lost.SI[place] {
			continue
		}
		w.sent = append(w.sent, segment)
		for _, phone := range a.phones {
			if phone.reading[place] == w.SIB {
				phone.take(w, segment)
			}
		}
	}
	return lost
}

// checkWindow works the windows out anew, from TS 36.331 5.2.3.
func (a *air) checkWindow(place int, at cbs.Subframe) {
	t := a.timing
	holds := func(entry, period int) bool {
		every := cbs.Subframe(10 * period)
		return ((at-cbs.Subframe(entry*t.Window))%every+every)%every < cbs.Subframe(t.Window)
	}
	if !holds(t.OwnMessages+place, t.Period) || !t.CanCarrySI(at) {
		a.Fatalf("subframe %d is outside the window of place %d", at, place)
	}
	for entry, period := range t.OwnPeriods {
		if period != 0 && holds(entry, int(period)) {
			a.Fatalf("subframe %d is in the window of the cell's own SI message %d", at, entry)
		}
	}
}

func (p *phone) readSIB1(list cbs.SIList) {
	for place, s := range list {
		if s != cbs.NoSIB && p.paged&[]cbs.Indications{cbs.ETWSIndication, cbs.ETWSIndication, cbs.CMASIndication}[s-cbs.SIB10] != 0 {
			p.reading[place] = s
		} else if p.reading[place] != s {
			p.reading[place] = cbs.NoSIB
		}
	}
	p.paged = 0
}

func (p *phone) take(w *warning, segment int) {
	if p.has[w] |= 1 << segment; p.hasWhole(w) && !slices.Contains(p.shown, w) {
		p.shown = append(p.shown, w)
	}
}

func (p *phone) hasWhole(w *warning) bool { return p.has[w] == 1<<len(w.Segments)-1 }

func (a *air) confirm(p heldPlan, lost cbs.LTELoss) {
	var outcomes [3]sib.Outcome
	if whole := lost == (cbs.LTELoss{}); whole || a.vague {
		outcomes = a.Done(p.frame, whole)
	} else {
		outcomes = a.PartlyDone(p.frame, lost)
	}
	for _, o := range outcomes {
		if !o.Completed {
			continue
		}
		w := a.warnings[slices.IndexFunc(a.warnings, func(w *warning) bool { return w.Broadcast == o.Broadcast })]
		w.completed = append(w.completed, p.frame)
		without := 0
		for _, phone := range a.phones {
			if !phone.hasWhole(w) {
				without++
			}
			delete(phone.has, w)
		}
		if unpaged, _ := a.Unpaged(); without > unpaged {
			a.Fatalf("%v was counted at frame %d, but %d handsets have not had it", w.Reference, p.frame, without)
		}
	}
}

// shown is how many handsets have had all of w.
func (a *air) shown(w *warning) (n int) {
	for _, phone := range a.phones {
		if slices.Contains(phone.shown, w) {
			n++
		}
	}
	return n
}

// everyEighth loses one in eight of the grants that match.
func everyEighth(matches func(grant) bool) func(grant) bool {
	n := 0
	return func(g grant) bool {
		if matches(g) {
			n++
			return n%8 == 0
		}
		return false
	}
}
