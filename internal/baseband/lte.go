package baseband

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// SIB1Subframe is the subframe of a period's first frame that carries SIB1, and
// so starts a plan (TS 36.331 5.2.1.2).
const SIB1Subframe = 5

const (
	periodSubframes = 10 * cbs.SIB1Period

	// sib1Refresh is how often an unchanged SIB1 goes out: the most whole periods
	// in a second. A real cell's fifty a second would drown a capture.
	sib1Refresh = 1000 / periodSubframes * periodSubframes
)

func checkLTECell(c hal.LTECell) error {
	t := c.Timing
	if !slices.Contains([]int{32, 64, 128, 256}, t.PagingCycle) ||
		t.NB < t.PagingCycle/32 || t.NB > 4*t.PagingCycle || t.NB&(t.NB-1) != 0 {
		return fmt.Errorf("paging cycle %d with nB %d is not allowed by TS 36.331 6.3.2", t.PagingCycle, t.NB)
	}
	_, err := encodeSIB1(c, cbs.SIList{cbs.SIB10, cbs.SIB11, cbs.SIB12})
	return err
}

func encodeSIB1(c hal.LTECell, list cbs.SIList) ([]byte, error) {
	return rrc.NewSIB1(c.PLMNs, c.TAC, c.ECGI.ECI, c.Timing, list).Encode()
}

// lteCells runs the LTE cells, which share a frame clock.
type lteCells struct {
	ticker
	host        hal.LTEHost
	cells       []*lteCell
	first, next cbs.Subframe
}

func (l *lteCells) start(host hal.LTEHost) {
	l.host, l.next = host, periodAfter(l.first)
	_, detailed := host.(hal.LTEDetailHost)
	for _, c := range l.cells {
		c.retries = detailed
		host.CellUp(c.id)
	}
}

// periodAfter is the start of the first period that starts later than s.
func periodAfter(s cbs.Subframe) cbs.Subframe {
	return (s+periodSubframes-SIB1Subframe)/periodSubframes*periodSubframes + SIB1Subframe
}

func (l *lteCells) due() time.Duration {
	if len(l.cells) == 0 {
		return never
	}
	return time.Duration(l.next-l.first) * time.Millisecond
}

func (l *lteCells) step() {
	now := l.next
	if now%periodSubframes == SIB1Subframe {
		// Plans are reported before the tick, in which a warning's time may run out.
		for _, c := range l.cells {
			c.finish(l.host)
		}
		l.tick(l.host, l.due())
		for _, c := range l.cells {
			c.begin(now, l.host.NextPlan(c.id, now.Frame()))
		}
	}
	l.next = periodAfter(now)
	for _, c := range l.cells {
		c.send(now)
		l.next = c.nextBusy(now, l.next)
	}
}

func (l *lteCells) skip(now time.Duration) {
	if l.due() > now {
		return
	}
	l.stop()
	l.next = periodAfter(l.first + cbs.Subframe(now/time.Millisecond))
	l.tick(l.host, now)
}

func (l *lteCells) stop() {
	for _, c := range l.cells {
		c.failed = true
		c.finish(l.host)
	}
}
