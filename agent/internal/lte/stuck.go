package lte

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/internal/report"
)

// watchProgress keeps an alarm on each SIB in which a running warning is stuck.
func (e *ENB) watchProgress(a *airing) {
	c := a.on
	at, stuck := slices.Index(c.stuck, a), a.runs() && a.broadcast.Stuck()
	switch {
	case stuck == (at >= 0):
		return
	case stuck:
		c.stuck = append(c.stuck, a)
	default:
		c.stuck = slices.Delete(c.stuck, at, at+1)
	}
	var fault error
	if first := slices.IndexFunc(c.stuck, func(other *airing) bool { return other.sib == a.sib }); first >= 0 {
		fault = fmt.Errorf("warning %v cannot get out, as the radio keeps losing its paging or its SI messages of up to %d octets; lower si_size, or give the cell more room for them",
			c.stuck[first].Reference, c.siSize.octets())
	}
	e.Recorder.Set(report.WarningStuck, c.Name+" "+channelName(a.sib), fault)
}

// watchPaging keeps an alarm while some handsets cannot be paged at all.
func (e *ENB) watchPaging(c *cell) {
	lost, of := c.schedule.Unpaged()
	if lost == c.unpaged {
		return
	}
	var fault error
	if c.unpaged = lost; lost > 0 {
		fault = fmt.Errorf("the radio never has room for %d of the %d paging occasions, so their handsets hear of no warning; lower the cell's nB, or give its PDCCH more room", lost, of)
	}
	e.Recorder.Set(report.WarningStuck, c.Name+" paging", fault)
}
