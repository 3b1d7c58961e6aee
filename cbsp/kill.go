package cbsp

import "github.com/tocsin/tocsin/cbs"

// Kill ends a broadcast (TS 48.049 8.1.3.4).
type Kill struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Cells     CellList
	Channel   *cbs.Channel // nil for an emergency message
}

// Type implements [Message].
func (*Kill) Type() MessageType { return TypeKill }

// Reply implements [Request].
func (m *Kill) Reply(o Outcome) Message {
	if o.failed() {
		return &KillFailure{m.ID, m.OldSerial, o.Failures, o.Completed, o.Cells, m.Channel}
	}
	return &KillComplete{m.ID, m.OldSerial, o.Completed, o.Cells, m.Channel}
}

func (m *Kill) cells() CellList { return m.Cells }

func (m *Kill) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.cells(mandatory, m.Cells)
	e.channel(m.Channel)
}

func (m *Kill) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	if d.dialect == Osmocom && d.killsInNoCell() {
		d.tolerate("%v names no cell, which is read as all cells", ieCellList)
		d.values[ieCellList] = []byte{byte(AllCells)}
	}
	m.Cells = d.cells(mandatory)
	m.Channel = d.optionalChannel()
	if d.mayHide(ieChannel) {
		// To guess would be to risk ending the wrong one of two broadcasts.
		d.missing(ieChannel)
	}
}

// KillComplete says that a broadcast has ended in every cell (TS 48.049 8.1.3.5).
// It has Completed for a CBS message, and Cells for an emergency message.
type KillComplete struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Completed []CellCount
	Cells     CellList
	Channel   *cbs.Channel // nil for an emergency message
}

// Type implements [Message].
func (*KillComplete) Type() MessageType { return TypeKillComplete }

func (m *KillComplete) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.completed(optional, m.Completed)
	cells := m.Cells
	if e.dialect == Osmocom && len(cells) == 0 {
		for _, count := range m.Completed {
			cells = append(cells, count.Cell)
		}
	}
	e.cells(optional, cells)
	e.channel(m.Channel)
}

func (m *KillComplete) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	m.Completed = d.completed(optional)
	m.Cells = d.cells(optional)
	m.Channel = d.optionalChannel()
}

// KillFailure says that a kill failed in some cell (TS 48.049 8.1.3.6).
type KillFailure struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Failures  []CellFailure
	Completed []CellCount
	Cells     CellList
	Channel   *cbs.Channel // nil for an emergency message
}

// Type implements [Message].
func (*KillFailure) Type() MessageType { return TypeKillFailure }

func (m *KillFailure) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.failures(m.Failures)
	e.completed(optional, m.Completed)
	e.cells(optional, m.Cells)
	e.channel(m.Channel)
}

func (m *KillFailure) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	m.Failures = d.failures()
	m.Completed = d.completed(optional)
	m.Cells = d.cells(optional)
	m.Channel = d.optionalChannel()
}
