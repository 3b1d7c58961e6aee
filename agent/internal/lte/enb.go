// Package lte is the warning function of an eNB: the procedures of TS 36.413
// 8.12, carried out on each cell's scheduler and kept in the store.
//
// One lock owns the state. Requests and the radio both take it, and nothing that
// holds it waits for a disk, a socket or a log line.
package lte

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/tally"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/sched/sib"
)

// Options are what an ENB works with.
type Options struct {
	Settings *config.LTE
	Radio    hal.Radio
	Store    *store.Store
	Book     *tally.Book
}

// ENB is the state of all LTE cells. It is their radio's hal.LTEHost.
type ENB struct {
	id              cbs.ENB
	primaryDuration time.Duration
	duplicateWindow time.Duration
	radio           hal.Radio
	store           *store.Store
	names           atomic.Pointer[[]s1ap.Cell] // read without the lock, as an area can be long

	mu       sync.Mutex
	book     *tally.Book
	cells    []*cell
	mmes     []*MME
	warnings map[store.ID]*warning
	lastID   store.ID
	stored   map[cbs.SIB]int // warnings that run in any cell
	unsaved  map[*warning]bool
	unticked time.Duration // radio time since the last checkpoint
}

type cell struct {
	*sib.Cell
	index     int
	ecgi      cbs.ECGI
	name      string
	siSize    int
	fault     error                      // why it cannot transmit
	since     time.Duration              // when fault last changed, by the store's clock
	airings   []*airing                  // running or remembered, oldest first
	scheduled map[*sib.Broadcast]*airing // running, or with plans still at the radio
	channels  [len(sibs)]channel
}

// A channel is the bookkeeping of one SIB.
type channel struct {
	tally.Timeline
	overloaded bool
}

var sibs = [...]cbs.SIB{cbs.SIB10, cbs.SIB11, cbs.SIB12}

func (c *cell) channel(s cbs.SIB) *channel { return &c.channels[s-cbs.SIB10] }

func channelName(s cbs.SIB) string { return [...]string{"sib10", "sib11", "sib12"}[s-cbs.SIB10] }

var errStarting = errors.New("the radio has not come up yet")

// New returns an ENB that resumes what the store held. Its cells are down until
// the radio says otherwise.
func New(o Options, held store.Contents) *ENB {
	e := &ENB{
		id: o.Settings.ENB, primaryDuration: o.Settings.PrimaryDuration, duplicateWindow: o.Settings.DuplicateWindow,
		radio: o.Radio, store: o.Store, book: o.Book,
		warnings: map[store.ID]*warning{}, stored: map[cbs.SIB]int{}, unsaved: map[*warning]bool{},
	}
	for i, c := range o.Settings.Cells {
		e.cells = append(e.cells, &cell{
			Cell: sib.NewCell(c.Timing), index: i, ecgi: c.ECGI, name: c.ECGI.String(), siSize: c.SISize,
			fault: errStarting, since: o.Store.Now(), scheduled: map[*sib.Broadcast]*airing{},
		})
	}
	e.SetAreas(o.Settings.Cells)
	e.resume(held)
	return e
}

// SetAreas takes the emergency areas of the same cells anew. Running warnings
// stay where they are.
func (e *ENB) SetAreas(cells []config.LTECell) {
	var names []s1ap.Cell
	for _, c := range cells {
		names = append(names, s1ap.Cell{ECGI: c.ECGI, TAC: c.TAC, PLMNs: c.PLMNs, EmergencyAreas: c.EmergencyAreas})
	}
	e.names.Store(&names)
}

// Cells are the names by which the core network knows the cells.
func (e *ENB) Cells() []s1ap.Cell { return *e.names.Load() }

// A target is a cell that a request names.
type target struct {
	*cell
	s1 s1ap.Cell
}

func (e *ENB) targets(area s1ap.WarningArea) (targets []target) {
	for i, names := range e.Cells() {
		if area.Covers(names) {
			targets = append(targets, target{e.cells[i], names})
		}
	}
	return targets
}
