package scenario

import (
	"context"
	"errors"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
)

// The radios start just before their frame numbers wrap.
const (
	firstGSM  = cbs.GSMFrame(cbs.Hyperframe - 3*cbs.SlotFrames)
	firstLTE  = cbs.LTEFrame(1020)
	firstUMTS = cbs.UMTSFrame(cbs.UMTSCycle - 96)
)

// radio is a hal.UMTSRadio with a baseband for each cell, so that each can fail alone.
type radio struct {
	*world
	cells []*cell // GSM, then LTE, then UMTS
	umts  []*cell
	deaf  bool // it loses all that it sends
}

type cell struct {
	*radio
	index    hal.Cell
	config   baseband.Config
	baseband *baseband.Baseband // nil while it is down
	since    time.Duration      // the world's time at the baseband's 0
	primary  *hal.Primary
	etws     *hal.ETWS
}

func (r *radio) fit(gsm []hal.GSMCell, lte []hal.LTECell, umts []hal.UMTSCell) {
	for i := range gsm {
		r.cells = append(r.cells, &cell{radio: r, index: hal.Cell(i), config: baseband.Config{GSM: gsm[i : i+1]}})
	}
	for i := range lte {
		r.cells = append(r.cells, &cell{radio: r, index: hal.Cell(i), config: baseband.Config{LTE: lte[i : i+1]}})
	}
	for i := range umts {
		r.umts = append(r.umts, &cell{radio: r, index: hal.Cell(i), config: baseband.Config{UMTS: umts[i : i+1]}})
	}
	r.cells = append(r.cells, r.umts...)
}

func (*radio) Run(context.Context, hal.GSMHost, hal.LTEHost) error { panic("the world runs it") }
func (*radio) Health() hal.Health                                  { return hal.Health{} }

func (r *radio) SetPrimary(index hal.Cell, p *hal.Primary) {
	c := r.cells[index]
	if c.primary = p; c.baseband != nil {
		c.baseband.SetPrimary(0, p)
	}
}

func (*radio) SetUMTSHost(hal.UMTSHost) {}

func (r *radio) SetETWS(index hal.Cell, e *hal.ETWS) {
	c := r.umts[index]
	if c.etws = e; c.baseband != nil {
		c.baseband.SetETWS(0, e)
	}
}

func (r *radio) Cancel(slot hal.Slot) {
	c := r.cells[slot.Cell]
	slot.Cell = 0
	c.baseband.Cancel(slot)
}

// advance catches up with the world's time, which has moved on by elapsed.
func (r *radio) advance(elapsed time.Duration) {
	for _, c := range r.cells {
		if c.baseband != nil {
			c.baseband.Advance(r.now() - c.since)
		}
	}
	for _, n := range r.nodes() {
		if n.Tick(elapsed); n.NeedsNewLinks() {
			r.onDrop(n)
			n.LinksDropped()
		}
	}
}

// stall stops the process. What waits in its sockets may run before its radio does.
func (r *radio) stall(d time.Duration, waiting ...func()) {
	time.Sleep(d)
	for _, c := range r.cells {
		if c.baseband != nil {
			c.baseband.Skip(r.now() - c.since)
		}
	}
	for _, f := range waiting {
		f()
	}
	r.advance(d)
}

// up starts a cell where its frame clock would have come to.
func (c *cell) up() {
	frames := gsmFrames(c.now())
	c.config.FirstGSM, c.config.FirstLTE = firstGSM.Add(frames), firstLTE+cbs.LTEFrame(c.now()/cbs.LTEFrameDuration)
	c.config.FirstUMTS = firstUMTS + cbs.UMTSFrame(c.now()/cbs.UMTSFrameDuration)
	c.config.Send = func(datagram []byte) bool {
		if !c.deaf {
			c.onAir(datagram)
		}
		return !c.deaf
	}
	var err error
	if c.baseband, err = baseband.New(c.config); err != nil {
		c.Fatal(err)
	}
	if c.config.LTE != nil {
		c.since = c.now().Truncate(cbs.LTEFrameDuration)
		c.baseband.Start(nil, c)
		return
	}
	if c.config.UMTS != nil {
		c.since = c.now().Truncate(cbs.UMTSFrameDuration)
		c.baseband.SetUMTSHost(c)
		c.baseband.SetETWS(0, c.etws)
		c.baseband.Start(nil, nil)
		return
	}
	c.since = cbs.GSMDuration(int64(frames))
	c.baseband.SetPrimary(0, c.primary)
	c.baseband.Start(c, nil)
}

// gsmFrames is the number of frames in d, to the nearest.
func gsmFrames(d time.Duration) int {
	return int((d*26 + 60*time.Millisecond) / (120 * time.Millisecond))
}

func (c *cell) stop() {
	if c.baseband != nil {
		c.baseband.Stop()
		c.baseband = nil
	}
}

func (c *cell) down() {
	c.stop()
	c.host().CellDown(c.index, errors.New("the test took it down"))
}

// A cell is its baseband's host, and passes each call on under its own index.

func (c *cell) host() hal.Host {
	switch {
	case c.config.LTE != nil:
		return c.enb
	case c.config.UMTS != nil:
		return c.rnc
	default:
		return c.bsc
	}
}

func (c *cell) Tick(time.Duration)                     {}
func (c *cell) CellDown(hal.Cell, error)               {}
func (c *cell) Load(hal.Cell, cbs.Channel, hal.Load)   {}
func (c *cell) CellUp(hal.Cell)                        { c.host().CellUp(c.index) }
func (c *cell) PrimarySent(_ hal.Cell, p *hal.Primary) { c.bsc.PrimarySent(c.index, p) }

func (c *cell) NextPage(due hal.Slot, page *cbs.AirPage) (hal.Slot, bool) {
	due.Cell = c.index
	slot, ok := c.bsc.NextPage(due, page)
	slot.Cell = 0
	return slot, ok
}

func (c *cell) UsefulOctets(slot hal.Slot, page *cbs.AirPage) int {
	slot.Cell = c.index
	return c.bsc.UsefulOctets(slot, page)
}

func (c *cell) Proposes() bool                              { return c.bsc.Proposes() }
func (c *cell) Wakes(hal.Cell) bool                         { return c.bsc.Wakes(c.index) }
func (c *cell) NextCopy(_ hal.Cell, page *cbs.AirPage) bool { return c.bsc.NextCopy(c.index, page) }

func (c *cell) PageDone(slot hal.Slot, sent bool) {
	slot.Cell = c.index
	c.bsc.PageDone(slot, sent)
}

func (c *cell) NextPlan(_ hal.Cell, frame cbs.LTEFrame) hal.Plan {
	return c.enb.NextPlan(c.index, frame)
}

func (c *cell) PlanDone(_ hal.Cell, frame cbs.LTEFrame, sent bool) {
	c.enb.PlanDone(c.index, frame, sent)
}

func (c *cell) NextBlocks(_ hal.Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) int {
	return c.rnc.NextBlocks(c.index, frame, blocks)
}

func (c *cell) BlocksDone(_ hal.Cell, frame cbs.UMTSFrame, sent bool) {
	c.rnc.BlocksDone(c.index, frame, sent)
}

func (c *cell) ETWSSent(_ hal.Cell, e *hal.ETWS) { c.rnc.ETWSSent(c.index, e) }
