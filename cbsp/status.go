package cbsp

import "github.com/tocsin/tocsin/cbs"

// MessageStatusQuery asks how often a CBS message has been sent
// (TS 48.049 8.1.3.10).
type MessageStatusQuery struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Cells     CellList
	Channel   cbs.Channel
}

// Type implements [Message].
func (*MessageStatusQuery) Type() MessageType { return TypeMessageStatusQuery }

// Reply implements [Request].
func (m *MessageStatusQuery) Reply(o Outcome) Message {
	if o.failed() {
		return &MessageStatusQueryFailure{m.ID, m.OldSerial, o.Failures, m.Channel, o.Completed}
	}
	return &MessageStatusQueryComplete{m.ID, m.OldSerial, o.Completed, m.Channel}
}

func (m *MessageStatusQuery) cells() CellList { return m.Cells }

func (m *MessageStatusQuery) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.cells(mandatory, m.Cells)
	e.channel(&m.Channel)
}

func (m *MessageStatusQuery) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	m.Cells = d.cells(mandatory)
	m.Channel = d.channel()
}

// MessageStatusQueryComplete gives the count of every cell (TS 48.049 8.1.3.11).
type MessageStatusQueryComplete struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Completed []CellCount
	Channel   cbs.Channel
}

// Type implements [Message].
func (*MessageStatusQueryComplete) Type() MessageType { return TypeMessageStatusQueryComplete }

func (m *MessageStatusQueryComplete) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.completed(mandatory, m.Completed)
	e.channel(&m.Channel)
}

func (m *MessageStatusQueryComplete) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	m.Completed = d.completed(mandatory)
	m.Channel = d.channel()
}

// MessageStatusQueryFailure says that some cell has no count to give
// (TS 48.049 8.1.3.12).
type MessageStatusQueryFailure struct {
	ID        cbs.MessageID
	OldSerial cbs.SerialNumber
	Failures  []CellFailure
	Channel   cbs.Channel
	Completed []CellCount
}

// Type implements [Message].
func (*MessageStatusQueryFailure) Type() MessageType { return TypeMessageStatusQueryFailure }

func (m *MessageStatusQueryFailure) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieOldSerial, m.OldSerial)
	e.failures(m.Failures)
	e.channel(&m.Channel)
	e.completed(optional, m.Completed)
}

func (m *MessageStatusQueryFailure) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.OldSerial = get[cbs.SerialNumber](d, ieOldSerial)
	m.Failures = d.failures()
	m.Channel = d.channel()
	m.Completed = d.completed(optional)
}
