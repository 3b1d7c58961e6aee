// Package gsm is the cell broadcast function of a BSC: the CBSP procedures
// (TS 48.049 7), carried out on each cell's schedulers and kept in the store.
//
// One lock owns the state. Requests and the radio both take it, and nothing that
// holds it waits for a disk, a socket or a log line.
package gsm

import (
	"errors"
	"sync"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/tally"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/sched/cbch"
)

// Options are what a BSC works with.
type Options struct {
	Cells []config.GSMCell
	Radio hal.Radio
	Store *store.Store
	Book  *tally.Book

	// Announce sends a RESTART or FAILURE to the CBC. It does not block.
	Announce func(cbsp.Message)
}

// BSC is the state of all GSM cells. It is their radio's hal.GSMHost.
type BSC struct {
	radio    hal.Radio
	store    *store.Store
	announce func(cbsp.Message)
	cgis     []cbs.CGI

	mu       sync.Mutex
	book     *tally.Book
	cells    []*cell
	messages map[store.ID]*message
	lastID   store.ID
	stored   map[cbs.Category]int // messages that run in any cell
	finished []*message           // those that only answer queries, oldest first
	unsaved  unsaved
	unticked time.Duration // radio time since the last checkpoint
}

type cell struct {
	index    hal.Cell
	cgi      cbs.CGI
	name     string
	fault    error         // why it cannot transmit
	since    time.Duration // when fault last changed, by the store's clock
	loaded   bool          // see store.GSMCell
	channels []*channel    // by cbs.Channel; none without a CBCH
	primary  *primary
	pni      bool
	paging   tally.Timeline
}

type channel struct {
	cbch.Channel
	cell       *cell
	kind       cbs.Channel
	known      map[cbs.Reference]*airing   // running or finished, by identity
	scheduled  map[*cbch.Broadcast]*airing // running, or with pages still at the radio
	timeline   tally.Timeline
	overloaded bool
}

var errStarting = errors.New("the radio has not come up yet")

// New returns a BSC that resumes what the store held. Its cells are down until
// the radio says otherwise.
func New(o Options, held store.Contents) *BSC {
	b := &BSC{
		radio: o.Radio, store: o.Store, announce: o.Announce, book: o.Book,
		messages: map[store.ID]*message{}, stored: map[cbs.Category]int{},
		unsaved: unsaved{map[*message]bool{}, map[*cell]bool{}},
	}
	for i, settings := range o.Cells {
		c := &cell{index: hal.Cell(i), cgi: settings.CGI, name: settings.CGI.String(), fault: errStarting, since: o.Store.Now()}
		if settings.CBCH {
			c.addChannel(cbs.Basic)
			if settings.Extended {
				c.addChannel(cbs.Extended)
			}
		}
		b.cells, b.cgis = append(b.cells, c), append(b.cgis, c.cgi)
	}
	b.resume(held)
	return b
}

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
	if c.fault != nil {
		return refusal(cbsp.CellBroadcastNotOperational)
	}
	return nil
}

func (c *cell) id() cbsp.CellID { return cbsp.CellID{CGI: c.cgi} }
