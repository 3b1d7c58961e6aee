package gsm

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

// NextPage implements hal.GSMHost.
func (b *BSC) NextPage(due hal.Slot, page *cbs.AirPage) (slot hal.Slot, ok bool) {
	b.Lock()
	defer b.Unlock()
	ch := b.cells[due.Cell].channels[due.Channel]
	from, missed := ch.Slots(), ch.Missed()
	slot = due
	slot.Frame, ok = ch.Next(due.Frame, page)
	ch.timeline.Miss(from, ch.Missed()-missed)
	return slot, ok
}

// PageDone implements hal.GSMHost.
func (b *BSC) PageDone(slot hal.Slot, sent bool) {
	b.Lock()
	defer b.Unlock()
	ch := b.cells[slot.Cell].channels[slot.Channel]
	o, ok := ch.Done(slot.Frame, sent)
	if !ok {
		return
	}
	a := ch.scheduled[o.Broadcast]
	switch {
	case sent && a == nil:
		ch.timeline.Mark(o.Slot, report.Schedule, cbs.Reference{}, 0)
	case sent:
		ch.timeline.Mark(o.Slot, report.Message, a.Reference, o.Page)
		if !a.aired {
			a.aired = true
			b.Recorder.FirstAired(a.name(), a.arrived)
		}
	case a == nil || a.ended == 0:
		ch.timeline.Miss(o.Slot, 1)
	}
	if a == nil {
		return
	}
	if o.Completed {
		a.completed, a.moved = a.broadcast.Completed(), true
		ch.timeline.Broadcasts++
	}
	if a.ended == 0 && a.broadcast.Finished() {
		b.finish(a)
	} else if a.ended != 0 && !a.broadcast.InFlight() {
		b.settle(a)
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

// Elapse runs a Warning Period on even while its cell is down.
func (b hooks) Elapse(elapsed time.Duration) {
	for _, c := range b.cells {
		if c.primary.runs() && c.primary.life.Tick(elapsed) {
			b.stopPrimary(c, "its warning period is over")
			b.Save()
		}
	}
}
