package baseband

import (
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// A Proposer is a hal.GSMHost that may follow the 2008 proposal for ETWS, which
// docs/gsm.md describes.
type Proposer interface {
	// Proposes is asked once. If it says no, the others are never called.
	Proposes() bool

	// Wakes is called for each paging block, and says whether its page mode is to
	// send handsets to the CBCH.
	Wakes(cell hal.Cell) bool

	// NextCopy fills in a page for handsets in a call, when their link is free.
	NextCopy(cell hal.Cell, page *cbs.AirPage) (ok bool)
}

// proposal is a cell's part in it, with one made-up call that stands for all.
type proposal struct {
	host Proposer // nil if it has none
	page cbs.AirPage
	sms  []byte // what is left to send
	sent uint8  // frames of this SMS
}

// sameAsBefore is page mode 3 (TS 44.018 10.5.2.26).
const sameAsBefore = 3

// emptyPaging is a PAGING REQUEST TYPE 1 for nobody (TS 44.018 9.1.22).
func emptyPaging() [blockSize]byte {
	block := filled()
	copy(block[:], "\x15\x06\x21\x00\x01\xf0")
	return block
}

// sacchFrame is where the SACCH block of SDCCH 0 starts, in every second
// multiframe (TS 45.002 7, tables 3 and 4).
func sacchFrame(c cbs.CCCH) int {
	if c.Combined {
		return 42
	}
	return 32
}

// smsHeader puts a page in an SMS for the SIM. The proposal gives no coding, so
// this is an ordinary SIM data download, from nobody.
const smsHeader = "\x09\x01\x6d" + // CP-DATA of 109 octets (TS 24.011 7.2.1)
	"\x01\x00\x02\x81\xf0\x00\x66" + // RP-DATA from service centre 0, of 102 octets (7.3.1.1)
	"\x04\x01\x81\xf0" + // SMS-DELIVER from 0 (TS 23.040 9.2.2.1)
	"\x7f\xf6" + // SIM data download, in 8 bits and class 2
	"\x80\x10\x10\x00\x00\x00\x00" + // a fixed time stamp, as the radio has no calendar
	"\x58" // 88 octets

// sendSACCH sends the next LAPDm frame on SAPI 3: a SABM, and then the I frames of
// one SMS (TS 44.006 5.4.1, 5.8.5). It takes each to be acknowledged in time.
func (c *gsmCell) sendSACCH(frame cbs.GSMFrame) {
	const (
		address = 3<<2 | 0x03 // a command from the network
		sabm    = 0x3f
		header  = 5 // layer 1's two octets, and LAPDm's three
	)
	p := &c.proposal
	if p.host == nil || int(frame%(2*cbs.Multiframe)) != sacchFrame(c.CCCH) {
		return
	}
	if len(p.sms) == 0 {
		if !p.host.NextCopy(c.id, &p.page) {
			return
		}
		p.sms, p.sent = slices.Concat([]byte(smsHeader), p.page.Octets[:]), 0
	}
	block, control, n := filled(), byte(sabm), 0
	if p.sent > 0 {
		control, n = (p.sent-1)<<1, copy(block[header:], p.sms)
	}
	copy(block[:], []byte{0, 0, address, control, lengthIndicator(n, n > 0 && n < len(p.sms))})

	c.air.Lock()
	defer c.air.Unlock()
	if c.air.send(c.sdcchHeader(gsmtap.SACCH, frame), block[:]) {
		p.sms, p.sent = p.sms[n:], p.sent+1
	}
}
