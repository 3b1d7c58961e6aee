// Package handset is a model of the phone that a warning is for.
//
// It sees only what went on air, as GSMTAP datagrams, and follows the handset's
// side of the specifications, so it misses whatever a real one would: a SIB that
// nobody was paged for, a segment outside its window, a page in a slot that the
// schedule called free. It shares no timing code with the schedulers that it
// judges. It has no clock, goroutine or I/O, and is not safe for concurrent use.
package handset

import (
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/utra"
)

// Radio is a radio access technology.
type Radio string

// The radios.
const (
	GSM  Radio = "GSM"
	UMTS Radio = "UMTS"
	LTE  Radio = "LTE"
)

// Cell names a cell as GSMTAP does.
type Cell struct {
	Radio Radio
	ARFCN uint32
}

func (c Cell) String() string { return fmt.Sprintf("%s ARFCN %d", c.Radio, c.ARFCN) }

// Options describe a handset. The zero value hears every cell and every paging
// block, and never sleeps.
type Options struct {
	// Radio and ARFCNs, if set, narrow the cells that it hears.
	Radio  Radio
	ARFCNs []uint32

	// Repeats reports every reception of a message, and not only the first.
	Repeats bool

	// Wants is the search list (TS 23.041 9.4.1.2.2); nil wants everything.
	Wants func(cbs.MessageID) bool

	// DRX sleeps through the CBCH slots and CTCH occasions that a Schedule Message lets it skip.
	DRX bool

	// PagingGroup, if set, is the only GSM paging that it reads.
	PagingGroup *PagingGroup

	// InCall is a GSM or UMTS handset in a call, which hears its dedicated channel
	// and neither paging nor cell broadcast.
	InCall bool

	// Proposal is a GSM handset that follows the 2008 proposal for ETWS. It reads the
	// CBCH, all of it, only after page mode "same as before"; in a call, it takes
	// pages from SMS for its SIM.
	Proposal bool

	// OnFACH is a UMTS handset in CELL_FACH, which hears the BCCH and neither
	// paging nor the CTCH.
	OnFACH bool

	// PagingFrame, if set, is the only UMTS paging that it reads.
	PagingFrame *PagingFrame

	// PagingOccasion, if set, is the only LTE paging that it reads.
	PagingOccasion *PagingOccasion

	// Arriving is a handset that has just entered its LTE cells, and so looks for
	// warnings in the first SIB1 without being paged (TS 36.331 5.2.2.4).
	Arriving bool

	// OnSlot, if set, is told of each GSM page and Schedule Message that it reads.
	OnSlot func(Slot)

	// OnCTCHSchedule, if set, is told of each BMC Schedule Message that it reads.
	OnCTCHSchedule func(cell Cell, frame uint32, s *utra.Schedule)
}

// Counts say what a handset has done, over all its cells.
type Counts struct {
	SlotsRead   int // CBCH slots, and CTCH occasions in a schedule
	SlotsSlept  int
	BlocksSlept int // after the last block of a short page
	Schedules   int // Schedule Messages read
	Paged       int // LTE warning indications heard
	Repeats     int // receptions of a message that was shown already
	Untimed     int // warning SIBs taken whatever their paging and window
	Unawaited   int // warning SIBs that it was not listening for

	// These are faults of the network, unless datagrams were lost.
	BrokenPages   int // CBCH pages that lacked a block
	StalePNI      int // primary notifications that changed under one PNI
	Unscheduled   int // warning SIBs outside the window that the latest SIB1 gave
	LatePrimaries int // SIB10s discarded, as their text had come first
	Unannounced   int // CTCH blocks and messages that SIB5 or the schedule ruled out
}

// What a handset keeps; past each limit, the oldest goes.
const (
	maxCells   = 512
	maxShown   = 8192
	maxPartial = 256 // unfinished messages on one channel
)

// Handset is one phone.
type Handset struct {
	options Options
	counts  Counts
	gsm     recent[uint32, gsmCell]
	umts    recent[uint32, trafficChannel]
	lte     recent[uint32, lteCell]
	shown   recent[shownKey, struct{}]
	alerts  []Alert // of the datagram in hand
}

type gsmCell struct {
	channels [2]cbch
	primary  primarySegments
	proposal proposal
	lapdm    []byte // the dedicated channel's message so far
}

// shownKey tracks an ETWS primary apart from its secondary (TS 23.041 8.2).
type shownKey struct {
	cbs.Reference
	primary bool
}

// New switches a handset on.
func New(o Options) *Handset { return &Handset{options: o} }

// Counts returns the totals so far.
func (h *Handset) Counts() Counts { return h.counts }

// Receive takes the next GSMTAP datagram, and returns the alerts that it
// completes. It keeps no part of the datagram. An error means malformed octets,
// after which the handset carries on.
func (h *Handset) Receive(datagram []byte) ([]Alert, error) {
	header, payload, err := gsmtap.Parse(datagram)
	if err != nil {
		return nil, err
	}
	return h.Hear(NewMessage(header, payload))
}

// Hear is Receive for a message in any framing.
func (h *Handset) Hear(m Message) (_ []Alert, err error) {
	if !h.Hears(m) {
		return nil, nil
	}
	h.alerts = nil
	frame := cbs.GSMFrame(m.Frame % cbs.Hyperframe)
	subframe := cbs.LTEFrame(m.Frame).Subframe(int(m.Subframe))
	switch m.Channel {
	case gsmtap.CBCH:
		err = h.receiveCBCH(m.Cell, frame, m.Payload)
	case gsmtap.PCH:
		err = h.receivePCH(m.Cell, m.Timeslot, frame, m.Payload)
	case gsmtap.SDCCH:
		if m.Layer3 {
			h.receiveLayer3(m.Payload)
		} else {
			err = h.receiveSDCCH(m.Cell, m.Payload)
		}
	case gsmtap.SACCH:
		err = h.receiveSACCH(m.Cell, m.Payload)
	case gsmtap.BCCH:
		err = h.receiveBCCH(m.Cell, subframe, m.Untimed, m.Payload)
	case gsmtap.PCCH:
		err = h.receivePCCH(m.Cell, subframe, m.Payload)
	default:
		err = h.receiveUMTS(m)
	}
	if err != nil {
		err = fmt.Errorf("%v, frame %d: %w", m.Cell, m.Frame, err)
	}
	for i := range h.alerts {
		h.alerts[i].Cell, h.alerts[i].Frame = m.Cell, m.Frame
	}
	return h.alerts, err
}

func (h *Handset) wants(id cbs.MessageID) bool {
	return h.options.Wants == nil || h.options.Wants(id)
}

// deliver shows a message once, whichever cell or radio brings it again. On LTE
// it discards a primary notification that follows its text (TS 23.041 9.1.3.4.4).
func (h *Handset) deliver(a Alert) {
	if !h.wants(a.ID) {
		return
	}
	key := shownKey{a.Reference, a.Primary != nil}
	if a.Bearer == SIB10 && !h.shown.has(key) && h.shown.has(shownKey{Reference: a.Reference}) {
		h.counts.LatePrimaries++
		return
	}
	if a.Repeat = h.shown.has(key); a.Repeat {
		h.counts.Repeats++
	}
	h.shown.at(key, maxShown)
	if !a.Repeat || h.options.Repeats {
		h.alerts = append(h.alerts, a)
	}
}
