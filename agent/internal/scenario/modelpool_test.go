package scenario

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/lte"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// modelPool is a CBC behind two MMEs (TS 29.168 4.3.3). An MME confirms each request
// to the CBC whether or not it can reach the eNB, and keeps nothing. The CBC sends
// nothing twice but on a PWS Restart Indication, and ignores those that come close
// together.
type modelPool struct {
	*system
	mmes      [2]*modelMME
	only      *modelMME // the one that the CBC prefers; nil if it uses them all
	list      []*s1ap.WriteReplaceWarningRequest
	lastSent  map[cbs.Reference]time.Duration
	reloaded  [2]time.Duration
	restarted []restartedCell
	stalled   bool
}

type modelMME struct {
	name     string
	told     *lte.MME
	up       bool
	silent   bool // its link carries nothing, and the agent does not know yet
	upSince  time.Duration
	changeAt time.Duration
	queue    []delivery
}

type restartedCell struct {
	cell int
	via  *modelMME
}

const ignoreWithin = 4 * time.Second

func newModelPool(s *system) *modelPool {
	p := &modelPool{system: s, mmes: [2]*modelMME{{name: "a"}, {name: "b"}}, lastSent: map[cbs.Reference]time.Duration{}}
	if p.reloaded = [2]time.Duration{-ignoreWithin, -ignoreWithin}; s.oneIn(2) {
		p.only = p.mmes[0]
	}
	return p
}

func (*modelPool) technology() report.Technology { return report.LTE }

func (m *modelMME) works() bool { return m.up && !m.silent }

func (p *modelPool) covers(r *s1ap.WriteReplaceWarningRequest, cell int) bool {
	return r.Area.Covers(p.enb.Cells()[cell])
}

func (p *modelPool) wants(cell int) (must, may []cbs.Reference) {
	for _, r := range p.list {
		if p.covers(r, cell) {
			must = append(must, r.Reference)
		}
	}
	return must, nil
}

func (p *modelPool) request() {
	if len(p.list) > 0 && (len(p.list) > 3 || p.oneIn(3)) {
		p.kill(p.luck.IntN(len(p.list)))
		return
	}
	enb := p.settings.LTE.ENB
	r := &s1ap.WriteReplaceWarningRequest{
		Reference: p.fresh([]cbs.MessageID{4370, 4371, 4380, 4352}[p.luck.IntN(4)]), Period: 10, Concurrent: true, DCS: new(cbs.DCS(0)),
		Area: []s1ap.WarningArea{
			{}, {Cells: []cbs.ECGI{enb.Cell(2)}}, {TAIs: []cbs.TAI{{PLMN: enb.PLMN, TAC: 101}}}, {EmergencyAreas: []cbs.EmergencyArea{7}},
		}[p.luck.IntN(4)],
	}
	r.Contents = text.CBData(pages(r.Reference, 1, 1))
	if r.ID.IsETWS() { // it replaces all that runs
		r.Type, r.Concurrent, r.Broadcasts, r.Area, p.list = new(cbs.Tsunami), false, 65535, s1ap.WarningArea{}, nil
	}
	p.write(r)
	if p.only != nil && !p.stalled && p.oneIn(4) { // long enough for its reference to be used again
		p.pass(duplicateWindow + step)
		p.kill(len(p.list) - 1)
	}
}

func (p *modelPool) write(r *s1ap.WriteReplaceWarningRequest) {
	p.note("the CBC writes %v in %+v", r.Reference, r.Area)
	p.list = append(p.list, r)
	p.send(delivery{write: r})
}

// kill may be followed by a failover, and the same warning through the other MME.
func (p *modelPool) kill(i int) {
	r := p.list[i]
	p.note("the CBC kills %v", r.Reference)
	p.list = slices.Delete(p.list, i, i+1)
	p.send(delivery{kill: &s1ap.KillRequest{Reference: r.Reference, Area: r.Area}})
	if p.only != nil && r.Concurrent && p.now()-p.lastSent[r.Reference] > duplicateWindow {
		p.only = p.mmes[1-slices.Index(p.mmes[:], p.only)]
		p.note("the CBC fails over to MME %s", p.only.name)
		p.write(r)
	}
}

// send gives a request to the pool. One MME that can delivers it at once, and the
// other may lag.
func (p *modelPool) send(d delivery) {
	first := p.only
	if first == nil {
		first = p.mmes[p.luck.IntN(2)]
	}
	if !first.works() {
		first = p.mmes[1-slices.Index(p.mmes[:], first)]
	}
	p.give(first, d, 0)
	for _, m := range p.mmes {
		if m != first && p.only == nil {
			p.give(m, d, step+p.upTo(2*time.Second))
		}
	}
}

