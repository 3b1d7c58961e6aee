// Package conformance checks a BSC, an RNC or an eNB against the specifications, over
// its core network interface and, if there is one to listen to, its air.
//
// A case asks only what the standard requires of any vendor. It writes to the one cell
// that it is given, under fresh serial numbers, and kills what it wrote however it ends.
package conformance

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
)

// Suite is the equipment under test, and what may be done to it.
type Suite struct {
	Session *session.Session
	Air     *Air // nil skips the air checks

	CGI  cbs.CGI
	SAI  *cbs.SAI // nil is a home NodeB's own
	ECGI cbs.ECGI
	// The LTE cell's areas. A nil one skips its case.
	TAI           *cbs.TAI
	EmergencyArea *cbs.EmergencyArea

	Text, ETWS cbs.MessageID
	// Disruptive allows the cases that reach other cells, or end what others sent.
	Disruptive bool
	// Only, if set, chooses cases by name.
	Only *regexp.Regexp
	// Within bounds each wait for broadcasts to be made.
	Within time.Duration
}

// Case is one rule of a specification.
type Case struct {
	Name, Clause, Rule string

	needs need
	run   func(*trial)
}

type need uint8

const (
	nothing need = 0
	air     need = 1 << iota
	disruption
	trackingArea
	emergencyArea
	secondMME
)

// lacks says why a case cannot run, or nothing.
func (s *Suite) lacks(n need) string {
	switch {
	case n&air != 0 && s.Air == nil:
		return "needs --gsmtap"
	case n&disruption != 0 && !s.Disruptive:
		return "needs --disruptive"
	case n&trackingArea != 0 && s.TAI == nil:
		return "needs --tai"
	case n&emergencyArea != 0 && s.EmergencyArea == nil:
		return "needs --emergency-area"
	case n&secondMME != 0 && len(s.Session.Peers.MMEs) < 2:
		return "needs a second --mme"
	default:
		return ""
	}
}

// Cases are those of one radio that the suite has chosen, in the order in which they run.
func (s *Suite) Cases(radio handset.Radio) (chosen []Case) {
	for _, c := range technologies[radio].cases() {
		if c.Name = strings.ToLower(string(radio)) + "." + c.Name; s.Only == nil || s.Only.MatchString(c.Name) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}

var technologies = map[handset.Radio]equipment{handset.GSM: bsc{}, handset.UMTS: rnc{}, handset.LTE: enb{}}

// Verdict is how a case ended.
type Verdict string

// The verdicts.
const (
	Passed  Verdict = "pass"
	Failed  Verdict = "FAIL"
	Skipped Verdict = "skip"
	Untried Verdict = "ERROR" // there was no link, or the run was interrupted
)

// Result is a case that has ended.
type Result struct {
	Case
	Radio      handset.Radio
	Verdict    Verdict
	Reason     string
	Transcript string // what was sent and answered
	Took       time.Duration
	// Left has the messages that may still be on air, as they could not be killed.
	Left []cbs.Reference
}

// Run tries each case of a radio, whatever became of the others, and tells each of the result.
func (s *Suite) Run(ctx context.Context, radio handset.Radio, each func(Result)) {
	var noLink error // waiting again for every case would only take longer
	for _, c := range s.Cases(radio) {
		r := Result{Case: c, Radio: radio, Verdict: Skipped, Reason: s.lacks(c.needs)}
		if r.Reason != "" {
			each(r)
			continue
		}
		t, began := newTrial(ctx, s, radio), time.Now()
		if noLink == nil && ctx.Err() == nil {
			noLink = t.connect(ctx, t)
		}
		switch {
		case ctx.Err() != nil:
			r.Verdict, r.Reason = Untried, interrupted.reason
		case noLink != nil:
			r.Verdict, r.Reason = Untried, noLink.Error()
		default:
			end := attempt(func() { c.run(t) })
			r.Verdict, r.Reason, r.Left = end.verdict, end.reason, t.cleanUp()
		}
		if r.Left != nil && r.Verdict == Passed {
			r.Verdict, r.Reason = Failed, fmt.Sprintf("%v could not be killed afterwards", r.Left[0])
		}
		r.Transcript, r.Took = t.transcript.String(), time.Since(began)
		each(r)
	}
}

// Results are those of a run.
type Results []Result

// Count says how many have a verdict.
func (rs Results) Count(v Verdict) int {
	return len(slices.DeleteFunc(slices.Clone(rs), func(r Result) bool { return r.Verdict != v }))
}
