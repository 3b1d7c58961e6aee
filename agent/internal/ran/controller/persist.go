package controller

import (
	"iter"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func (n hooks) Changes() (changes []store.Change) {
	for _, c := range n.cells {
		if c.Unsaved || c.loaded != c.IsLoaded() {
			changes = append(changes, store.Put(n.kinds.Cells, c.ID, n.protocol.Record(c.Index)))
			c.Unsaved, c.loaded = false, c.IsLoaded()
		}
	}
	for m := range n.unsaved {
		if m.known == 0 {
			m.airings = nil
		}
		m.airings = slices.DeleteFunc(m.airings, func(a *Airing) bool { return a.forgotten })
		if m.running > 0 && !m.saved {
			changes = append(changes, store.Put(n.kinds.Messages, m.id, &m.CBSMessage))
		} else if m.running == 0 && m.saved {
			changes = append(changes, store.Delete(n.kinds.Messages, m.id))
			if len(m.airings) > 0 {
				n.finished = append(n.finished, m)
			}
		}
		m.saved, m.moved = m.running > 0, false

		if len(m.airings) > 0 {
			changes = append(changes, store.Put(n.kinds.Progresses, m.id, m.progress()))
		} else {
			changes = append(changes, store.Delete(n.kinds.Progresses, m.id))
			delete(n.messages, m.id)
		}
	}
	clear(n.unsaved)
	return changes
}

func (m *Message) progress() *store.CBSProgress {
	p := &store.CBSProgress{ID: m.ID, Serial: m.Serial, Channel: m.Channel}
	for _, a := range m.airings {
		p.Cells = append(p.Cells, store.CBSAiring{Cell: a.On.Cell.ID, Completed: a.completed, Ended: a.ended})
	}
	return p
}

func (n hooks) Review() (busy bool) {
	n.expire()
	for _, m := range n.messages {
		busy = busy || m.running > 0
		if m.moved {
			n.unsaved[m] = true
		}
	}
	for _, c := range n.cells {
		if c.Primary.Runs() {
			busy, c.Unsaved = true, true
		}
	}
	return busy
}

// NewMessage returns a message for Call.Write. Its contents need not be sound CB Data.
func NewMessage(ref cbs.Reference, channel cbs.Channel, asked store.CBSMessage) *Message {
	pages, _ := text.ParseCBData(asked.Contents)
	return &Message{Reference: ref, CBSMessage: asked, Channel: channel, Pages: len(pages)}
}

// Held is what the store held of one technology.
type Held struct {
	Cells      iter.Seq[store.ID] // that have a record
	Messages   map[store.ID]store.CBSMessage
	Progresses map[store.ID]store.CBSProgress
	Torn       bool
}

// ResumeMessages takes up what the store held, as far as the cells are still
// configured. A cell that cannot take up all of it says that its data was lost.
func (n *Node) ResumeMessages(held Held) {
	for id := range held.Cells {
		if _, ok := n.Find(id); !ok {
			n.Store.Tidy(store.Delete(n.kinds.Cells, id))
		}
	}
	incomplete := map[*Cell]bool{}
	for _, id := range slices.Sorted(maps.Keys(held.Progresses)) {
		progress := held.Progresses[id]
		m := NewMessage(cbs.Reference{ID: progress.ID, Serial: progress.Serial}, progress.Channel, held.Messages[id])
		m.id, m.saved = id, true
		n.lastID, n.unsaved[m] = id, true
		for _, a := range progress.Cells {
			var c *Cell
			if i, ok := n.Find(a.Cell); ok {
				c = n.cells[i]
			}
			if !n.resumeAiring(m, c, a) && a.Ended == 0 {
				n.NotResumed(m.Reference, a.Cell)
				incomplete[c] = true
			}
		}
	}
	for _, c := range n.cells {
		if held.Torn || incomplete[c] {
			n.Doubt(c.Cell)
		}
	}
	n.Tidy()
}

func (n *Node) resumeAiring(m *Message, c *Cell, a store.CBSAiring) (ok bool) {
	if c == nil || int(m.Channel) >= len(c.channels) || a.Ended == 0 && len(m.Contents) == 0 {
		return false
	}
	switch ch := c.channels[m.Channel]; {
	case a.Ended != 0:
		n.know(m, ch, a.Completed).ended = a.Ended
	case m.Count > 0 && a.Completed >= uint32(m.Count):
		n.know(m, ch, a.Completed).ended = n.Store.Now() // only a copy for DRX handsets was to come
	default:
		n.start(m, ch, a.Completed, nil)
	}
	return true
}