func (p *modelPool) give(m *modelMME, d delivery, lag time.Duration) {
	if !m.works() {
		return
	}
	if d.at = p.now() + lag; lag == 0 {
		d.mme = m.name // it is the first
	}
	if m.queue = append(m.queue, d); lag == 0 && !p.stalled {
		p.deliver(m, len(m.queue))
	}
}

func (p *modelPool) deliver(m *modelMME, n int) {
	for ; n > 0; n-- {
		d := m.queue[0]
		m.queue = m.queue[1:]
		m.told.Spoke()
		if d.write != nil {
			p.lastSent[d.write.Reference] = p.now()
		}
		p.note("MME %s delivers %s", m.name, d)
		if d.kill != nil {
			p.enb.Kill(d.kill, m.name, time.Now())
			continue
		}
		if p.enb.Write(d.write, m.name, time.Now()) == nil || d.mme == "" || !slices.Contains(p.list, d.write) {
			continue
		}
		// A working cell has no reason to refuse it, and so answers that it runs.
		held := p.held()
		for cell := range 2 {
			_, down := p.offAir[2+cell]
			p.must(down || !p.covers(d.write, cell) || held[sighting{report.LTE, cell, d.write.Reference}] > 0, "it does not run in cell %d", cell)
		}
	}
}

func (d delivery) String() string {
	if d.kill != nil {
		return fmt.Sprint("the kill of ", d.kill.Reference)
	}
	return d.write.String()
}

func (p *modelPool) mishap() {
	m := p.mmes[p.luck.IntN(2)]
	switch n := p.luck.IntN(4); {
	case n == 0:
		outage := p.upTo([]time.Duration{5 * time.Second, time.Minute}[p.luck.IntN(2)])
		p.note("the backhaul is down for %v", outage)
		for _, m := range p.mmes {
			p.lose(m, outage)
		}
	case !m.works():
	case n == 1 && p.now()-m.upSince > 2*time.Second:
		p.note("MME %s falls silent", m.name)
		m.silent, m.queue, m.changeAt = true, nil, p.now()+deadAfter
	default:
		p.note("MME %s hangs up", m.name)
		p.lose(m, p.upTo(10*time.Second))
	}
}

func (p *modelPool) lose(m *modelMME, outage time.Duration) {
	if m.up {
		m.up = false
		m.told.Down(m.silent)
	}
	m.silent, m.queue, m.changeAt = false, nil, p.now()+outage
}

func (p *modelPool) cutOff() {
	for _, m := range p.mmes {
		m.up, m.silent, m.queue, m.changeAt = false, false, nil, max(m.changeAt, p.now()+p.upTo(2*time.Second))
		m.told.Leave()
	}
	p.restarted = nil
}

func (p *modelPool) started() {
	for _, m := range p.mmes {
		m.told = p.enb.Join(func(message s1ap.Message) bool {
			if restart, ok := message.(*s1ap.PWSRestartIndication); ok && m.works() {
				for _, cell := range restart.Cells {
					p.restarted = append(p.restarted, restartedCell{int(cell.ECI&0xff) - 1, m})
				}
			}
			return m.up
		})
	}
}

func (p *modelPool) stalling() {
	for _, m := range p.mmes {
		p.deliver(m, len(m.queue))
	}
	p.stalled = true
	p.request()
	p.stalled = false
}

func (p *modelPool) resuming() {
	for _, m := range p.mmes {
		p.deliver(m, len(m.queue))
	}
}

func (p *modelPool) step() {
	for _, m := range p.mmes {
		switch due := p.now() >= m.changeAt; {
		case m.silent && due:
			p.note("the agent finds MME %s dead", m.name)
			p.lose(m, p.upTo(5*time.Second))
		case !m.up && (due || p.faults.ended):
			p.note("MME %s connects", m.name)
			m.up, m.upSince = true, p.now()
			m.told.Up()
		}
		for len(m.queue) > 0 && m.queue[0].at <= p.now() {
			p.deliver(m, 1)
		}
	}
	p.reload()
}

// reload writes all that should run in each restarted cell, through the MME that
// told of it (TS 23.041 9.2.22).
func (p *modelPool) reload() {
	restarted := p.restarted
	p.restarted = nil
	for _, r := range restarted {
		if p.now()-p.reloaded[r.cell] < ignoreWithin {
			continue
		}
		p.note("the CBC reloads cell %d through MME %s", r.cell, r.via.name)
		p.reloaded[r.cell] = p.now()
		for _, w := range p.list {
			if p.covers(w, r.cell) {
				again := *w
				again.Area = s1ap.WarningArea{Cells: []cbs.ECGI{p.enb.Cells()[r.cell].ECGI}}
				p.give(r.via, delivery{write: &again}, 0)
			}
		}
	}
}
