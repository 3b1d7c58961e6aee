package modem

import (
	"fmt"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// SetUMTSHost implements hal.UMTSRadio.
func (r *Radio) SetUMTSHost(host hal.UMTSHost) { r.umts = host }

// SetETWS implements hal.UMTSRadio.
func (r *Radio) SetETWS(cell hal.Cell, e *hal.ETWS) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.etws[cell] = e
	signal(r.wake)
}

type umtsCell struct {
	cell
	layout cbs.CTCH
	frame  cbs.UMTSFrame // of the last tick

	held      []modemwire.Blocks // with the modem, oldest first
	inMessage bool               // the CTCH last began a CBS Message, and not a Schedule Message

	etws        *hal.ETWS // with the modem
	tag         uint8
	unconfirmed bool
}

func newUMTSCell(s *session, id hal.Cell) *umtsCell {
	config := s.radio.config.UMTS[id]
	c := &umtsCell{layout: config.CTCH}
	c.cell = cell{
		session: s, traffic: c, id: id, name: fmt.Sprintf("umts.cells[%d]", id),
		opening: &modemwire.UMTSCell{Cell: id, UMTSCell: config}, host: s.umts, clock: s.umtsClock,
	}
	return c
}

func umtsShortfall(w modemwire.Welcome, i int) error {
	if i >= w.UMTSCells {
		return fmt.Errorf("umts.cells[%d]: the modem has %d UMTS cells; remove the rest", i, w.UMTSCells)
	}
	return nil
}

// handleUMTS is not ok for a message that is out of turn, or is not about UMTS.
func (s *session) handleUMTS(m modemwire.Message) (ok bool) {
	switch m := m.(type) {
	case *modemwire.UMTSState:
		c := at(s.umtsCells, m.Cell)
		return c != nil && c.changeState(m.State)
	case *modemwire.UMTSTick:
		c := at(s.umtsCells, m.Cell)
		return c != nil && c.ready && c.tick(m.Frame)
	case *modemwire.BlocksDone:
		c := at(s.umtsCells, m.Cell)
		return c != nil && c.blocksDone(m)
	case *modemwire.ETWSSent:
		c := at(s.umtsCells, m.Cell)
		return c != nil && c.up && c.etwsSent(m.Tag)
	}
	return false
}

func (c *umtsCell) tick(low modemwire.UMTSFrame) (ok bool) {
	frame := cbs.UMTSFrame(low)
	if c.up {
		frame = low.Near(c.frame)
	}
	if !c.advance(time.Duration(frame-c.frame) * cbs.UMTSFrameDuration) {
		return false
	}
	if c.frame = frame; frame.SFN()%c.layout.Period != c.layout.Offset || len(c.held) == hal.MaxAhead {
		return true
	}
	c.held = append(c.held, modemwire.Blocks{Cell: c.id, Frame: low})
	m := &c.held[len(c.held)-1]
	if m.Count = c.umts.NextBlocks(c.id, frame, m.Blocks[:c.layout.Blocks]); m.Count == 0 {
		c.held = c.held[:len(c.held)-1]
		return true
	}
	if first := m.Blocks[0][:]; utra.Starts(first) {
		c.inMessage = utra.StartsCBS(first)
	}
	c.Queue(m)
	return true
}

func (c *umtsCell) blocksDone(m *modemwire.BlocksDone) (ok bool) {
	if ok = len(c.held) > 0 && c.held[0].Frame == m.Frame; ok {
		c.noteResult(m.Result)
		c.finishOldest(m.Result == modemwire.Sent)
	}
	return ok
}

func (c *umtsCell) finishOldest(sent bool) {
	oldest := &c.held[0]
	frame := oldest.Frame.Near(c.frame)
	if sent {
		c.radio.echo.Blocks(c.id, frame, oldest.Blocks[:oldest.Count])
	}
	c.held = slices.Delete(c.held, 0, 1)
	c.umts.BlocksDone(c.id, frame, sent)
}

func (c *umtsCell) setETWS(e *hal.ETWS) {
	if e == c.etws {
		return
	}
	c.tag++
	if c.etws, c.unconfirmed = e, e != nil; e == nil {
		c.Queue(&modemwire.ETWSStop{Cell: c.id})
	} else {
		c.Queue(&modemwire.ETWS{Cell: c.id, Tag: c.tag, ETWS: *e})
	}
}

// etwsSent ignores the tag of a notification that has been replaced since.
func (c *umtsCell) etwsSent(tag uint8) (ok bool) {
	c.settled = c.age
	if c.unconfirmed && tag == c.tag {
		c.unconfirmed = false
		c.radio.echo.ETWS(c.id, c.frame, c.etws)
		c.umts.ETWSSent(c.id, c.etws)
	}
	return true
}

func (c *umtsCell) overdue() bool { return c.unconfirmed || len(c.held) > 0 }

// onAir leaves out the Schedule Messages, which even an idle cell sends.
func (c *umtsCell) onAir() bool { return c.etws != nil || c.inMessage }

func (c *umtsCell) abandon() {
	for len(c.held) > 0 {
		c.finishOldest(false)
	}
	c.etws, c.unconfirmed, c.inMessage = nil, false, false
}
