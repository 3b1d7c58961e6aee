package umts

import (
	"errors"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sabp"
)

var (
	errNothingToSend = errors.New("the write has neither content nor paging")
	errOutranked     = errors.New("a primary notification of a higher rank is being paged")
)

// writeReplace is a kill of the old message, if one is named, and then a write.
// A failed kill stops the write. A failed write does not undo the kill, so the area
// is then in both lists (TS 25.419 8.2.3).
func (c *call) writeReplace(r *sabp.WriteReplace) func(*cell) error {
	c.Procedure, c.Subject = controller.Write, &r.Reference
	var text *controller.Message
	if !r.NoContent {
		asked := store.CBSMessage{Period: r.Period, Count: int(r.Broadcasts), DCS: r.DCS, Contents: r.Content}
		if r.Category != nil {
			asked.Category = *r.Category
		}
		text = controller.NewMessage(r.Reference, cbs.Basic, asked)
	}
	var primary *cbs.Primary
	if r.Paging {
		primary = &cbs.Primary{Reference: r.Reference, Type: warningType(r)}
	}
	if r.OldSerial != nil {
		c.Procedure = controller.Replace
	}

	return func(cell *cell) error {
		switch {
		case text == nil && primary == nil:
			return errNothingToSend
		case r.OldSerial != nil:
			if err := c.kill(cell, cbs.Reference{ID: r.ID, Serial: *r.OldSerial}, "replaced by "+r.Reference.String()); err != nil {
				return err
			}
			return c.write(cell, primary, text)
		}
		err := c.write(cell, primary, text)
		if err == nil {
			c.outcome.Completed = append(c.outcome.Completed, sabp.AreaCount{Area: cell.area})
		}
		return err
	}
}

// warningType is optional in SABP, but paging cannot go without. The identifier names
// the hazard too, and the message code the reactions (TS 23.041 9.4.1.2).
func warningType(r *sabp.WriteReplace) cbs.WarningType {
	const earthquake, test = 4352, 4355
	if r.Type != nil {
		return *r.Type
	}
	hazard := cbs.OtherWarning
	if r.ID >= earthquake && r.ID <= test {
		hazard = cbs.Tsunami * cbs.WarningType(r.ID-earthquake)
	} else if r.ID.Rank() != cbs.Real {
		hazard = cbs.TestWarning
	}
	return hazard | cbs.WarningType(r.Serial.Code()>>8)*cbs.Popup
}

// write starts both parts or neither. Either may be nil. They may also come in two
// writes, so it is a duplicate only if its text runs or, having none, its paging does.
func (c *call) write(cell *cell, primary *cbs.Primary, text *controller.Message) error {
	if err := cell.Operational(); err != nil {
		return err
	}
	if old := cell.Primary; primary != nil && old.Runs() && !old.InDoubt() {
		switch {
		case old.SameMessage(primary.Reference) && text == nil:
			return controller.Collision(old.Reference, primary.Reference)
		case old.Primary == *primary:
			primary = nil
		case old.ID.Rank() > primary.ID.Rank():
			return errOutranked
		}
	}
	if text != nil {
		if err := c.Write(cell.ctch, text); err != nil {
			return err
		}
	}
	if primary != nil {
		// The duration is our own, so it must not keep out the next warning.
		why := "gave way to " + primary.String()
		if cell.Primary.Runs() && !cell.isPaging(primary.Reference) {
			c.Warn(cell.Primary.Reference, "its paging "+why)
		}
		c.StopPrimary(cell.Cell, why)
		c.Page(cell.Cell, *primary, c.primaryDuration)
		if text == nil {
			cell.remember(primary.Reference)
		}
	}
	return nil
}

// maxPaged is the most messages that a cell remembers for having paged them.
const maxPaged = 16

// remember keeps a message that has no text known when its paging is over. SABP gives
// paging no end, so the CBC may still replace it, and that must not fail.
func (c *cell) remember(ref cbs.Reference) {
	c.paged = slices.DeleteFunc(c.paged, ref.SameMessage)
	c.paged = append(c.paged[max(0, len(c.paged)+1-maxPaged):], ref)
}

func (c *cell) isPaging(ref cbs.Reference) bool {
	return c.Primary.Runs() && c.Primary.SameMessage(ref)
}

// count has the reply say how often a version of a message was broadcast. A message
// that has had all its broadcasts is not known any more (TS 25.419 8.2.2), unless it
// is still being paged.
func (c *call) count(cell *cell, ref cbs.Reference) error {
	text, primary := cell.ctch.Find(ref), cell.Primary
	if !text.Runs() && !cell.isPaging(ref) && !slices.ContainsFunc(cell.paged, ref.SameMessage) {
		return controller.ErrUnknown
	}
	count := sabp.AreaCount{Area: cell.area}
	switch {
	case text != nil && text.Reference == ref:
		c.counted[len(c.outcome.Completed)] = text
	case primary != nil && primary.Reference == ref:
		count.Count = uint16(primary.Sent)
	default:
		count.Info = sabp.CountUnknown
	}
	c.outcome.Completed = append(c.outcome.Completed, count)
	return nil
}

// kill ends both parts of a message, in whatever version (TS 25.419 8.3.2).
func (c *call) kill(cell *cell, ref cbs.Reference, why string) error {
	if err := c.count(cell, ref); err != nil {
		return err
	}
	if text := cell.ctch.Find(ref); text != nil {
		c.Kill(text, why)
	}
	if cell.isPaging(ref) {
		c.KillPrimary(cell.Cell, why)
	}
	if i := slices.IndexFunc(cell.paged, ref.SameMessage); i >= 0 {
		cell.paged, cell.Unsaved = slices.Delete(cell.paged, i, i+1), true
	}
	return nil
}

func (c *call) load(cell *cell) error {
	err := cell.Operational()
	if err == nil {
		c.outcome.Loading = append(c.outcome.Loading, sabp.AreaLoad{Area: cell.area, Free: min(cell.scheduler.Free(), sabp.MaxFree)})
	}
	return err
}

func (c *call) reset(cell *cell) error {
	cell.paged = nil
	err := c.Reset(cell.Cell)
	if err == nil {
		c.outcome.Reset = append(c.outcome.Reset, cell.area)
	}
	return err
}
