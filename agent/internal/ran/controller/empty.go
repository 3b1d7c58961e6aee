package controller

import (
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
)

func (n hooks) Stop(index hal.Cell, why string, which func(ran.Key) bool) (ended []cbs.Reference) {
	c := n.cells[index]
	if c.Primary.Runs() && which(c.Primary.key()) {
		ended = append(ended, c.Primary.Reference)
		n.KillPrimary(c, why)
	}
	for _, ch := range c.channels {
		for _, a := range ch.airings() {
			if a.Runs() && which(a.key()) {
				ended = append(ended, a.Reference)
				n.stop(a, why)
				n.forget(a)
			}
		}
	}
	return ended
}

func (n hooks) Empty(index hal.Cell, why string) { n.empty(n.cells[index], why, new([]*Airing)) }

// maxListed is the most messages that a channel can be emptied of with an event for
// each. Above it, the ordinary ones share an event.
const maxListed = 32

// empty ends and forgets all that a cell has, and returns the warnings that ran.
// It adds to unsettled the airings of which the radio still holds a part.
func (n *Node) empty(c *Cell, why string, unsettled *[]*Airing) (warnings []cbs.Reference) {
	if c.Primary.Runs() {
		warnings = append(warnings, c.Primary.Reference)
	}
	n.KillPrimary(c, why)
	for _, ch := range c.channels {
		ch.scheduler.Clear()
		if len(ch.scheduled) > maxListed {
			n.dropOrdinary(ch, why)
		}
		for _, a := range ch.airings() {
			if a.Runs() && a.ID.Rank() != cbs.Ordinary {
				warnings = append(warnings, a.Reference)
			}
			n.stop(a, why)
			n.forget(a)
			if a.settled != nil {
				*unsettled = append(*unsettled, a)
			}
		}
		n.WatchLoad(ch)
	}
	return warnings
}

// dropOrdinary is stop and forget for the ordinary messages of a channel that has
// been cleared, at a tenth of the cost.
func (n *Node) dropOrdinary(ch *Channel, why string) {
	known, scheduled := ch.known, ch.scheduled
	ch.known, ch.scheduled = map[cbs.Reference]*Airing{}, map[Broadcast]*Airing{}
	now, dropped := n.Store.Now(), 0
	for broadcast, a := range scheduled {
		if broadcast.InFlight() || a.ID.Rank() != cbs.Ordinary {
			ch.scheduled[broadcast] = a
			continue
		}
		dropped++
		a.ended, a.forgotten, a.known = now, true, a.known-1
		a.record.End(why)
		n.leave(a)
	}
	for id, a := range known {
		if !a.forgotten {
			ch.known[id] = a
		}
	}
	n.Recorder.EndedMany(ch.Cell.Name, ch.name, dropped, why)
}
