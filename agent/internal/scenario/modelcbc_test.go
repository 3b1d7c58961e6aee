package scenario

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/gsm"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/report"
)

// modelCBC is a CBC and its standby, which share a list (TS 23.041 9.2). It does no
// more than it must: it asks until it is answered, reloads a cell only on "data
// lost", and then sends no kill for what it takes to be gone.
type modelCBC struct {
	*system
	list    []*entry
	failed  [2]bool // by the last indication
	active  string
	hasSent bool // the active CBC has had a write answered since it took over

	link     *gsm.CBC // nil while it is down
	silent   bool     // it carries nothing, and neither end knows yet
	changeAt time.Duration
	replies  []pendingReply
	waiting  []func() // while the agent stalls
	stalled  bool
}

// An entry is one message in one cell.
type entry struct {
	cbs.Reference
	cell     int
	period   int // 0 for a primary notification
	killed   bool
	asked    bool // a request is out
	answered bool // the BSC has done what was last asked
	mayYield bool // a higher rank may have taken its place
}

type pendingReply struct {
	entry *entry
	kill  bool
	ready chan cbsp.Message
}

func newModelCBC(s *system) *modelCBC { return &modelCBC{system: s, active: "192.0.2.1:1"} }

func (*modelCBC) technology() report.Technology { return report.GSM }

func (m *modelCBC) standby() string {
	return map[string]string{"192.0.2.1:1": "192.0.2.2:1", "192.0.2.2:1": "192.0.2.1:1"}[m.active]
}

func (m *modelCBC) wants(cell int) (must, may []cbs.Reference) {
	for _, e := range m.list {
		switch {
		case e.cell != cell || e.killed:
		case e.mayYield:
			may = append(may, e.Reference)
		default:
			must = append(must, e.Reference)
		}
	}
	return must, may
}

func (m *modelCBC) request() {
	live := slices.DeleteFunc(slices.Clone(m.list), func(e *entry) bool { return e.killed })
	if len(live) > 0 && (len(live) > 6 || m.oneIn(3)) {
		m.kill(live[m.luck.IntN(len(live))].Reference)
		return
	}
	kind := []struct {
		id     cbs.MessageID
		period int
	}{{4370, 9}, {4371, 9}, {4380, 9}, {50, 9}, {51, 1}, {4352, 0}, {4355, 0}}[m.luck.IntN(7)]
	ref := m.fresh(kind.id)
	for _, e := range live {
		if kind.period == 0 && e.period == 0 && e.ID.Rank() >= ref.ID.Rank() {
			m.kill(e.Reference) // a cell has one primary notification
		}
	}
	cells := [][]int{{0}, {1}, {0, 1}}[m.luck.IntN(3)]
	m.note("the CBC writes %v in %v, period %d", ref, cells, kind.period)
	for _, cell := range cells {
		for _, e := range live {
			e.mayYield = e.mayYield || e.cell == cell && e.period+kind.period == 0
		}
		m.list = append(m.list, &entry{Reference: ref, cell: cell, period: kind.period})
	}
}

func (m *modelCBC) kill(ref cbs.Reference) {
	m.note("the CBC kills %v", ref)
	for _, e := range m.list {
		if e.Reference == ref && !e.killed {
			e.killed, e.answered = true, false
		}
	}
}

func (m *modelCBC) mishap() {
	switch n := m.luck.IntN(4); {
	case m.link == nil || m.silent:
	case n == 0:
		m.note("the CBC's link falls silent")
		m.silent, m.changeAt = true, m.now()+m.upTo(10*time.Second)
	case n == 1:
		m.cutOff()
		m.active, m.hasSent = m.standby(), false
		m.note("the CBC at %s takes over", m.active)
	default:
		m.cutOff()
		m.changeAt += m.upTo([]time.Duration{5 * time.Second, time.Minute}[n-2])
		m.note("the CBC's link is down until %.2f", m.changeAt.Seconds())
	}
}

func (m *modelCBC) cutOff() {
	if m.link != nil {
		m.link.Leave()
		m.bsc.SetLinkUp(false)
	}
	m.link, m.silent, m.replies, m.changeAt = nil, false, nil, max(m.changeAt, m.now()+m.upTo(2*time.Second))
	for _, e := range m.list {
		e.asked = false
	}
}

func (*modelCBC) started() {}

func (m *modelCBC) stalling() {
	m.stalled = true
	m.request()
	m.send()
	m.stalled = false
}

func (m *modelCBC) resuming() {
	for _, deliver := range m.waiting {
		deliver()
	}
	m.waiting = nil
}

func (m *modelCBC) step() {
	due := m.now() >= m.changeAt || m.faults.ended
	if m.silent && due {
		m.cutOff()
	} else if m.link == nil && due {
		m.connect()
	}
	for !m.silent && len(m.replies) > 0 && len(m.replies[0].ready) > 0 {
		m.answered(m.replies[0])
		m.replies = m.replies[1:]
	}
	m.send()
}

