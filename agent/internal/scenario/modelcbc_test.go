package scenario

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// modelCBC is a CBC and its standby, which share a list (TS 23.041 9.2). It does no
// more than it must: it asks until it is answered, reloads a cell only on "data
// lost", and then sends no kill for what it takes to be gone.
type modelCBC struct {
	*system
	protocol
	list    []*entry
	failed  [2]bool // by the last indication
	active  string
	hasSent bool // the active CBC has had a write answered since it took over

	leave    func() // ends the link; nil while that is down
	silent   bool   // it carries nothing, and neither end knows yet
	leftAt   time.Duration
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
	answered bool // the agent has done what was last asked
	mayYield bool // a higher rank may have taken its place
}

type pendingReply struct {
	entry *entry
	kill  bool
	ready chan answer
}

// protocol is CBSP or SABP, as far as the model tells them apart.
type protocol interface {
	technology() report.Technology

	// join has hear told of each cell at once, and of each change until leave.
	join(cbc string, hear func(news)) (leave func())
	setLinkUp(bool)
	askForLoad(cbc string)

	// ask writes or kills an entry. The reply is nil if the agent drops the request.
	ask(cbc string, e *entry) (reply func() answer)
}

// news is what an indication says of one cell's texts, or of its primary notification.
type news struct {
	cell                  int
	primary, failed, lost bool
}

// An answer is a reply for one cell.
type answer struct {
	counts          []uint16
	refusal         fmt.Stringer // nil if there is none
	duplicate, down bool
}

func newModelCBC(s *system, p protocol) *modelCBC {
	return &modelCBC{system: s, protocol: p, active: "192.0.2.1:1"}
}

func (m *modelCBC) note(format string, a ...any) {
	m.system.note(string(m.technology())+": "+format, a...)
}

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
	case m.leave == nil || m.silent:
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
	if m.leave != nil {
		m.leave()
		m.setLinkUp(false)
		m.leftAt = m.now()
	}
	m.leave, m.silent, m.replies, m.changeAt = nil, false, nil, max(m.changeAt, m.now()+m.upTo(2*time.Second))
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
	} else if m.leave == nil && due {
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
		leave := m.join(m.standby(), func(news) {})
		m.askForLoad(m.standby())
		leave()
	}
	m.note("the CBC connects")
	m.doubted = m.doubted || m.now()-m.leftAt >= unattendedLimit
	m.leave = m.join(m.active, m.indicated)
	m.setLinkUp(true)
}

func (m *modelCBC) indicated(n news) {
	if m.silent {
		return
	}
	if m.failed[n.cell] = n.failed; !n.lost {
		return
	}
	m.note("the CBC hears that cell %d has lost its data", n.cell)
	isLost := func(e *entry) bool { return e.cell == n.cell && (e.period == 0) == n.primary }
	// Replies that are on their way speak of what has been lost.
	m.replies = slices.DeleteFunc(m.replies, func(r pendingReply) bool { return isLost(r.entry) })
	m.list = slices.DeleteFunc(m.list, func(e *entry) bool {
		if !isLost(e) {
			return false
		}
		e.asked, e.answered = false, false
		return e.killed && m.hasSent // a CBC that has just taken over is told so in any case
	})
}

func (m *modelCBC) send() {
	for _, e := range m.list {
		if m.leave == nil || e.asked || e.answered || m.failed[e.cell] && !e.killed {
			continue
		}
		if e.asked = true; m.silent {
			continue
		}
		r, asked := pendingReply{e, e.killed, make(chan answer, 1)}, *e
		deliver := func() {
			if reply := m.ask(m.active, &asked); reply != nil {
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

// category is high for some, but not for one that fills the channel and would starve the rest.
func (e *entry) category() cbs.Category {
	if e.period > 1 && e.Serial&0x10 != 0 {
		return cbs.High
	}
	return cbs.Normal
}

func (m *modelCBC) answered(r pendingReply) {
	e, a := r.entry, <-r.ready
	e.asked = false
	for _, count := range a.counts {
		m.checkCount(sighting{m.technology(), e.cell, e.Reference}, int(count))
	}
	drop := func() { m.list = slices.DeleteFunc(m.list, func(other *entry) bool { return other == e }) }
	switch {
	case r.kill:
		drop()
	case e.killed: // the kill goes next
	case a.refusal == nil, a.duplicate:
		e.answered = true
		m.hasSent = !slices.ContainsFunc(m.list, func(other *entry) bool { return other.killed }) || m.hasSent
	case a.down: // it waits for the RESTART
	case e.period == 0 && slices.ContainsFunc(m.list, func(other *entry) bool { return other.killed && other.period == 0 }):
		// The kill of the last primary notification has yet to get through.
	default:
		m.must(e.ID.Rank() != cbs.Real, "%v is refused in cell %d: %v", e.Reference, e.cell, a.refusal)
		m.note("the CBC gives up %v in cell %d: %v", e.Reference, e.cell, a.refusal)
		drop()
	}
}
