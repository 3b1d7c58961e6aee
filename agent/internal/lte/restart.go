package lte

import (
	"slices"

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
	m.enb.mmes = slices.DeleteFunc(m.enb.mmes, func(other *MME) bool { return other == m })
}

// Spoke takes a request from the MME as proof that its link has carried the
// indications so far. They are never answered, and may have gone into a link that
// was dead before that was known.
func (m *MME) Spoke() {
	m.enb.Lock()
	defer m.enb.Unlock()
	clear(m.unsure)
}

// Up tells an MME whose link has come up what it may have missed, and reminds it
// of the cells that are still down.
func (m *MME) Up() {
	m.enb.Lock()
	defer m.enb.Unlock()
	for i, c := range m.enb.cells {
		m.told[i] = m.told[i] && !m.unsure[i] && c.Fault() == nil
	}
	m.tell()
}

func (m *MME) tell() {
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

// Empty forgets the warnings that it ends, so that no reload passes for a copy.
func (e hooks) Empty(index hal.Cell, why string) (had bool) {
	for _, a := range slices.Backward(e.cells[index].airings) {
		if a.runs() {
			e.stop(a, why)
			e.forget(a)
			had = true
		}
	}
	return had
}

func (e hooks) Restart(index hal.Cell) { e.cells[index].schedule.Restart() }

// Indicate has the CBC reload a cell that is back. If the cell has kept its
// warnings, those are duplicates.
func (e hooks) Indicate(index hal.Cell) {
	for _, m := range e.mmes {
		m.told[index] = false
		m.tell()
	}
}
