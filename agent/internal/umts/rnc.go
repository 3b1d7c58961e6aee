// Package umts is the broadcast function of an RNC or a home NodeB: the SABP
// procedures (TS 25.419 8), carried out on each cell's CTCH and paging and kept in
// the store.
package umts

import (
	"maps"
	"net/netip"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sabp"
	"github.com/tocsin/tocsin/sched/ctch"
)

var kinds = controller.Kinds{Cells: store.UMTSCells, Messages: store.UMTSMessages, Progresses: store.UMTSProgresses}

// RNC is the state of all UMTS cells. It is their radio's hal.UMTSHost.
type RNC struct {
	*controller.Node
	radio           hal.UMTSRadio
	primaryDuration time.Duration
	link            Indicator // nil until there is one

	cells  []*cell
	byArea map[cbs.SAI]*cell
	forms  forms
}

// Indicator is the link to the CBC.
type Indicator interface {
	Indicate(area cbs.SAI, indication func(cbc netip.Addr) sabp.Message)
}

type cell struct {
	*controller.Cell
	area      cbs.SAI
	scheduler *ctch.Channel
	ctch      *controller.Channel
	etws      *hal.ETWS       // what the radio was given last
	paged     []cbs.Reference // see remember
}

// New returns an RNC that resumes what the store held. The radio must be a
// hal.UMTSRadio.
func New(site ran.Site, radio *ran.Radio) *RNC {
	settings := site.Settings.UMTS
	r := &RNC{radio: radio.Radio.(hal.UMTSRadio), primaryDuration: settings.PrimaryDuration, byArea: map[cbs.SAI]*cell{}}
	r.Node = controller.New(report.UMTS, site, radio, protocol{r}, kinds)
	r.Intermittent = settings.Gateway == nil && settings.CBC.Connect == ""
	r.radio.SetUMTSHost(r)
	for _, s := range settings.Cells {
		c := &cell{Cell: r.AddCell(store.UMTSCellID(s.SAI), s.SAI.String()), area: s.SAI, scheduler: ctch.New(s.CTCH, s.SchedulePeriod)}
		c.ctch = c.AddChannel("ctch", scheduler{c.scheduler, s, &r.forms}, time.Second)
		r.cells, r.byArea[c.area] = append(r.cells, c), c
	}

	held := r.Resume(site.Held, kinds.All()...)
	for _, c := range r.cells {
		record := held.UMTSCells[c.ID]
		r.ResumePrimary(c.Cell, record.Primary)
		for _, packed := range record.Paged {
			c.paged = append(c.paged, cbs.Reference{ID: cbs.MessageID(packed >> 16), Serial: cbs.SerialNumber(packed)})
		}
	}
	r.ResumeMessages(controller.Held{Cells: maps.Keys(held.UMTSCells), Messages: held.UMTSMessages, Progresses: held.UMTSProgresses, Torn: held.Torn})
	return r
}

// protocol is the RNC as its controller.Node calls it.
type protocol struct{ *RNC }

func (r protocol) Record(index hal.Cell) msgp.Marshaler {
	c := r.cells[index]
	record := &store.UMTSCell{Primary: r.StoredPrimary(c.Cell)}
	for _, ref := range c.paged {
		record.Paged = append(record.Paged, uint32(ref.ID)<<16|uint32(ref.Serial))
	}
	return record
}
