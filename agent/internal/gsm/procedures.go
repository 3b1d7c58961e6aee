package gsm

import (
	"math"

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
	c.entry.Procedure, c.entry.Message = "write", ref.String()

	var channel *cbs.Channel
	write := func(cell *cell) error {
		p := cbs.Primary{Reference: ref, Type: r.Emergency.Type, Security: r.Emergency.Security}
		return c.writePrimary(cell, p, r.Emergency.Period, c.arrived)
	}
	if w := r.CBS; w != nil {
		m := &message{channel: w.Channel, contents: text.CBData(w.Pages), arrived: c.arrived, Message: cbch.Message{
			Reference: ref, Category: w.Category, DCS: w.DCS, Pages: w.Pages, Period: w.Period, Count: int(w.Broadcasts),
		}}
		channel, write = &w.Channel, func(cell *cell) error { return c.write(cell, m) }
	}
	if r.OldSerial == nil {
		return write
	}

	c.entry.Procedure = "replace"
	return func(cell *cell) error {
		old := cell.primary
		if err := c.kill(cell, cbs.Reference{ID: r.ID, Serial: *r.OldSerial}, channel, "replaced by "+ref.String()); err != nil {
			return err
		}
		err := write(cell)
		if err != nil && channel == nil {
			// This reply has no list to say that the kill worked. So the RESTART will,
			// and the same request will find the old notification when it comes again.
			cell.primary = old
			c.Lose(cell.Cell)
		}
		return err
	}
}

func (c *call) write(cell *cell, m *message) error {
	ch, err := cell.working(m.channel)
	if err != nil {
		return err
	}
	if other := ch.known[identity(m.Reference)]; other != nil && other.ended == 0 {
		if !cell.InDoubt(other.Reference) {
			return refusal(cbsp.MessageReferenceAlreadyUsed)
		}
		c.stop(other, reloadedAs(m.Reference)) // the CBC was told that the cell is empty
	}
	if err := ch.Admit(&m.Message); err != nil {
		return err
	}
	if m.running == 0 && c.stored[m.quota()] >= maxStored {
		return refusal(cbsp.BSCMemoryExceeded)
	}
	if m.id == 0 {
		c.lastID++
		m.id = c.lastID
	}
	c.start(m, ch, 0)
	c.Confirm(cell.Cell, m.Reference)
	return nil
}

func reloadedAs(ref cbs.Reference) string { return "replaced by the reload of " + ref.String() }

// kill ends a CBS message or, with no channel, an emergency message
// (TS 48.049 8.1.3.4). It works in a failed cell too, or the message would come
// back with the radio.
func (c *call) kill(cell *cell, ref cbs.Reference, channel *cbs.Channel, why string) error {
	if channel == nil {
		return c.killPrimary(cell, ref, why)
	}
	a, err := c.count(cell, ref, *channel)
	if err == nil {
		c.stop(a, why)
		c.forget(a)
		c.stopped = append(c.stopped, a)
	}
	return err
}

// count finds a message, and has the reply give its count.
func (c *call) count(cell *cell, ref cbs.Reference, channel cbs.Channel) (*airing, error) {
	ch, err := cell.channel(channel)
	if err != nil {
		return nil, err
	}
	a := ch.known[identity(ref)]
	if a == nil {
		return nil, refusal(cbsp.MessageReferenceNotIdentified)
	}
	c.counted = append(c.counted, a)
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
	c.unsaved.cells[cell] = true
	c.watchLoad(ch)
	return nil
}

// reset returns a cell to its state at power-on. A failed cell is emptied too,
// but says that it has failed, since a CBC polls with RESET (TS 23.041 9.2.11).
// Its next RESTART then says that its data was lost.
func (c *call) reset(cell *cell) error {
	for _, ref := range c.empty(cell, "reset", &c.stopped) {
		if !c.wiped[ref] {
			c.wiped[ref] = true
			c.Warn(ref, "the CBC reset its cell")
		}
	}
	if cell.Fault() != nil {
		c.Lose(cell.Cell)
	}
	return cell.operational()
}
