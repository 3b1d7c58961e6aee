package lte

import (
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
)

func (e hooks) Channels(index hal.Cell) (channels []report.Channel) {
	c := e.cells[index]
	for _, sib := range sibs {
		r := c.channel(sib).Channel(channelName(sib), c.schedule.Settled(), cbs.SIB1Period*cbs.LTEFrameDuration)
		r.Load, r.MissedSlots = c.schedule.Load(sib), c.schedule.Missed()
		channels = append(channels, r)
	}
	for _, a := range c.scheduled {
		if a.runs() {
			channels[a.sib-cbs.SIB10].Messages++
		}
	}
	return channels
}

func (e hooks) Airings(index hal.Cell, each func(ran.Key, ran.Airing)) {
	for _, a := range e.cells[index].airings {
		if a.runs() {
			each(ran.Key{Reference: a.Reference}, a)
		}
	}
}

// Report implements ran.Airing.
func (a *airing) Report() report.Broadcast {
	r := a.name().Broadcast(report.LTE)
	r.Completed, r.Finished = uint64(a.progress.Completed), !a.runs()
	if a.broadcast != nil {
		r.Parts = len(a.broadcast.Segments)
	}
	if a.isPrimary() {
		r.WarningType, r.Remaining = a.Type.String(), a.life.Left().Seconds()
		return r
	}
	r.DCS, r.Contents, r.Requested = uint8(a.DCS), a.Contents, a.Count
	if a.sib == cbs.SIB12 { // SIB11 has no field for them
		r.Coordinates = a.Coordinates
	}
	r.Period, r.AchievedPeriod = a.Period.Seconds(), a.achievedPeriod()
	return r
}

// achievedPeriod is in seconds, and 0 before the second broadcast.
func (a *airing) achievedPeriod() float64 {
	if a.broadcast == nil {
		return 0
	}
	return a.broadcast.AchievedPeriod() * cbs.LTEFrameDuration.Seconds()
}
