package lte

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/s1ap"
)

// MME is what one MME has been told of the cells (TS 36.413 8.12.3, 8.12.4).
type MME struct {
	enb      *ENB
	indicate func(s1ap.Message) bool
	told     []bool // for each cell: it has heard of the cell's present state
	unsure   []bool // and it has sent no request since
}

// Join adds an MME that has been told nothing. indicate does not block, and
// reports whether the message is on its way.
func (e *ENB) Join(indicate func(s1ap.Message) bool) *MME {
	e.mu.Lock()
	defer e.mu.Unlock()
	m := &MME{enb: e, indicate: indicate, told: make([]bool, len(e.cells)), unsure: make([]bool, len(e.cells))}
	e.mmes = append(e.mmes, m)
	return m
}

// Leave undoes Join.
func (m *MME) Leave() {
	m.enb.mu.Lock()
	defer m.enb.mu.Unlock()
	m.enb.mmes = slices.DeleteFunc(m.enb.mmes, func(other *MME) bool { return other == m })
}

// Spoke takes a request from the MME as proof that its link has carried the
// indications so far. They are never answered, and may have gone into a link that
// was dead before that was known.
func (m *MME) Spoke() {
	m.enb.mu.Lock()
	defer m.enb.mu.Unlock()
	clear(m.unsure)
}

// Up tells an MME whose link has come up what it may have missed, and reminds it
// of the cells that are still down.
func (m *MME) Up() {
	m.enb.mu.Lock()
	defer m.enb.mu.Unlock()
	for i, c := range m.enb.cells {
		m.told[i] = m.told[i] && !m.unsure[i] && c.fault == nil
	}
	m.tell()
}

func (m *MME) tell() {
	var restarted []s1ap.Cell
	var failed []cbs.ECGI
	for i, names := range m.enb.Cells() {
		switch {
		case m.told[i]:
		case m.enb.cells[i].fault == nil:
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

// dropStale ends the warnings of a cell that has been down too long to resume
// them. They are forgotten too, so that no reload passes for a copy.
func (e *ENB) dropStale(c *cell) {
	if c.fault == nil || !e.store.IsStale(c.since) {
		return
	}
	for _, a := range slices.Backward(c.airings) {
		if a.runs() {
			e.stop(a, "its cell was down for longer than resume_within")
			e.forget(a)
		}
	}
	if len(e.unsaved) > 0 {
		e.store.Checkpoint(e.changes()...)
	}
}

// CellUp implements hal.Host. If the cell has kept its warnings, those that the
// CBC now reloads are duplicates.
func (e *ENB) CellUp(index hal.Cell) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.cells[index]
	e.dropStale(c)
	c.Restart()
	e.book.Clear(report.CellDown, c.name)
	e.setFault(c, nil)
}

// CellDown implements hal.Host.
func (e *ENB) CellDown(index hal.Cell, reason error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	c := e.cells[index]
	e.book.Raise(report.CellDown, c.name, reason.Error())
	e.setFault(c, reason)
}

func (e *ENB) setFault(c *cell, fault error) {
	c.fault, c.since = fault, e.store.Now()
	for _, m := range e.mmes {
		m.told[c.index] = false
		m.tell()
	}
}
