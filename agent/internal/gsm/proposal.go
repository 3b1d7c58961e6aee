package gsm

import (
	"slices"

	"github.com/tocsin/tocsin/agent/internal/ran/controller"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/baseband"
	"github.com/tocsin/tocsin/sched/cbch"
)

// The 2008 proposal for ETWS, which docs/gsm.md describes.

var _ baseband.Proposer = (*BSC)(nil)

// wakeCycles is the proposal's "several DRX periods": as many paging cycles as the
// standard's notification takes.
const wakeCycles = 4

// An alert is what is left to do for an ETWS message, besides its broadcasts.
type alert struct {
	channel   *channel
	message   *controller.Message
	broadcast *cbch.Broadcast
	blocks    int // paging blocks still to mark
	copied    int // pages given to handsets in a call
}

// alert repeats a new message until a handset woken by the last paging block has
// had all of it.
func (c *cell) alert(ch *channel, m *controller.Message, b *cbch.Broadcast) {
	multiframes, blocks := wakeCycles*c.ccch.Multiframes, 9
	if c.ccch.Combined {
		blocks = 3
	}
	frames, perBroadcast := multiframes*cbs.Multiframe, m.Pages*cbs.SlotFrames
	b.Rush(uint32(1 + (frames+perBroadcast-1)/perBroadcast))
	c.alerts = append(c.standing(), alert{channel: ch, message: m, broadcast: b, blocks: multiframes * (blocks - c.ccch.GrantBlocks)})
}

// standing drops the alerts that are done or whose message was stopped. A message
// that has had all its broadcasts keeps its alert, as an SMS is slower than a page.
func (c *cell) standing() []alert {
	c.alerts = slices.DeleteFunc(c.alerts, func(a alert) bool {
		airing := a.channel.messages.Find(a.message.Reference)
		stopped := airing == nil || airing.Message != a.message || !airing.Runs() && !a.broadcast.Finished()
		return stopped || a.blocks == 0 && a.copied == a.message.Pages
	})
	return c.alerts
}

// Proposes implements baseband.Proposer.
func (b *BSC) Proposes() bool { return b.proposes }

// Wakes implements baseband.Proposer.
func (b *BSC) Wakes(index hal.Cell) (wakes bool) {
	b.Lock()
	defer b.Unlock()
	alerts := b.cells[index].standing()
	for i := range alerts {
		if alerts[i].blocks > 0 {
			alerts[i].blocks--
			wakes = true
		}
	}
	return wakes
}

// NextCopy implements baseband.Proposer. A copy is no broadcast, and is not counted.
func (b *BSC) NextCopy(index hal.Cell, page *cbs.AirPage) (ok bool) {
	b.Lock()
	defer b.Unlock()
	alerts := b.cells[index].standing()
	for i := range alerts {
		if a, m := &alerts[i], alerts[i].broadcast; a.copied < len(m.Pages) {
			header := [pageHeader]byte{byte(m.Serial >> 8), byte(m.Serial), byte(m.ID >> 8), byte(m.ID), byte(m.DCS), byte((a.copied+1)<<4 | len(m.Pages))}
			copy(page.Octets[:], header[:])
			copy(page.Octets[pageHeader:], m.Pages[a.copied].Content[:])
			a.copied++
			return true
		}
	}
	return false
}
