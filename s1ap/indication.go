package s1ap

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/per"
)

const (
	ieECGIListForRestart            IE = 182
	ieTAIListForRestart             IE = 188
	ieEmergencyAreaIDListForRestart IE = 190
	iePWSFailedECGIList             IE = 222

	maxCellsInENB            = 256
	maxRestartTAIs           = 2048
	maxRestartEmergencyAreas = 256
)

// PWSRestartIndication asks the CBC to reload the warnings of some cells
// (TS 36.413 9.1.13.5).
type PWSRestartIndication struct {
	Cells          []cbs.ECGI
	ENB            cbs.ENB
	TAIs           []cbs.TAI
	EmergencyAreas []cbs.EmergencyArea
}

// RestartIndications names each of the cells in one indication. There are several
// only if one cannot list all their emergency areas, of which it takes 256.
func RestartIndications(enb cbs.ENB, cells []Cell) (all []*PWSRestartIndication) {
	var m *PWSRestartIndication
	for _, cell := range cells {
		if m == nil || len(union(slices.Clip(m.EmergencyAreas), cell.EmergencyAreas...)) > maxRestartEmergencyAreas {
			m = &PWSRestartIndication{ENB: enb}
			all = append(all, m)
		}
		m.Cells = append(m.Cells, cell.ECGI)
		m.TAIs = union(m.TAIs, cell.tais()...)
		m.EmergencyAreas = union(m.EmergencyAreas, cell.EmergencyAreas...)
	}
	return all
}

func (*PWSRestartIndication) header() Header {
	return Header{Initiating, procPWSRestartIndication, Ignore}
}

func (m *PWSRestartIndication) ies(x *container) {
	x.mandatory(ieECGIListForRestart, Reject, func(c *per.Coder) { per.List(c, &m.Cells, 1, maxCellsInENB, x.ecgi) })
	x.globalENBID(&m.ENB)
	x.mandatory(ieTAIListForRestart, Reject, func(c *per.Coder) { per.List(c, &m.TAIs, 1, maxRestartTAIs, x.tai) })
	x.optional(ieEmergencyAreaIDListForRestart, Reject, len(m.EmergencyAreas) > 0, func(c *per.Coder) {
		per.List(c, &m.EmergencyAreas, 1, maxRestartEmergencyAreas, codeEmergencyArea)
	})
}

// PWSFailureIndication says that cells cannot broadcast (TS 36.413 9.1.13.6).
type PWSFailureIndication struct {
	Cells []cbs.ECGI
	ENB   cbs.ENB
}

func (*PWSFailureIndication) header() Header {
	return Header{Initiating, procPWSFailureIndication, Ignore}
}

func (m *PWSFailureIndication) ies(x *container) {
	x.mandatory(iePWSFailedECGIList, Reject, func(c *per.Coder) { per.List(c, &m.Cells, 1, maxCellsInENB, x.ecgi) })
	x.globalENBID(&m.ENB)
}
