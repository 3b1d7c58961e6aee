// Package gsm is the cell broadcast function of a BSC: the CBSP procedures
// (TS 48.049 7), carried out on each cell's schedulers and kept in the store.
package gsm

import (
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// BSC is the state of all GSM cells. It is their radio's hal.GSMHost.
type BSC struct {
	*controller.Node
	cgis  []cbs.CGI
	cbcs  []*CBC
	cells []*cell
	forms forms

	shortPages, proposes bool
}

type cell struct {
	*controller.Cell
	cgi      cbs.CGI
	channels []*channel   // by cbs.Channel; none without a CBCH
	onAir    *hal.Primary // what the radio was given last
	pni      bool
	ccch     cbs.CCCH
	alerts   []alert // oldest first
}

// New returns a BSC that resumes what the store held.
func New(site ran.Site, radio *ran.Radio) *BSC {
	s := site.Settings
	b := &BSC{shortPages: s.GSM.ShortPages, proposes: s.Virtual != nil && s.Virtual.ETWSProposal}
	b.Node, radio.GSM = controller.New(report.GSM, site, radio, protocol{b}, records), b
	for _, settings := range s.GSM.Cells {
		c := &cell{Cell: b.AddCell(store.GSMCellID(settings.CGI), settings.CGI.String()), cgi: settings.CGI, ccch: settings.CCCH}
		if settings.CBCH {
			b.addChannel(c, cbs.Basic)
			if settings.Extended {
				b.addChannel(c, cbs.Extended)
			}
		}
		b.cells, b.cgis = append(b.cells, c), append(b.cgis, c.cgi)
	}
	b.resume(b.Resume(site.Held, kinds...))
	return b
}

// protocol is the BSC as its controller.Node calls it.
type protocol struct{ *BSC }

// channel returns one of the cell's channels, or the cause for its absence.
func (c *cell) channel(kind cbs.Channel) (*channel, error) {
	switch {
	case len(c.channels) == 0:
		return nil, refusal(cbsp.CellBroadcastNotSupported)
	case int(kind) >= len(c.channels):
		return nil, refusal(cbsp.ExtendedChannelNotSupported)
	default:
		return c.channels[kind], nil
	}
}

// working is channel for a request that a failed cell must refuse
// (TS 23.041 9.2.12).
func (c *cell) working(kind cbs.Channel) (*channel, error) {
	ch, err := c.channel(kind)
	if err == nil {
		err = c.Operational()
	}
	return ch, err
}

func (c *cell) id() cbsp.CellID { return cbsp.CellID{CGI: c.cgi} }
