package scenario

import (
	"net/netip"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sabp"
)

// overCBSP is the model CBC's protocol on GSM.
type overCBSP struct{ *system }

func (overCBSP) technology() report.Technology { return report.GSM }

func (p overCBSP) setLinkUp(up bool) { p.bsc.SetLinkUp(up) }

func (p overCBSP) join(from string, hear func(news)) (leave func()) {
	indicated := func(messages ...cbsp.Message) {
		for _, m := range messages {
			outcome := cbc.Outcome(m)
			for _, f := range outcome.Failures {
				hear(news{cell: int(f.Cell.CGI.CI - 1), failed: true})
			}
			for _, id := range outcome.Cells {
				restart := m.(*cbsp.Restart)
				hear(news{cell: int(id.CGI.CI - 1), primary: restart.Emergency, lost: restart.DataLost})
			}
		}
	}
	return p.bsc.Join(from, indicated, func(m cbsp.Message) { indicated(m) }).Leave
}

func (p overCBSP) askForLoad(from string) {
	p.bsc.Handle(&cbsp.LoadQuery{Cells: cbsp.CellList{{Form: cbsp.AllCells}}}, from, time.Now())
}

func (p overCBSP) ask(from string, e *entry) func() answer {
	cells := cbsp.CellList{{CGI: p.settings.GSM.Cells[e.cell].CGI}}
	write := &cbsp.WriteReplace{ID: e.ID, NewSerial: e.Serial, Cells: cells}
	var request cbsp.Request = write
	switch {
	case e.killed && e.period == 0:
		request = &cbsp.Kill{ID: e.ID, OldSerial: e.Serial, Cells: cells}
	case e.killed:
		request = &cbsp.Kill{ID: e.ID, OldSerial: e.Serial, Cells: cells, Channel: new(cbs.Basic)}
	case e.period == 0:
		write.Emergency = &cbsp.Emergency{Type: cbs.Earthquake}
	default:
		write.CBS = &cbsp.CBS{Category: e.category(), Period: e.period, Pages: pages(e.Reference, 1, 1)}
	}
	reply := p.bsc.Handle(request, from, time.Now())
	if reply == nil {
		return nil
	}
	return func() (a answer) {
		outcome := cbc.Outcome(reply())
		for _, c := range outcome.Completed {
			a.counts = append(a.counts, c.Count)
		}
		for _, f := range outcome.Failures {
			a.refusal, a.duplicate, a.down = f.Cause, f.Cause == cbsp.MessageReferenceAlreadyUsed, f.Cause == cbsp.CellBroadcastNotOperational
		}
		return a
	}
}

// overSABP is the model CBC's protocol on UMTS.
type overSABP struct{ *system }

func (overSABP) technology() report.Technology { return report.UMTS }

func (p overSABP) setLinkUp(up bool) {
	p.rnc.Lock()
	defer p.rnc.Unlock()
	p.rnc.SetReachable(up)
}

func (p overSABP) areas() []cbs.SAI {
	return []cbs.SAI{p.settings.UMTS.Cells[0].SAI, p.settings.UMTS.Cells[1].SAI}
}

// sabpListener is a CBC's end of the link. It implements umts.Indicator.
type sabpListener struct {
	cbc  netip.Addr
	hear func(news)
}

func (l sabpListener) Indicate(_ cbs.SAI, indication func(netip.Addr) sabp.Message) {
	l.indicated(indication(l.cbc))
}

func (l sabpListener) indicated(messages ...sabp.Message) {
	for _, m := range messages {
		switch m := m.(type) {
		case *sabp.Failure:
			for _, area := range m.Areas {
				l.hear(news{cell: int(area.SAC - 1), failed: true})
			}
		case *sabp.Restart:
			for _, area := range m.Areas {
				l.hear(news{cell: int(area.SAC - 1), lost: !m.DataAvailable})
				l.hear(news{cell: int(area.SAC - 1), lost: !m.DataAvailable, primary: true})
			}
		}
	}
}

func (p overSABP) join(from string, hear func(news)) (leave func()) {
	l, rnc := sabpListener{netip.MustParseAddrPort(from).Addr(), hear}, p.rnc
	rnc.Use(l)
	rnc.Greet(l.cbc, p.areas(), l.indicated)
	return func() { rnc.Use(nil) }
}

func (p overSABP) askForLoad(from string) {
	p.rnc.Handle(&sabp.LoadQuery{Areas: p.areas()}, netip.MustParseAddrPort(from), time.Now())
}

func (p overSABP) ask(from string, e *entry) func() answer {
	areas := p.areas()[e.cell : e.cell+1]
	var request sabp.Request = &sabp.Kill{Reference: e.Reference, Areas: areas}
	if !e.killed {
		request = &sabp.WriteReplace{
			Reference: e.Reference, Areas: areas, Category: new(e.category()), Period: max(1, e.period), Content: pattern(e.Reference, 84),
			Paging: e.period == 0, NoContent: e.period == 0,
		}
	}
	reply := p.rnc.Handle(request, netip.MustParseAddrPort(from), time.Now())
	if reply == nil {
		return nil
	}
	return func() (a answer) {
		outcome := reply()
		for _, c := range outcome.Completed {
			a.counts = append(a.counts, c.Count)
		}
		for _, f := range outcome.Failures {
			a.refusal, a.duplicate, a.down = f.Cause, f.Cause == sabp.ReferenceAlreadyUsed, f.Cause == sabp.BroadcastNotOperational
		}
		return a
	}
}
