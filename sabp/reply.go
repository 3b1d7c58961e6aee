package sabp

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// Outcome is what a request did in each service area. Besides Failures, a reply
// carries the one list that its procedure has.
type Outcome struct {
	Failures  []AreaFailure
	Completed []AreaCount // of WriteReplace, Kill and StatusQuery
	Loading   []AreaLoad  // of LoadQuery
	Reset     []cbs.SAI
}

// AreaFailure is why a request failed in one area (TS 25.419 9.2.12).
type AreaFailure struct {
	Area  cbs.SAI
	Cause Cause
}

// AreaCount is how often a message was broadcast in one area (TS 25.419 9.2.10).
type AreaCount struct {
	Area  cbs.SAI
	Count uint16
	Info  CountInfo
}

// CountInfo says whether a count is to be believed.
type CountInfo uint8

// The kinds of count.
const (
	CountExact CountInfo = iota
	CountOverflow
	CountUnknown
)

// AreaLoad is what one area has left for new messages (TS 25.419 9.2.13).
type AreaLoad struct {
	Area cbs.SAI
	Free int // in bit/s, up to MaxFree
}

// MaxFree is the most bandwidth that an AreaLoad can state.
const MaxFree = 20480

// Reply is the COMPLETE or the FAILURE of any Request.
type Reply struct {
	Reference cbs.Reference // the request's, if it has one
	Outcome
	Diagnostics Diagnostics

	procedure uint8
}

func newReply(to Request, ref cbs.Reference, o Outcome) *Reply {
	return &Reply{Reference: ref, Outcome: o, procedure: to.header().Procedure}
}

// Answers reports whether m is of the request's procedure and message. SABP has
// no transaction numbers to say more.
func (m *Reply) Answers(r Request) bool {
	want := r.Reply(Outcome{})
	return m.procedure == want.procedure && m.Reference == want.Reference
}

func (m *Reply) String() string { return name(m.header()) }

func (m *Reply) header() ap.Header {
	if len(m.Failures) > 0 {
		return ap.Header{Kind: ap.Unsuccessful, Procedure: m.procedure}
	}
	return ap.Header{Kind: ap.Successful, Procedure: m.procedure}
}

func (m *Reply) ies(x *container) {
	completed := func(c *per.Coder) { per.List(c, &m.Completed, 1, maxAreas, x.areaCount) }
	switch m.procedure {
	case procWriteReplace:
		x.reference(&m.Reference, ieNewSerial)
		x.failures(&m.Failures)
		x.successes(ieCompletedList, ap.Ignore, len(m.Completed), completed)
	case procKill:
		x.reference(&m.Reference, ieOldSerial)
		x.failures(&m.Failures)
		x.successes(ieCompletedList, ap.Ignore, len(m.Completed), completed)
	case procStatusQuery:
		x.identifier(&m.Reference.ID)
		x.failures(&m.Failures)
		x.serialNumber(ieOldSerial, &m.Reference.Serial)
		x.successes(ieCompletedList, ap.Ignore, len(m.Completed), completed)
	case procLoadQuery:
		x.failures(&m.Failures)
		x.successes(ieLoadingList, ap.Ignore, len(m.Loading), func(c *per.Coder) {
			per.List(c, &m.Loading, 1, maxAreas, x.areaLoad)
		})
	case procReset:
		x.failures(&m.Failures)
		// The table in 9.1.17 says "ignore", but the ASN.1 prevails.
		x.successes(ieServiceAreas, ap.Reject, len(m.Reset), codeAreas(&m.Reset))
	}
	x.diagnostics(&m.Diagnostics)
}

func (x *container) failures(list *[]AreaFailure) {
	if x.Kind != ap.Unsuccessful {
		return
	}
	x.Mandatory(ieFailureList, ap.Reject, func(c *per.Coder) {
		per.List(c, list, 1, maxAreas, func(c *per.Coder, f *AreaFailure) {
			defer x.End(c, ap.Begin(c))
			codeSAI(c, &f.Area)
			per.Int(c, &f.Cause, 0, 255)
		})
	})
}

// successes is the list of n areas that a COMPLETE must have, and a FAILURE may.
func (x *container) successes(id ap.IE, inFailure ap.Criticality, n int, list func(*per.Coder)) {
	if x.Kind == ap.Successful {
		x.Mandatory(id, ap.Reject, list)
	} else {
		x.Optional(id, inFailure, n > 0, list)
	}
}

func (x *container) areaCount(c *per.Coder, a *AreaCount) {
	hasInfo := a.Info != CountExact
	defer x.End(c, ap.Begin(c, &hasInfo))
	codeSAI(c, &a.Area)
	per.Int(c, &a.Count, 0, 65535)
	if hasInfo {
		// Whatever a later release says of a count, it is not known to be exact.
		per.Set(c, &a.Info, CountInfo(min(1+c.Index(int(a.Info)-1, 2), int(CountUnknown))))
	}
}

func (x *container) areaLoad(c *per.Coder, a *AreaLoad) {
	defer x.End(c, ap.Begin(c))
	codeSAI(c, &a.Area)
	per.Int(c, &a.Free, 0, MaxFree)
}
