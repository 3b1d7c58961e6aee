// Package lte is the warning function of an eNB: the procedures of TS 36.413
// 8.12, carried out on each cell's scheduler and kept in the store.
package lte

import (
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/s1ap"
	"github.com/tocsin/tocsin/sched/sib"
)

// ENB is the state of all LTE cells. It is their radio's hal.LTEHost.
type ENB struct {
	*ran.Node
	id              cbs.ENB
	primaryDuration time.Duration
	duplicateWindow time.Duration
	deadAfter       time.Duration
	names           atomic.Pointer[[]s1ap.Cell] // read without the lock, as an area can be long

	cells    []*cell
	mmes     []*MME
	warnings map[store.ID]*warning
	lastID   store.ID
	stored   map[cbs.SIB]int // warnings that run in any cell
	unsaved  map[*warning]bool
}

type cell struct {
	*ran.Cell
	schedule  *sib.Cell
	siSize    siSize
	airings   []*airing                  // running or remembered, oldest first
	scheduled map[*sib.Broadcast]*airing // running, or with plans still at the radio
	channels  [len(sibs)]channel
	stuck     []*airing
	unpaged   int // paging occasions, as the alarm last had them
}

// A channel is the bookkeeping of one SIB.
type channel struct {
	telemetry.Timeline
	overloaded bool
}

var sibs = [...]cbs.SIB{cbs.SIB10, cbs.SIB11, cbs.SIB12}

func (c *cell) channel(s cbs.SIB) *channel { return &c.channels[s-cbs.SIB10] }

func channelName(s cbs.SIB) string { return [...]string{"sib10", "sib11", "sib12"}[s-cbs.SIB10] }

// New returns an ENB that resumes what the store held.
func New(site ran.Site, radio *ran.Radio) *ENB {
	s := site.Settings.LTE
	e := &ENB{
		id: s.ENB, primaryDuration: s.PrimaryDuration, duplicateWindow: s.DuplicateWindow, deadAfter: s.DeadAfter,
		warnings: map[store.ID]*warning{}, stored: map[cbs.SIB]int{}, unsaved: map[*warning]bool{},
	}
	e.Node, radio.LTE = ran.NewNode(report.LTE, site, radio, hooks{e}), e
	e.ReloadWithin, e.Stateless = s.ReloadWithin, true // TS 36.413 8.12.3.1
	for _, c := range s.Cells {
		e.cells = append(e.cells, &cell{
			Cell: e.AddCell(store.LTECellID(c.ECGI), c.ECGI.String()), schedule: sib.NewCell(c.Timing),
			siSize: siSize{configured: c.SISize, isDefault: c.DefaultSISize}, scheduled: map[*sib.Broadcast]*airing{},
		})
	}
	e.names.Store(namesOf(s.Cells))
	e.resume(e.Resume(site.Held, kinds...))
	return e
}

// hooks are the ENB as its ran.Node calls it.
type hooks struct{ *ENB }
