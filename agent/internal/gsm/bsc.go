// Package gsm is the cell broadcast function of a BSC: the CBSP procedures
// (TS 48.049 7), carried out on each cell's schedulers and kept in the store.
package gsm

import (
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/cbch"
)

// BSC is the state of all GSM cells. It is their radio's hal.GSMHost.
type BSC struct {
	*ran.Node
	cgis []cbs.CGI

	cbcs     []*CBC
	cells    []*cell
	messages map[store.ID]*message
	lastID   store.ID
	stored   map[quota]int // messages that run in any cell
	finished []*message    // those that only answer queries, oldest first
	unsaved  unsaved
}

type cell struct {
	*ran.Cell
	cgi      cbs.CGI
	channels []*channel // by cbs.Channel; none without a CBCH
	primary  *primary
	pni      bool
	paging   telemetry.Timeline
}

type channel struct {
	cbch.Channel
	cell       *cell
	kind       cbs.Channel
	known      map[cbs.Reference]*airing   // running or finished, by identity
	scheduled  map[*cbch.Broadcast]*airing // running, or with pages still at the radio
	timeline   telemetry.Timeline
	overloaded bool
}

// New returns a BSC that resumes what the store held.
func New(site ran.Site, radio *ran.Radio) *BSC {
	b := &BSC{
		messages: map[store.ID]*message{}, stored: map[quota]int{},
		unsaved: unsaved{map[*message]bool{}, map[*cell]bool{}},
	}
	b.Node, radio.GSM = ran.NewNode(report.GSM, site, radio, hooks{b}), b
	for _, settings := range site.Settings.GSM.Cells {
		c := &cell{Cell: b.AddCell(store.GSMCellID(settings.CGI), settings.CGI.String()), cgi: settings.CGI}
		if settings.CBCH {
			c.addChannel(cbs.Basic)
			if settings.Extended {
				c.addChannel(cbs.Extended)
			}
		}
		b.cells, b.cgis = append(b.cells, c), append(b.cgis, c.cgi)
	}
	b.resume(b.Resume(site.Held, kinds...))
	return b
}

// hooks are the BSC as its ran.Node calls it.
type hooks struct{ *BSC }

func (c *cell) addChannel(kind cbs.Channel) {
	c.channels = append(c.channels, &channel{
		cell: c, kind: kind, known: map[cbs.Reference]*airing{}, scheduled: map[*cbch.Broadcast]*airing{},
	})
}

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
		err = c.operational()
	}
	return ch, err
}

func (c *cell) operational() error {
	if c.Fault() != nil {
		return refusal(cbsp.CellBroadcastNotOperational)
	}
	return nil
}

func (c *cell) id() cbsp.CellID { return cbsp.CellID{CGI: c.cgi} }
