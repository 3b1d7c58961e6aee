package baseband

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// CBCHFrame is the frame of each multiframe in which a cell's CBCH block starts.
// The CBCH takes the place of SDCCH 2 (TS 45.002 7, tables 3 and 4).
func CBCHFrame(c cbs.CCCH) int {
	if c.Combined {
		return 32
	}
	return 8
}

// BlocksPerPage is the blocks of a slot, and of a whole page.
const BlocksPerPage = 4

// Block types (TS 44.012 3.3.1).
const (
	firstBlock    = 0x20
	scheduleBlock = 0x28
	nullBlock     = 0x2f
	lastBlockBit  = 0x10
)

// A Shortener is a hal.GSMHost whose pages may end before their fourth block.
type Shortener interface {
	// UsefulOctets is how much has to go on air of a page that NextPage has just
	// given, with its header.
	UsefulOctets(slot hal.Slot, page *cbs.AirPage) int
}

// Blocks is the number of blocks in which to send a page that host has just given.
func Blocks(host hal.GSMHost, slot hal.Slot, page *cbs.AirPage) int {
	const payload = blockSize - 1
	if s, ok := host.(Shortener); ok {
		return (s.UsefulOctets(slot, page) + payload - 1) / payload
	}
	return BlocksPerPage
}

// CBCHBlock is the nth block of a slot whose page takes so many. The rest are null
// blocks.
func CBCHBlock(page *cbs.AirPage, blocks, n int) (block [blockSize]byte) {
	if n >= blocks {
		block = filled()
		block[0] = nullBlock
		return block
	}
	block[0] = firstBlock + byte(n)
	if n == 0 && page.Schedule {
		block[0] = scheduleBlock
	}
	if n == blocks-1 {
		block[0] |= lastBlockBit
	}
	copy(block[1:], page.Octets[n*(blockSize-1):])
	return block
}

func (c *gsmCell) sendCBCH(host hal.GSMHost, frame cbs.GSMFrame) {
	if !c.CBCH || int(frame%cbs.Multiframe) != CBCHFrame(c.CCCH) {
		return
	}
	for i := range c.channels {
		c.channels[i].drop(host, func(p *heldPage) bool { return p.cancelled })
	}
	tb := int(frame % cbs.SlotFrames / cbs.Multiframe) // TS 45.002 6.5.4
	channel, n := cbs.Channel(tb/BlocksPerPage), tb%BlocksPerPage
	if channel == cbs.Extended && !c.Extended {
		return
	}
	ch := &c.channels[channel]
	slot := hal.Slot{Cell: c.id, Channel: channel, Frame: frame.Add(-CBCHFrame(c.CCCH) - n*cbs.Multiframe)}
	if n == 0 {
		ch.ask(host, slot)
	}

	c.air.Lock()
	if n == 0 {
		ch.begin(slot)
	}
	blocks := 0
	if ch.sending {
		blocks = ch.current.blocks
	}
	block := CBCHBlock(&ch.current.page, blocks, n)
	sent := c.air.send(c.sdcchHeader(gsmtap.CBCH, frame), block[:])
	c.air.Unlock()

	if !sent || n == blocks-1 {
		ch.finish(host, sent)
	}
}

// cbch holds the pages of one channel.
type cbch struct {
	air     *air
	current heldPage
	sending bool
	offered cbs.AirPage // what NextPage fills in

	// Under air's lock.
	held   []heldPage
	asking bool
	early  []hal.Slot // cancelled while asking, when the host may have given a page that is not yet held
}

type heldPage struct {
	slot      hal.Slot
	page      cbs.AirPage
	blocks    int
	cancelled bool
}

func (ch *cbch) find(slot hal.Slot) int {
	return slices.IndexFunc(ch.held, func(p heldPage) bool { return p.slot == slot && !p.cancelled })
}

func (ch *cbch) cancel(slot hal.Slot) {
	ch.air.Lock()
	defer ch.air.Unlock()
	if i := ch.find(slot); i >= 0 {
		ch.held[i].cancelled = true
	} else if ch.asking {
		ch.early = append(ch.early, slot)
	}
}

// ask takes all the pages that the host has to give.
func (ch *cbch) ask(host hal.GSMHost, due hal.Slot) {
	for {
		ch.air.Lock()
		ch.asking, ch.early = true, ch.early[:0]
		ch.air.Unlock()

		ch.offered = cbs.AirPage{}
		slot, ok := host.NextPage(due, &ch.offered)
		p := heldPage{slot: slot, page: ch.offered}
		if ok {
			p.blocks = Blocks(host, slot, &ch.offered)
		}

		ch.air.Lock()
		ch.asking = false
		ahead := slot.Frame.Sub(due.Frame)
		keep := ok && ahead >= 0 && ahead%cbs.SlotFrames == 0 && len(ch.held) < hal.MaxAhead &&
			ch.find(slot) < 0 && !slices.Contains(ch.early, slot)
		if keep {
			ch.held = append(ch.held, p)
		}
		ch.air.Unlock()

		if !ok {
			return
		}
		if !keep {
			host.PageDone(slot, false)
		}
	}
}

// begin takes the slot's page, if there is one, out of Cancel's reach.
func (ch *cbch) begin(slot hal.Slot) {
	if i := ch.find(slot); i >= 0 {
		ch.current, ch.sending = ch.held[i], true
		ch.held = slices.Delete(ch.held, i, i+1)
	}
}

func (ch *cbch) finish(host hal.GSMHost, sent bool) {
	if ch.sending {
		ch.sending = false
		host.PageDone(ch.current.slot, sent)
	}
}

// abandon gives up the page being sent, and those held for the missed slots.
func (ch *cbch) abandon(host hal.GSMHost, missed func(hal.Slot) bool) {
	ch.finish(host, false)
	ch.drop(host, func(p *heldPage) bool { return missed(p.slot) })
}

// drop reports the held pages that match as not sent.
func (ch *cbch) drop(host hal.GSMHost, match func(*heldPage) bool) {
	// Only this goroutine adds and removes pages, so i stays good while unlocked.
	for i := 0; i < len(ch.held); {
		ch.air.Lock()
		slot, matched := ch.held[i].slot, match(&ch.held[i])
		if matched {
			ch.held = slices.Delete(ch.held, i, i+1)
		} else {
			i++
		}
		ch.air.Unlock()
		if matched {
			host.PageDone(slot, false)
		}
	}
}
