package cbsp

import "github.com/tocsin/tocsin/cbs"

// Restart says that cells can broadcast, again or for the first time
// (TS 48.049 8.1.3.19).
type Restart struct {
	Cells     CellList
	Emergency bool // the Broadcast Message Type: emergency messages, or else CBS
	DataLost  bool // the CBC is to write its messages again
}

// Type implements [Message].
func (*Restart) Type() MessageType { return TypeRestart }

func (m *Restart) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
	e.flag(ieBroadcastType, m.Emergency)
	e.flag(ieRecovery, m.DataLost)
}

func (m *Restart) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
	m.Emergency = d.flag(ieBroadcastType)
	m.DataLost = !d.has(ieRecovery) || d.flag(ieRecovery) // TS 23.041 9.2.10
}

// Failure says that cells cannot broadcast until their next [Restart]
// (TS 48.049 8.1.3.20).
type Failure struct {
	Failures  []CellFailure
	Emergency bool // the Broadcast Message Type: emergency messages, or else CBS
}

// Type implements [Message].
func (*Failure) Type() MessageType { return TypeFailure }

func (m *Failure) encode(e *encoder) {
	e.failures(m.Failures)
	e.flag(ieBroadcastType, m.Emergency)
}

func (m *Failure) decode(d *decoder) {
	m.Failures = d.failures()
	m.Emergency = d.flag(ieBroadcastType)
}

// ErrorIndication answers a message that was not understood, and echoes what
// could be read of it (TS 48.049 8.1.3.21).
type ErrorIndication struct {
	Cause     Cause
	ID        *cbs.MessageID
	NewSerial *cbs.SerialNumber
	OldSerial *cbs.SerialNumber
	Channel   *cbs.Channel
}

// Type implements [Message].
func (*ErrorIndication) Type() MessageType { return TypeErrorIndication }

func (m *ErrorIndication) encode(e *encoder) {
	put(e, ieCause, m.Cause)
	putOptional(e, ieMessageID, m.ID)
	putOptional(e, ieNewSerial, m.NewSerial)
	putOptional(e, ieOldSerial, m.OldSerial)
	e.channel(m.Channel)
}

func (m *ErrorIndication) decode(d *decoder) {
	m.Cause = get[Cause](d, ieCause)
	m.decodeEcho(d)
}

func (m *ErrorIndication) decodeEcho(d *decoder) {
	m.ID = getOptional[cbs.MessageID](d, ieMessageID)
	m.NewSerial = getOptional[cbs.SerialNumber](d, ieNewSerial)
	m.OldSerial = getOptional[cbs.SerialNumber](d, ieOldSerial)
	m.Channel = d.optionalChannel()
}
