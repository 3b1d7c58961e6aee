package cbsp

import "github.com/tocsin/tocsin/cbs"

// SetDRX sets how a channel announces its schedule (TS 48.049 8.1.3.13). It has
// at least one of the two numbers; whether they are usable is for the BSC to say.
type SetDRX struct {
	Cells          CellList
	Channel        cbs.Channel
	SchedulePeriod *uint8 // in slots; 0 turns DRX off
	ReservedSlots  *uint8
}

// Type implements [Message].
func (*SetDRX) Type() MessageType { return TypeSetDRX }

// Reply implements [Request].
func (m *SetDRX) Reply(o Outcome) Message {
	if o.failed() {
		return &SetDRXFailure{o.Failures, o.Cells, m.Channel}
	}
	return &SetDRXComplete{o.Cells, m.Channel}
}

func (m *SetDRX) cells() CellList { return m.Cells }

func (m *SetDRX) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
	e.channel(&m.Channel)
	if m.SchedulePeriod == nil && m.ReservedSlots == nil {
		e.fail("want a %v, a %v or both", ieSchedulePeriod, ieReservedSlots)
	}
	putOptional(e, ieSchedulePeriod, m.SchedulePeriod)
	putOptional(e, ieReservedSlots, m.ReservedSlots)
}

func (m *SetDRX) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
	m.Channel = d.channel()
	m.SchedulePeriod = getOptional[uint8](d, ieSchedulePeriod)
	m.ReservedSlots = getOptional[uint8](d, ieReservedSlots)
	if m.SchedulePeriod == nil && m.ReservedSlots == nil {
		d.missing(ieSchedulePeriod)
	}
}

// SetDRXComplete says that every cell took the setting (TS 48.049 8.1.3.14).
type SetDRXComplete struct {
	Cells   CellList
	Channel cbs.Channel
}

// Type implements [Message].
func (*SetDRXComplete) Type() MessageType { return TypeSetDRXComplete }

func (m *SetDRXComplete) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
	e.channel(&m.Channel)
}

func (m *SetDRXComplete) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
	m.Channel = d.channel()
}

// SetDRXFailure says that some cell refused the setting (TS 48.049 8.1.3.15).
type SetDRXFailure struct {
	Failures []CellFailure
	Cells    CellList
	Channel  cbs.Channel
}

// Type implements [Message].
func (*SetDRXFailure) Type() MessageType { return TypeSetDRXFailure }

func (m *SetDRXFailure) encode(e *encoder) {
	e.failures(m.Failures)
	e.cells(optional, m.Cells)
	e.channel(&m.Channel)
}

func (m *SetDRXFailure) decode(d *decoder) {
	m.Failures = d.failures()
	m.Cells = d.cells(optional)
	m.Channel = d.channel()
}
