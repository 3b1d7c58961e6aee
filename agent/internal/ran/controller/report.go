package controller

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

func (n hooks) Channels(index hal.Cell) (channels []report.Channel) {
	c := n.cells[index]
	for _, ch := range c.channels {
		r := ch.scheduler.Describe(ch.name, &ch.Timeline)
		r.Messages = len(ch.scheduled)
		channels = append(channels, r)
	}
	paging := c.paging.Channel(pagingChannel, 0, 0)
	if c.Primary.Runs() {
		paging.Messages = 1
	}
	return append(channels, paging)
}

func (n hooks) Airings(index hal.Cell, each func(ran.Key, ran.Airing)) {
	c := n.cells[index]
	if c.Primary.Runs() {
		each(c.Primary.key(), c.Primary)
	}
	for _, ch := range c.channels {
		for _, a := range ch.known {
			each(a.key(), a)
		}
	}
}

// airings are those that the channel knows, oldest first.
func (ch *Channel) airings() []*Airing {
	return slices.SortedFunc(maps.Values(ch.known), func(a, b *Airing) int { return cmp.Compare(a.id, b.id) })
}

// Report implements ran.Airing.
func (a *Airing) Report() report.Broadcast {
	r := a.name().Broadcast(a.On.Cell.technology)
	r.Category, r.DCS, r.Contents, r.Parts = a.Category.String(), uint8(a.DCS), a.Contents, a.Pages
	r.Requested, r.Completed, r.Finished = a.Count, uint64(a.completed), !a.Runs()
	r.Period, r.AchievedPeriod = float64(a.Period)*a.On.unit.Seconds(), a.achievedPeriod()
	return r
}

// achievedPeriod is in seconds, and 0 before the second broadcast.
func (a *Airing) achievedPeriod() float64 {
	if a.broadcast == nil {
		return 0
	}
	return a.broadcast.AchievedPeriod() * a.On.unit.Seconds()
}

// Report implements ran.Airing.
func (p *Primary) Report() report.Broadcast {
	r := p.name().Broadcast(p.cell.technology)
	r.WarningType, r.Parts, r.Completed = p.Type.String(), p.parts, uint64(p.Sent)
	r.Finished, r.Remaining = !p.Runs(), p.life.Left().Seconds()
	return r
}
