package baseband

import (
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// blockSize is the length of a block on any GSM control channel (TS 44.004 7).
const blockSize = 23

// filled is a block of nothing but fill (TS 44.006 5.2).
func filled() (block [blockSize]byte) {
	for i := range block {
		block[i] = 0x2b
	}
	return block
}

// gsmCells runs the GSM cells, which share a frame clock. It counts frames
// without wrapping.
type gsmCells struct {
	ticker
	air         *air
	host        hal.GSMHost
	cells       []*gsmCell
	first, next int64
}

func (g *gsmCells) start(host hal.GSMHost) {
	g.host = host
	for _, c := range g.cells {
		if p, ok := host.(Proposer); ok && p.Proposes() {
			c.proposal.host = p
		}
		host.CellUp(c.id)
	}
	g.seek(g.first)
}

func (g *gsmCells) timeOf(frame int64) time.Duration { return cbs.GSMDuration(frame - g.first) }

// frameAfter is the first frame that starts later than t.
func (g *gsmCells) frameAfter(t time.Duration) int64 {
	frame := g.first + 26*int64(t/cbs.GSMDuration(26))
	for g.timeOf(frame) <= t {
		frame++
	}
	return frame
}

func (g *gsmCells) due() time.Duration {
	if len(g.cells) == 0 {
		return never
	}
	return g.timeOf(g.next)
}

// seek finds the first frame, from the given one on, in which a cell has a block.
func (g *gsmCells) seek(from int64) {
	if len(g.cells) == 0 {
		return
	}
	var busy frameSet
	g.air.Lock()
	for _, c := range g.cells {
		busy |= c.busyFrames()
	}
	g.air.Unlock()
	for g.next = from; !busy.has(int(g.next % cbs.Multiframe)); {
		g.next++
	}
}

func (g *gsmCells) step() {
	g.tick(g.host, g.due())
	frame := cbs.GSMFrame(g.next % cbs.Hyperframe)
	for _, c := range g.cells {
		c.sendPaging(g.host, frame)
		c.sendCBCH(g.host, frame)
		c.sendSACCH(frame)
	}
	g.seek(g.next + 1)
}

func (g *gsmCells) skip(now time.Duration) {
	if g.due() > now {
		return
	}
	g.seek(g.frameAfter(now))
	for _, c := range g.cells {
		// The first slot that can still be sent whole starts here or later.
		from := cbs.GSMFrame(g.next % cbs.Hyperframe).Add(-CBCHFrame(c.CCCH))
		for i := range c.channels {
			c.channels[i].abandon(g.host, func(s hal.Slot) bool { return s.Frame.Sub(from) < 0 })
		}
	}
	g.tick(g.host, now)
}

func (g *gsmCells) stop() {
	for _, c := range g.cells {
		for i := range c.channels {
			c.channels[i].abandon(g.host, func(hal.Slot) bool { return true })
		}
	}
}

// frameSet is a set of places in a multiframe.
type frameSet uint64

func (s frameSet) has(place int) bool { return s>>place&1 != 0 }

type gsmCell struct {
	hal.GSMCell
	air      *air
	id       hal.Cell
	channels [2]cbch
	primary  primary
	link     lapdm
	proposal proposal
}

func newGSMCell(a *air, id hal.Cell, cell hal.GSMCell) *gsmCell {
	return &gsmCell{GSMCell: cell, air: a, id: id, channels: [2]cbch{{air: a}, {air: a}}}
}

// busyFrames always has the CBCH's place, so that a cell with no CBCH ticks too.
func (c *gsmCell) busyFrames() frameSet {
	busy := frameSet(1) << CBCHFrame(c.CCCH)
	if c.proposal.host != nil {
		busy |= 1 << sacchFrame(c.CCCH)
	}
	if c.primary.Primary != nil || c.proposal.host != nil {
		for _, place := range pagingFrames(c.CCCH) {
			busy |= 1 << place
		}
	}
	return busy
}

// sdcchHeader is for the timeslot that holds the cell's SDCCHs, and so its CBCH.
func (c *gsmCell) sdcchHeader(channel gsmtap.Channel, frame cbs.GSMFrame) gsmtap.Header {
	h := gsmtap.Header{Channel: channel, ARFCN: c.ARFCN, Frame: uint32(frame)}
	if !c.CCCH.Combined {
		h.Timeslot = 1
	}
	return h
}
