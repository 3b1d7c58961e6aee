package lte

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/s1ap"
)

// MME is what one MME has been told of the cells (TS 36.413 8.12.3, 8.12.4).
type MME struct {
	enb      *ENB
	indicate func(s1ap.Message) bool
	told     []bool // for each cell: it has heard of the cell's present state
	unsure   []bool // and it has sent no request since

	// By the store's clock, while its link is up; else 0.
	up, heard time.Duration
}

// Join adds an MME that has been told nothing. indicate does not block, and
// reports whether the message is on its way.
func (e *ENB) Join(indicate func(s1ap.Message) bool) *MME {
	e.Lock()
	defer e.Unlock()
	m := &MME{enb: e, indicate: indicate, told: make([]bool, len(e.cells)), unsure: make([]bool, len(e.cells))}
	e.mmes = append(e.mmes, m)
	return m
}

// Leave undoes Join.
func (m *MME) Leave() {
	m.enb.Lock()
	defer m.enb.Unlock()
	m.down()
	m.enb.mmes = slices.DeleteFunc(m.enb.mmes, func(other *MME) bool { return other == m })
}

// Spoke takes a request from the MME as proof that its link has carried the
// indications so far. They are never answered, and may have gone into a link that
// was dead before that was known.
func (m *MME) Spoke() {
	m.enb.Lock()
	defer m.enb.Unlock()
	clear(m.unsure)
	m.heard = m.enb.Store.Now()
}

// Up tells an MME whose link has come up what it may have missed, and reminds it
// of the cells that are still down. An MME keeps nothing for an eNB that it cannot
// reach, so if no other link was up, a request may be lost.
func (m *MME) Up() {
	m.enb.Lock()
	defer m.enb.Unlock()
	for i, c := range m.enb.cells {
		m.told[i] = m.told[i] && !m.unsure[i] && c.Fault() == nil
	}
	m.up, m.heard = m.enb.Store.Now(), m.enb.Store.Now()
	if !m.enb.IsReachable() {
		m.enb.SetReachable(true)
		m.enb.AskForReload()
	}
	m.tell()
}

// togetherWithin is how far apart two links may come up and count as doing so together.
const togetherWithin = 2 * time.Second

// Down says that the MME's link is lost. One that fell silent has been dead for a
// while, and a link that came up meanwhile was the only one without knowing it.
func (m *MME) Down(fellSilent bool) {
	e := m.enb
	e.Lock()
	defer e.Unlock()
	wasUp, aliveUntil := m.up != 0, max(m.up+togetherWithin, m.heard, e.Store.Now()-2*e.deadAfter)
	m.down()
	tookOver := func(other *MME) bool { return other.up != 0 && other.up <= aliveUntil }
	if wasUp && fellSilent && e.IsReachable() && !slices.ContainsFunc(e.mmes, tookOver) {
		e.AskForReload()
	}
}

func (m *MME) down() {
	m.up = 0
	m.enb.SetReachable(slices.ContainsFunc(m.enb.mmes, func(other *MME) bool { return other.up != 0 }))
}

func (m *MME) tell() {
	if m.up == 0 {
		return // its link may work already, but Up would say it all again
	}
	var restarted []s1ap.Cell
	var failed []cbs.ECGI
	for i, names := range m.enb.Cells() {
		switch {
		case m.told[i]:
		case m.enb.cells[i].Fault() == nil:
			restarted = append(restarted, names)
		default:
			failed = append(failed, names.ECGI)
		}
	}
	sent := len(failed) == 0 || m.indicate(&s1ap.PWSFailureIndication{Cells: failed, ENB: m.enb.id})
	for _, indication := range s1ap.RestartIndications(m.enb.id, restarted) {
		sent = sent && m.indicate(indication)
	}
	for i := range m.told {
		if sent && !m.told[i] {
			m.told[i], m.unsure[i] = true, true
		}
	}
}

func (e hooks) Restart(index hal.Cell) {
	e.cells[index].schedule.Restart()
	e.watchLoads(e.cells[index])
}

// Indicate has the CBC reload a cell that is back. If the cell has kept its
// warnings, those are duplicates.
func (e hooks) Indicate(cells []hal.Cell) {
	for _, m := range e.mmes {
		for _, i := range cells {
			m.told[i] = false
		}
		m.tell()
	}
}
