package hal

import "github.com/tocsin/tocsin/cbs"

// GSMCell is what a driver needs to know of a GSM cell.
type GSMCell struct {
	ARFCN    uint16
	CBCH     bool // false for a cell that can send primary notifications only
	Extended bool // has the extended CBCH too
	CCCH     cbs.CCCH
}

// Slot is one page's turn on a CBCH.
type Slot struct {
	Cell    Cell
	Channel cbs.Channel
	// Frame starts the first of the slot's four multiframes: modulo
	// cbs.SlotFrames, it is the channel's Offset.
	Frame cbs.GSMFrame
}

// MaxAhead is the most pages of one channel that a host has with the driver.
const MaxAhead = 16

// GSMHost schedules GSM cells.
type GSMHost interface {
	Host

	// NextPage is called as each slot of a cell that is up falls due, again and
	// again until it is not ok. It fills in a page and returns the page's slot: the
	// due one, or a later one after an underflow. A slot given no page carries
	// null blocks. The host counts a slot that it is never asked for as missed.
	NextPage(due Slot, page *cbs.AirPage) (slot Slot, ok bool)

	// PageDone says, exactly once for each page, whether all of it went on air.
	PageDone(slot Slot, sent bool)

	// Load passes on a CBCH load indication.
	Load(cell Cell, channel cbs.Channel, load Load)

	// PrimarySent says that the notification set last in a cell is on air.
	PrimarySent(cell Cell, p *Primary)
}

// Load is a CBCH load indication (TS 48.058 9.3.43). An underflow asks for
// pages for so many slots at once; an overflow for none in so many slots.
type Load struct {
	Overflow bool
	Slots    int // 1 to 15
}

// Primary is an ETWS primary notification in each form that a radio sends.
// It does not change once it is set.
type Primary struct {
	// Notification is for a radio that cuts the segments itself.
	Notification [cbs.PrimarySize]byte

	// Paging holds a PAGING REQUEST TYPE 1 block for each segment. Every paging
	// group gets them in turn, one in each of its cycles.
	Paging [4][23]byte

	// Dedicated is the APPLICATION INFORMATION message for handsets in a call.
	Dedicated [4 + cbs.PrimarySize]byte
}
