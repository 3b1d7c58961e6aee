package lte

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

// Report adds the cells, their running warnings and the counters to a status.
func (e *ENB) Report(s *report.Status) {
	health := e.Radio.Health()
	e.Lock()
	defer e.Unlock()
	e.Recorder.Report(s, health)
	for _, c := range e.cells {
		cell := e.Recorder.Cell(c.Name, c.Fault())
		for _, sib := range sibs {
			r := c.channel(sib).Channel(channelName(sib), c.schedule.Settled(), cbs.SIB1Period*cbs.LTEFrameDuration)
			r.Load, r.MissedSlots = c.schedule.Load(sib), c.schedule.Missed()
			cell.Channels = append(cell.Channels, r)
		}
		s.Cells = append(s.Cells, cell)
		for _, a := range c.airings {
			if a.runs() {
				s.Broadcasts = append(s.Broadcasts, e.reportAiring(a))
			}
		}
	}
}

func (e *ENB) reportAiring(a *airing) report.Broadcast {
	r := e.Recorder.Broadcast(a.name())
	r.Parts, r.Completed = len(a.broadcast.Segments), uint64(a.progress.Completed)
	if a.isPrimary() {
		r.WarningType, r.Remaining = a.Type.String(), a.life.Left().Seconds()
		return r
	}
	r.DCS, r.Contents, r.Requested = uint8(a.DCS), a.Contents, a.Count
	r.Period, r.AchievedPeriod = a.Period.Seconds(), a.broadcast.AchievedPeriod()*cbs.LTEFrameDuration.Seconds()
	return r
}
