package baseband

import (
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// ccchFrames are where the CCCH's blocks start in a multiframe; a combined CCCH
// has the first three (TS 45.002 7, table 5).
var ccchFrames = [...]int{6, 12, 16, 22, 26, 32, 36, 42, 46}

const maxPagingMultiframes = 9

func checkCCCH(c cbs.CCCH) error {
	maxTimeslots, maxGrant := 4, 7
	if c.Combined {
		maxTimeslots, maxGrant = 1, 2
	}
	if c.Timeslots < 1 || c.Timeslots > maxTimeslots || c.GrantBlocks < 0 || c.GrantBlocks > maxGrant ||
		c.Multiframes < 2 || c.Multiframes > maxPagingMultiframes {
		return fmt.Errorf("CCCH %+v is none of the layouts of TS 44.018 10.5.2.11", c)
	}
	return nil
}

// pagingFrames are the CCCH's blocks that are not kept for access grants.
func pagingFrames(c cbs.CCCH) []int {
	if c.Combined {
		return ccchFrames[c.GrantBlocks:3]
	}
	return ccchFrames[c.GrantBlocks:]
}

// primary is a cell's notification and how far it has come.
type primary struct {
	*hal.Primary
	announced bool // the dedicated message is out, and the host has been told

	// segment is the next one for each paging group. It cannot be worked out from
	// the frame number, as most paging cycles do not divide the hyperframe.
	segment [maxPagingMultiframes][len(ccchFrames)]uint8
}

func (c *gsmCell) setPrimary(p *hal.Primary) {
	c.air.Lock()
	defer c.air.Unlock()
	if p != c.primary.Primary {
		c.primary = primary{Primary: p}
	}
}

func (c *gsmCell) sendPaging(host hal.GSMHost, frame cbs.GSMFrame) {
	block := slices.Index(pagingFrames(c.CCCH), int(frame%cbs.Multiframe))
	if block < 0 {
		return
	}
	var mode byte
	if c.proposal.host != nil && c.proposal.host.Wakes(c.id) {
		mode = sameAsBefore
	}
	c.air.Lock()
	p, fresh := c.primary.Primary, false
	if p == nil && mode != 0 {
		c.page(frame, emptyPaging(), mode)
	}
	if p != nil {
		// TS 45.002 6.5.3. The groups of the other CCCH timeslots go in step.
		segment := &c.primary.segment[int(frame/cbs.Multiframe)%c.CCCH.Multiframes][block]
		if c.page(frame, p.Paging[*segment], mode) {
			*segment = (*segment + 1) % uint8(len(p.Paging))
			fresh, c.primary.announced = !c.primary.announced, true
		}
	}
	if fresh {
		c.sendDedicated(frame, p.Dedicated[:])
	}
	c.air.Unlock()
	if fresh {
		host.PrimarySent(c.id, p)
	}
}

// page sends a block on every CCCH, which have timeslots 0, 2, 4 and 6 (TS 45.002 6.5.1).
func (c *gsmCell) page(frame cbs.GSMFrame, block [blockSize]byte, mode byte) bool {
	const pageModeAt = 3 // TS 44.018 9.1.22
	block[pageModeAt] |= mode
	sent := true
	for n := range c.CCCH.Timeslots {
		h := gsmtap.Header{Channel: gsmtap.PCH, ARFCN: c.ARFCN, Timeslot: uint8(2 * n), Frame: uint32(frame)}
		sent = c.air.send(h, block[:]) && sent
	}
	return sent
}

// lapdm is the sending half of a made-up call that stands for all calls in a cell.
type lapdm struct {
	sequence uint8 // N(S)
}

// sendDedicated cuts a message into I frames (TS 44.006 3, 5.8.5). They share one
// frame number, as there is no handset whose acknowledgements would pace them.
func (c *gsmCell) sendDedicated(frame cbs.GSMFrame, message []byte) {
	const (
		address = 0x03 // SAPI 0, a command from the network
		n201    = blockSize - 3
	)
	for len(message) > 0 {
		block := filled()
		n := copy(block[blockSize-n201:], message)
		message = message[n:]
		block[0], block[1], block[2] = address, c.link.sequence%8<<1, lengthIndicator(n, len(message) > 0)
		c.link.sequence++
		c.air.send(c.sdcchHeader(gsmtap.SDCCH, frame), block[:])
	}
}

// lengthIndicator is a LAPDm frame's third octet (TS 44.006 3.6).
func lengthIndicator(octets int, more bool) byte {
	if more {
		return byte(octets)<<2 | 0x03
	}
	return byte(octets)<<2 | 0x01
}
