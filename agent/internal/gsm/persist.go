package gsm

import (
	"maps"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/sched/cbch"
)

// The store's records of GSM.
var (
	records = controller.Kinds{Cells: store.GSMCells, Messages: store.GSMMessages, Progresses: store.GSMProgresses}
	kinds   = records.All()
)

func (b protocol) Record(index hal.Cell) msgp.Marshaler {
	c := b.cells[index]
	r := &store.GSMCell{Loaded: c.IsLoaded(), PNI: c.pni, Primary: b.StoredPrimary(c.Cell)}
	for _, ch := range c.channels {
		r.DRX[ch.kind] = store.DRX(ch.DRX())
	}
	return r
}

func (b *BSC) resume(held store.Contents) {
	_, namesCBCs := held.Nodes[store.GSMNode]
	for _, c := range b.cells {
		r := held.GSMCells[c.ID]
		if c.pni = r.PNI; r.Loaded && !namesCBCs {
			b.NoteLoaded(c.Cell.Cell, ran.AnyCBC)
			c.Unsaved = true
		}
		for _, ch := range c.channels {
			_ = ch.SetDRX(cbch.DRX(r.DRX[ch.kind])) // an empty channel takes any setting that was once taken
		}
		b.ResumePrimary(c.Cell, r.Primary)
	}
	b.ResumeMessages(controller.Held{Cells: maps.Keys(held.GSMCells), Messages: held.GSMMessages, Progresses: held.GSMProgresses, Torn: held.Torn})
}
