package cbsp

import "github.com/tocsin/tocsin/cbs"

// WriteReplace starts a broadcast, after ending the one that OldSerial names
// (TS 48.049 8.1.3.1). It has either a CBS message or an emergency message.
type WriteReplace struct {
	ID        cbs.MessageID
	NewSerial cbs.SerialNumber
	OldSerial *cbs.SerialNumber
	Cells     CellList
	CBS       *CBS
	Emergency *Emergency
}

// Type implements [Message].
func (*WriteReplace) Type() MessageType { return TypeWriteReplace }

// Reply implements [Request].
func (m *WriteReplace) Reply(o Outcome) Message {
	var channel *cbs.Channel
	if m.CBS != nil {
		channel = &m.CBS.Channel
	}
	if o.failed() {
		return &WriteReplaceFailure{m.ID, m.NewSerial, m.OldSerial, o.Failures, o.Completed, o.Cells, channel}
	}
	return &WriteReplaceComplete{m.ID, m.NewSerial, m.OldSerial, o.Completed, o.Cells, channel}
}

func (m *WriteReplace) cells() CellList { return m.Cells }

func (m *WriteReplace) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieNewSerial, m.NewSerial)
	putOptional(e, ieOldSerial, m.OldSerial)
	e.cells(mandatory, m.Cells)
	switch {
	case (m.CBS == nil) == (m.Emergency == nil):
		e.fail("want either a CBS message or an emergency message")
	case m.CBS != nil:
		m.CBS.encode(e)
	default:
		m.Emergency.encode(e)
	}
}

func (m *WriteReplace) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.NewSerial = get[cbs.SerialNumber](d, ieNewSerial)
	m.OldSerial = getOptional[cbs.SerialNumber](d, ieOldSerial)
	m.Cells = d.cells(mandatory)
	switch {
	case d.has(ieChannel):
		if d.has(ieEmergency) {
			d.invalid(ieEmergency, "comes with a %v, and a message has only one of them", ieChannel)
		}
		m.CBS = new(CBS)
		m.CBS.decode(d)
	case d.has(ieEmergency):
		m.Emergency = new(Emergency)
		m.Emergency.decode(d)
	case d.has(ieWarningType):
		d.missing(ieEmergency)
	default:
		d.missing(ieChannel)
	}
}

// WriteReplaceComplete says that a write succeeded in every cell
// (TS 48.049 8.1.3.2). The counts are of the message that it replaced.
type WriteReplaceComplete struct {
	ID        cbs.MessageID
	NewSerial cbs.SerialNumber
	OldSerial *cbs.SerialNumber
	Completed []CellCount
	Cells     CellList
	Channel   *cbs.Channel // nil for an emergency message
}

// Type implements [Message].
func (*WriteReplaceComplete) Type() MessageType { return TypeWriteReplaceComplete }

func (m *WriteReplaceComplete) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieNewSerial, m.NewSerial)
	putOptional(e, ieOldSerial, m.OldSerial)
	e.completed(optional, m.Completed)
	e.cells(optional, m.Cells)
	e.channel(m.Channel)
}

func (m *WriteReplaceComplete) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.NewSerial = get[cbs.SerialNumber](d, ieNewSerial)
	m.OldSerial = getOptional[cbs.SerialNumber](d, ieOldSerial)
	m.Completed = d.completed(optional)
	m.Cells = d.cells(optional)
	m.Channel = d.optionalChannel()
}

// WriteReplaceFailure says that a write failed in some cell
// (TS 48.049 8.1.3.3). A cell that has a count too has lost the old message.
type WriteReplaceFailure struct {
	ID        cbs.MessageID
	NewSerial cbs.SerialNumber
	OldSerial *cbs.SerialNumber
	Failures  []CellFailure
	Completed []CellCount
	Cells     CellList
	Channel   *cbs.Channel // nil for an emergency message
}

// Type implements [Message].
func (*WriteReplaceFailure) Type() MessageType { return TypeWriteReplaceFailure }

func (m *WriteReplaceFailure) encode(e *encoder) {
	put(e, ieMessageID, m.ID)
	put(e, ieNewSerial, m.NewSerial)
	putOptional(e, ieOldSerial, m.OldSerial)
	e.failures(m.Failures)
	e.completed(optional, m.Completed)
	e.cells(optional, m.Cells)
	e.channel(m.Channel)
}

func (m *WriteReplaceFailure) decode(d *decoder) {
	m.ID = get[cbs.MessageID](d, ieMessageID)
	m.NewSerial = get[cbs.SerialNumber](d, ieNewSerial)
	m.OldSerial = getOptional[cbs.SerialNumber](d, ieOldSerial)
	m.Failures = d.failures()
	m.Completed = d.completed(optional)
	m.Cells = d.cells(optional)
	m.Channel = d.optionalChannel()
}
