package cbsp

import "github.com/tocsin/tocsin/cbs"

// LoadQuery asks how full a channel is (TS 48.049 8.1.3.7).
type LoadQuery struct {
	Cells   CellList
	Channel cbs.Channel
}

// Type implements [Message].
func (*LoadQuery) Type() MessageType { return TypeLoadQuery }

// Reply implements [Request].
func (m *LoadQuery) Reply(o Outcome) Message {
	if o.failed() {
		return &LoadQueryFailure{o.Failures, m.Channel, o.Loading}
	}
	return &LoadQueryComplete{o.Loading, m.Channel}
}

func (m *LoadQuery) cells() CellList { return m.Cells }

func (m *LoadQuery) encode(e *encoder) {
	e.cells(mandatory, m.Cells)
	e.channel(&m.Channel)
}

func (m *LoadQuery) decode(d *decoder) {
	m.Cells = d.cells(mandatory)
	m.Channel = d.channel()
}

// LoadQueryComplete gives the load of every cell (TS 48.049 8.1.3.8).
type LoadQueryComplete struct {
	Loading []CellLoad
	Channel cbs.Channel
}

// Type implements [Message].
func (*LoadQueryComplete) Type() MessageType { return TypeLoadQueryComplete }

func (m *LoadQueryComplete) encode(e *encoder) {
	e.loading(mandatory, m.Loading)
	e.channel(&m.Channel)
}

func (m *LoadQueryComplete) decode(d *decoder) {
	m.Loading = d.loading(mandatory)
	m.Channel = d.channel()
}

// LoadQueryFailure says that some cell has no load to give (TS 48.049 8.1.3.9).
type LoadQueryFailure struct {
	Failures []CellFailure
	Channel  cbs.Channel
	Loading  []CellLoad
}

// Type implements [Message].
func (*LoadQueryFailure) Type() MessageType { return TypeLoadQueryFailure }

func (m *LoadQueryFailure) encode(e *encoder) {
	e.failures(m.Failures)
	e.channel(&m.Channel)
	e.loading(optional, m.Loading)
}

func (m *LoadQueryFailure) decode(d *decoder) {
	m.Failures = d.failures()
	m.Channel = d.channel()
	m.Loading = d.loading(optional)
}
