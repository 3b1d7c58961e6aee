package cbsp

// Reset ends every broadcast in some cells (TS 48.049 8.1.3.16).
type Reset struct {
	Cells CellList
}

// Type implements [Message].
func (*Reset) Type() MessageType { return TypeReset }

// Reply implements [Request].
func (m *Reset) Reply(o Outcome) Message {
	if o.failed() {
		return &ResetFailure{o.Failures, o.Cells}
	}
	return &ResetComplete{o.Cells}
}

func (m *Reset) cells() CellList { return m.Cells }

func (m *Reset) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
}

func (m *Reset) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
}

// ResetComplete says that every cell was reset (TS 48.049 8.1.3.17).
type ResetComplete struct {
	Cells CellList
}

// Type implements [Message].
func (*ResetComplete) Type() MessageType { return TypeResetComplete }

func (m *ResetComplete) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
}

func (m *ResetComplete) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
}

// ResetFailure says that some cell was not reset (TS 48.049 8.1.3.18).
type ResetFailure struct {
	Failures []CellFailure
	Cells    CellList
}

// Type implements [Message].
func (*ResetFailure) Type() MessageType { return TypeResetFailure }

func (m *ResetFailure) encode(e *encoder) {
	e.failures(m.Failures)
	e.cells(optional, m.Cells)
}

func (m *ResetFailure) decode(d *decoder) {
	m.Failures = d.failures()
	m.Cells = d.cells(optional)
}
