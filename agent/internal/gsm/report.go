package gsm

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

var slotLength = cbs.GSMDuration(cbs.SlotFrames)

func (b hooks) Channels(index hal.Cell) (channels []report.Channel) {
	c := b.cells[index]
	for _, ch := range c.channels {
		r := ch.timeline.Channel(ch.kind.String(), ch.Settled(), slotLength)
		r.Load, r.BackgroundLoad = ch.Load()
		r.Messages, r.DRXPeriod, r.MissedSlots = len(ch.scheduled), ch.DRX().Period, ch.Missed()
		channels = append(channels, r)
	}
	paging := c.paging.Channel(pagingChannel, 0, 0)
	if c.primary.runs() {
		paging.Messages = 1
	}
	return append(channels, paging)
}

func (b hooks) Airings(index hal.Cell, each func(cbs.Reference, ran.Airing)) {
	c := b.cells[index]
	if c.primary.runs() {
		each(c.primary.Reference, primaryIn{c.primary, c})
	}
	for _, ch := range c.channels {
		for _, a := range ch.airings() {
			each(a.Reference, a)
		}
	}
}

// airings are those that the channel knows, oldest first.
func (ch *channel) airings() []*airing {
	return slices.SortedFunc(maps.Values(ch.known), func(a, b *airing) int { return cmp.Compare(a.id, b.id) })
}

// Report implements ran.Airing.
func (a *airing) Report() report.Broadcast {
	r := a.name().Broadcast(report.GSM)
	r.Category, r.DCS, r.Contents, r.Parts = a.Category.String(), uint8(a.DCS), a.contents, len(a.Pages)
	r.Requested, r.Completed, r.Finished = a.Count, uint64(a.completed), a.ended != 0
	r.Period, r.AchievedPeriod = float64(a.Period)*slotLength.Seconds(), a.achievedPeriod()
	return r
}

// achievedPeriod is in seconds, and 0 before the second broadcast.
func (a *airing) achievedPeriod() float64 {
	if a.broadcast == nil {
		return 0
	}
	return a.broadcast.AchievedPeriod() * slotLength.Seconds()
}

// primaryIn is a primary notification with its cell.
type primaryIn struct {
	*primary
	cell *cell
}

// Report implements ran.Airing.
func (p primaryIn) Report() report.Broadcast {
	return report.Broadcast{
		Technology: report.GSM, Cell: p.cell.Name, Channel: pagingChannel, ID: uint16(p.ID), Serial: uint16(p.Serial),
		WarningType: p.Type.String(), Parts: len(p.onAir.Paging), Completed: uint64(p.sent), Finished: !p.runs(), Remaining: p.life.Left().Seconds(),
	}
}
