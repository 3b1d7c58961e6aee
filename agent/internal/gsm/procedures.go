package gsm

import (
	"math"

	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sched/cbch"
)

// writeReplace is a kill of the old message, if one is named, and then a write.
// A failed kill stops the write, and a failed write does not undo the kill
// (TS 23.041 9.2.2).
func (c *call) writeReplace(r *cbsp.WriteReplace) func(*cell) error {
	ref := cbs.Reference{ID: r.ID, Serial: r.NewSerial}
	c.Procedure, c.Subject = controller.Write, &ref

	var channel *cbs.Channel
	write := func(cell *cell) error {
		return c.writePrimary(cell, cbs.Primary{Reference: ref, Type: r.Emergency.Type, Security: r.Emergency.Security}, r.Emergency.Period)
	}
	if w := r.CBS; w != nil {
		m := controller.NewMessage(ref, w.Channel, store.CBSMessage{
			Category: w.Category, Period: w.Period, Count: int(w.Broadcasts), DCS: w.DCS, Contents: text.CBData(w.Pages),
		})
		channel, write = &w.Channel, func(cell *cell) error {
			ch, err := cell.working(w.Channel)
			if err != nil {
				return err
			}
			return c.Write(ch.messages, m)
		}
	}
	if r.OldSerial == nil {
		return write
	}

	c.Procedure = controller.Replace
	return func(cell *cell) error {
		old := cell.Primary
		if err := c.kill(cell, cbs.Reference{ID: r.ID, Serial: *r.OldSerial}, channel, "replaced by "+ref.String()); err != nil {
			return err
		}
		err := write(cell)
		if err != nil && channel == nil {
			// This reply has no list to say that the kill worked. So the RESTART will,
			// and the same request will find the old notification when it comes again.
			cell.Primary = old
			c.Lose(cell.Cell.Cell)
		}
		return err
	}
}

// kill ends a CBS message or, with no channel, an emergency message
// (TS 48.049 8.1.3.4).
func (c *call) kill(cell *cell, ref cbs.Reference, channel *cbs.Channel, why string) error {
	if channel == nil {
		return c.killPrimary(cell, ref, why)
	}
	a, err := c.count(cell, ref, *channel)
	if err == nil {
		c.Kill(a, why)
	}
	return err
}

// count finds a message, and has the reply give its count.
func (c *call) count(cell *cell, ref cbs.Reference, channel cbs.Channel) (*controller.Airing, error) {
	ch, err := cell.channel(channel)
	if err != nil {
		return nil, err
	}
	a := ch.messages.Find(ref)
	if a == nil {
		return nil, controller.ErrUnknown
	}
	c.counted = append(c.counted, a)
	c.outcome.Completed = append(c.outcome.Completed, cbsp.CellCount{Cell: cell.id()})
	return a, nil
}

func (c *call) load(cell *cell, channel cbs.Channel) error {
	ch, err := cell.working(channel)
	if err != nil {
		return err
	}
	foreground, background := ch.Load()
	c.outcome.Loading = append(c.outcome.Loading, cbsp.CellLoad{Cell: cell.id(), Load: percent(foreground), Background: percent(background)})
	return nil
}

// percent rounds up, so that only an empty channel reads as 0.
func percent(share float64) uint8 {
	const roundingError = 1e-9
	return uint8(min(100, math.Ceil(100*share-roundingError)))
}

// setDRX keeps whichever of the two numbers the request leaves out (TS 23.041 9.2.13).
func (c *call) setDRX(cell *cell, r *cbsp.SetDRX) error {
	ch, err := cell.working(r.Channel)
	if err != nil {
		return err
	}
	drx := ch.DRX()
	if r.SchedulePeriod != nil {
		drx.Period = int(*r.SchedulePeriod)
	}
	if r.ReservedSlots != nil {
		drx.Reserved = int(*r.ReservedSlots)
	}
	if r.SchedulePeriod == nil && drx.Period == 0 && drx.Reserved > 0 {
		return cbch.ErrDRX // there is no period to reserve them in
	}
	if err := ch.SetDRX(drx); err != nil {
		return err
	}
	cell.Unsaved = true
	c.WatchLoad(ch.messages)
	return nil
}
