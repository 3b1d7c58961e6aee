package gsm

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

var slotLength = cbs.GSMDuration(cbs.SlotFrames)

// Report adds the cells, their broadcasts and the counters to a status.
func (b *BSC) Report(s *report.Status) {
	health := b.Radio.Health()
	b.Lock()
	defer b.Unlock()
	b.Recorder.Report(s, health)
	for _, c := range b.cells {
		cell := b.Recorder.Cell(c.Name, c.Fault())
		if p := c.primary; p.runs() {
			r := b.Recorder.Broadcast(c.primaryName())
			r.WarningType, r.Parts, r.Completed, r.Remaining = p.Type.String(), len(p.onAir.Paging), uint64(p.sent), p.life.Left().Seconds()
			s.Broadcasts = append(s.Broadcasts, r)
		}
		for _, ch := range c.channels {
			cell.Channels = append(cell.Channels, ch.report())
			for _, a := range ch.airings() {
				s.Broadcasts = append(s.Broadcasts, b.reportAiring(a))
			}
		}
		cell.Channels = append(cell.Channels, c.paging.Channel(pagingChannel, 0, 0))
		s.Cells = append(s.Cells, cell)
	}
}

// airings are those that the channel knows, oldest first.
func (ch *channel) airings() []*airing {
	return slices.SortedFunc(maps.Values(ch.known), func(a, b *airing) int { return cmp.Compare(a.id, b.id) })
}

func (ch *channel) report() report.Channel {
	r := ch.timeline.Channel(ch.kind.String(), ch.Settled(), slotLength)
	r.Load, r.BackgroundLoad = ch.Load()
	r.DRXPeriod, r.MissedSlots = ch.DRX().Period, ch.Missed()
	return r
}

func (b *BSC) reportAiring(a *airing) report.Broadcast {
	r := b.Recorder.Broadcast(a.name())
	r.Category, r.DCS, r.Contents, r.Parts = a.Category.String(), uint8(a.DCS), a.contents, len(a.Pages)
	r.Requested, r.Completed, r.Finished = a.Count, uint64(a.completed), a.ended != 0
	r.Period = float64(a.Period) * slotLength.Seconds()
	if a.broadcast != nil {
		r.AchievedPeriod = a.broadcast.AchievedPeriod() * slotLength.Seconds()
	}
	return r
}
