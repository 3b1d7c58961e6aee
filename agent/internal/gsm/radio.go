package gsm

import (
	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

// NextPage implements hal.GSMHost.
func (b *BSC) NextPage(due hal.Slot, page *cbs.AirPage) (slot hal.Slot, ok bool) {
	b.Lock()
	defer b.Unlock()
	ch := b.cells[due.Cell].channels[due.Channel]
	from, missed := ch.Slots(), ch.Missed()
	slot = due
	slot.Frame, ok = ch.Next(due.Frame, page)
	ch.messages.Timeline.Miss(from, ch.Missed()-missed)
	return slot, ok
}

// PageDone implements hal.GSMHost.
func (b *BSC) PageDone(slot hal.Slot, sent bool) {
	b.Lock()
	defer b.Unlock()
	ch := b.cells[slot.Cell].channels[slot.Channel]
	if o, ok := ch.Done(slot.Frame, sent); ok {
		b.SlotDone(ch.messages, controller.Slot{Number: o.Slot, Broadcast: o.Broadcast, Part: o.Page, Sent: sent, Completed: o.Completed})
	}
}

// Load implements hal.GSMHost.
func (b *BSC) Load(index hal.Cell, channel cbs.Channel, load hal.Load) {
	b.Lock()
	defer b.Unlock()
	ch, err := b.cells[index].channel(channel)
	switch {
	case err != nil: // the radio speaks of a channel that is not configured
	case load.Overflow:
		ch.Pause(load.Slots)
	default:
		ch.Burst(load.Slots)
	}
}
