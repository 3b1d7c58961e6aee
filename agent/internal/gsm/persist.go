package gsm

import (
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sched/cbch"
)

// kinds are the store's records of GSM.
var kinds = []store.Kind{store.GSMCells, store.GSMMessages, store.GSMProgresses}

// unsaved is what has changed since the store was last told.
type unsaved struct {
	messages map[*message]bool
	cells    map[*cell]bool
}

func (b hooks) Changes() (changes []store.Change) {
	for c := range b.unsaved.cells {
		changes = append(changes, store.Put(store.GSMCells, c.ID, b.cellRecord(c)))
	}
	for m := range b.unsaved.messages {
		if m.known == 0 {
			m.airings = nil
		}
		m.airings = slices.DeleteFunc(m.airings, func(a *airing) bool { return a.forgotten })
		if m.running > 0 && !m.saved {
			changes = append(changes, store.Put(store.GSMMessages, m.id, &store.GSMMessage{
				Category: m.Category, Period: m.Period, Count: m.Count, DCS: m.DCS, Contents: m.contents,
			}))
		} else if m.running == 0 && m.saved {
			changes = append(changes, store.Delete(store.GSMMessages, m.id))
			if len(m.airings) > 0 {
				b.finished = append(b.finished, m)
			}
		}
		m.saved, m.moved = m.running > 0, false

		if len(m.airings) > 0 {
			changes = append(changes, store.Put(store.GSMProgresses, m.id, m.progress()))
		} else {
			changes = append(changes, store.Delete(store.GSMProgresses, m.id))
			delete(b.messages, m.id)
		}
	}
	clear(b.unsaved.cells)
	clear(b.unsaved.messages)
	return changes
}

func (m *message) progress() *store.GSMProgress {
	p := &store.GSMProgress{ID: m.ID, Serial: m.Serial, Channel: m.channel}
	for _, a := range m.airings {
		p.Cells = append(p.Cells, store.GSMAiring{Cell: a.on.cell.ID, Completed: a.completed, Ended: a.ended})
	}
	return p
}

func (b *BSC) cellRecord(c *cell) *store.GSMCell {
	r := &store.GSMCell{PNI: c.pni}
	for _, ch := range c.channels {
		r.DRX[ch.kind] = store.DRX(ch.DRX())
	}
	if p := c.primary; p != nil {
		r.Primary = &store.GSMPrimary{
			ID: p.ID, Serial: p.Serial, Type: p.Type, Security: store.Security(p.Security),
			Until: p.life.Until(b.Store.Now()), Ended: p.ended,
		}
	}
	return r
}

func (b hooks) Review() (busy bool) {
	b.expire()
	for _, m := range b.messages {
		busy = busy || m.running > 0
		if m.moved {
			b.unsaved.messages[m] = true
		}
	}
	for _, c := range b.cells {
		if c.primary.runs() {
			busy, b.unsaved.cells[c] = true, true
		}
	}
	return busy
}

// resume takes up what the store held, as far as the cells are still configured.
// A cell that cannot take up all of it says that its data was lost.
func (b *BSC) resume(held store.Contents) {
	incomplete := map[*cell]bool{}
	for _, c := range b.cells {
		b.resumeCell(c, held.GSMCells[c.ID])
	}
	for id := range held.GSMCells {
		if _, ok := b.Find(id); !ok {
			b.Store.Tidy(store.Delete(store.GSMCells, id))
		}
	}

	for _, id := range slices.Sorted(maps.Keys(held.GSMProgresses)) {
		progress := held.GSMProgresses[id]
		record := held.GSMMessages[id]
		pages, _ := text.ParseCBData(record.Contents) // the store has checked them
		m := &message{id: id, channel: progress.Channel, contents: record.Contents, saved: true, Message: cbch.Message{
			Reference: cbs.Reference{ID: progress.ID, Serial: progress.Serial},
			Category:  record.Category, DCS: record.DCS, Pages: pages, Period: record.Period, Count: record.Count,
		}}
		b.lastID, b.unsaved.messages[m] = id, true
		for _, a := range progress.Cells {
			var c *cell
			if i, ok := b.Find(a.Cell); ok {
				c = b.cells[i]
			}
			if !b.resumeAiring(m, c, a) && a.Ended == 0 {
				b.Recorder.NotResumed(m.Reference)
				incomplete[c] = true
			}
		}
	}
	for _, c := range b.cells {
		if held.Torn || incomplete[c] {
			b.Doubt(c.Cell)
		}
	}
	b.Tidy()
}

func (b *BSC) resumeAiring(m *message, c *cell, a store.GSMAiring) (ok bool) {
	if c == nil {
		return false
	}
	switch ch, err := c.channel(m.channel); {
	case err != nil, a.Ended == 0 && len(m.Pages) == 0:
		return false
	case a.Ended != 0:
		b.know(m, ch, a.Completed).ended = a.Ended
	case m.Count > 0 && a.Completed >= uint32(m.Count):
		b.know(m, ch, a.Completed).ended = b.Store.Now() // only a copy for DRX handsets was to come
	default:
		b.start(m, ch, a.Completed)
	}
	return true
}

func (b *BSC) resumeCell(c *cell, r store.GSMCell) {
	if c.pni = r.PNI; r.Loaded {
		b.NoteLoaded(c.Cell, ran.AnyCBC)
		b.unsaved.cells[c] = true
	}
	for _, ch := range c.channels {
		_ = ch.SetDRX(cbch.DRX(r.DRX[ch.kind])) // an empty channel takes any setting that was once taken
	}
	if r.Primary == nil {
		return
	}
	now := b.Store.Now()
	c.primary = &primary{life: ran.Resume(r.Primary.Until, now), ended: r.Primary.Ended, Primary: cbs.Primary{
		Reference: cbs.Reference{ID: r.Primary.ID, Serial: r.Primary.Serial},
		Type:      r.Primary.Type, Security: store.SecurityInfo(r.Primary.Security),
	}}
	switch {
	case !c.primary.runs():
	case c.primary.life.Over():
		b.stopPrimary(c, "its warning period ended during the outage")
	default:
		b.startPrimary(c, c.primary)
	}
}