// connect may let the standby in first, which only asks for the load.
func (m *modelCBC) connect() {
	if m.oneIn(2) {
		standby := m.bsc.Join(m.standby(), func(...cbsp.Message) {}, func(cbsp.Message) {})
		m.bsc.Handle(&cbsp.LoadQuery{Cells: cbsp.CellList{{Form: cbsp.AllCells}}}, m.standby(), time.Now())
		standby.Leave()
	}
	m.note("the CBC connects")
	m.link = m.bsc.Join(m.active, func(messages ...cbsp.Message) {
		for _, message := range messages {
			m.indicated(message)
		}
	}, m.indicated)
	m.bsc.SetLinkUp(true)
}

func (m *modelCBC) indicated(message cbsp.Message) {
	if m.silent {
		return
	}
	outcome := cbc.Outcome(message)
	for _, f := range outcome.Failures {
		m.failed[f.Cell.CGI.CI-1] = true
	}
	for _, id := range outcome.Cells {
		cell, restart := int(id.CGI.CI-1), message.(*cbsp.Restart)
		if m.failed[cell] = false; !restart.DataLost {
			continue
		}
		m.note("the CBC hears that cell %d has lost its data", cell)
		// Replies that are on their way speak of what has been lost.
		m.replies = slices.DeleteFunc(m.replies, func(r pendingReply) bool { return r.entry.cell == cell && (r.entry.period == 0) == restart.Emergency })
		m.list = slices.DeleteFunc(m.list, func(e *entry) bool {
			if e.cell != cell || (e.period == 0) != restart.Emergency {
				return false
			}
			e.asked, e.answered = false, false
			return e.killed && m.hasSent // a CBC that has just taken over is told so in any case
		})
	}
}

func (m *modelCBC) send() {
	for _, e := range m.list {
		if m.link == nil || e.asked || e.answered || m.failed[e.cell] && !e.killed {
			continue
		}
		if e.asked = true; m.silent {
			continue
		}
		r, request := pendingReply{e, e.killed, make(chan cbsp.Message, 1)}, m.requestFor(e)
		deliver := func() {
			if reply := m.bsc.Handle(request, m.active, time.Now()); reply != nil {
				m.replies = append(m.replies, r)
				go func() { r.ready <- reply() }()
			}
		}
		if m.stalled {
			m.waiting = append(m.waiting, deliver)
		} else {
			deliver()
		}
	}
}

func (m *modelCBC) requestFor(e *entry) cbsp.Request {
	cells := cbsp.CellList{{CGI: m.settings.GSM.Cells[e.cell].CGI}}
	write := &cbsp.WriteReplace{ID: e.ID, NewSerial: e.Serial, Cells: cells}
	switch {
	case e.killed && e.period == 0:
		return &cbsp.Kill{ID: e.ID, OldSerial: e.Serial, Cells: cells}
	case e.killed:
		return &cbsp.Kill{ID: e.ID, OldSerial: e.Serial, Cells: cells, Channel: new(cbs.Basic)}
	case e.period == 0:
		write.Emergency = &cbsp.Emergency{Type: cbs.Earthquake}
	default:
		write.CBS = &cbsp.CBS{Period: e.period, Pages: pages(e.Reference, 1, 1)}
		if e.period > 1 && e.Serial&0x10 != 0 { // one that filled the channel would starve the rest
			write.CBS.Category = cbs.High
		}
	}
	return write
}

func (m *modelCBC) answered(r pendingReply) {
	e, outcome := r.entry, cbc.Outcome(<-r.ready)
	e.asked = false
	for _, count := range outcome.Completed {
		m.checkCount(sighting{report.GSM, e.cell, e.Reference}, int(count.Count))
	}
	drop := func() { m.list = slices.DeleteFunc(m.list, func(other *entry) bool { return other == e }) }
	switch {
	case r.kill:
		drop()
	case e.killed: // the kill goes next
	case len(outcome.Failures) == 0, outcome.Failures[0].Cause == cbsp.MessageReferenceAlreadyUsed:
		e.answered = true
		m.hasSent = !slices.ContainsFunc(m.list, func(other *entry) bool { return other.killed }) || m.hasSent
	case outcome.Failures[0].Cause == cbsp.CellBroadcastNotOperational: // it waits for the RESTART
	case e.period == 0 && slices.ContainsFunc(m.list, func(other *entry) bool { return other.killed && other.period == 0 }):
		// The kill of the last primary notification has yet to get through.
	default:
		m.must(e.ID.Rank() != cbs.Real, "%v is refused in cell %d: %v", e.Reference, e.cell, outcome.Failures[0].Cause)
		m.note("the CBC gives up %v in cell %d: %v", e.Reference, e.cell, outcome.Failures[0].Cause)
		drop()
	}
}
