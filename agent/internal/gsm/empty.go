package gsm

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/sched/cbch"
)

func (b hooks) Stop(index hal.Cell, why string, which func(cbs.Reference) bool) (ended []cbs.Reference) {
	c := b.cells[index]
	if c.primary.runs() && which(c.primary.Reference) {
		ended = append(ended, c.primary.Reference)
		b.stopPrimary(c, why)
		c.primary = nil
	}
	for _, ch := range c.channels {
		for _, a := range ch.airings() {
			if a.ended == 0 && which(a.Reference) {
				ended = append(ended, a.Reference)
				b.stop(a, why)
				b.forget(a)
			}
		}
	}
	return ended
}

func (b hooks) Empty(index hal.Cell, why string) { b.empty(b.cells[index], why, new([]*airing)) }

// maxListed is the most messages that a channel can be emptied of with an event for
// each. Above it, the ordinary ones share an event.
const maxListed = 32

// empty ends and forgets all that a cell has, and returns the warnings that ran.
// It adds to unsettled the airings of which the radio still holds a page.
func (b *BSC) empty(c *cell, why string, unsettled *[]*airing) (warnings []cbs.Reference) {
	if c.primary.runs() {
		warnings = append(warnings, c.primary.Reference)
	}
	b.stopPrimary(c, why)
	c.primary = nil
	for _, ch := range c.channels {
		ch.Clear()
		if len(ch.scheduled) > maxListed {
			b.dropOrdinary(ch, why)
		}
		for _, a := range ch.airings() {
			if a.ended == 0 && a.ID.Rank() != cbs.Ordinary {
				warnings = append(warnings, a.Reference)
			}
			b.stop(a, why)
			b.forget(a)
			if a.settled != nil {
				*unsettled = append(*unsettled, a)
			}
		}
		_ = ch.SetDRX(cbch.DRX{}) // turning it off cannot fail
		b.watchLoad(ch)
	}
	return warnings
}

// dropOrdinary is stop and forget for the ordinary messages of a channel that has
// been cleared, at a tenth of the cost.
func (b *BSC) dropOrdinary(ch *channel, why string) {
	known, scheduled := ch.known, ch.scheduled
	ch.known, ch.scheduled = map[cbs.Reference]*airing{}, map[*cbch.Broadcast]*airing{}
	now, dropped := b.Store.Now(), 0
	for broadcast, a := range scheduled {
		if broadcast.InFlight() || a.ID.Rank() != cbs.Ordinary {
			ch.scheduled[broadcast] = a
			continue
		}
		dropped++
		a.ended, a.forgotten, a.known = now, true, a.known-1
		b.leave(a)
	}
	for id, a := range known {
		if !a.forgotten {
			ch.known[id] = a
		}
	}
	b.Recorder.EndedMany(ch.cell.Name, ch.kind.String(), dropped, why)
}
