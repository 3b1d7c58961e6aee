package hal

import "github.com/tocsin/tocsin/cbs"

// LTECell is what a driver needs to know of an LTE cell.
type LTECell struct {
	ARFCN  uint16 // in GSMTAP, which has 14 bits for it
	ECGI   cbs.ECGI
	TAC    cbs.TAC
	PLMNs  []cbs.PLMN // as SIB1 lists them, ECGI's first
	Timing cbs.LTETiming

	EARFCN   uint32 // all 18 bits; if it is 0, ARFCN is the EARFCN
	Defaults LTEDefaults
}

// LTEDefaults marks the settings of an LTECell that nobody chose. A radio that
// knows its own may use those instead, if its host is an LTEDetailHost.
type LTEDefaults struct {
	EARFCN, PagingCycle, NB, TDD, TDDConfig, OwnMessages, Window, Period bool
}

// Plan is what an LTE cell sends in one SIB1 period. The period runs from the
// SIB1 in subframe 5 of its first frame to the next period's, so a SIB is always
// listed before it is paged for or sent.
type Plan struct {
	// List is what SIB1 adds to its schedulingInfoList.
	List cbs.SIList

	// Paging goes in every paging occasion, whether or not a handset is paged.
	Paging cbs.Indications

	// SI holds an SI message for each place in List, or none.
	SI [len(cbs.SIList{})]SIMessage
}

// MaxSIMessage is the most octets in an SI message (TS 36.331 5.2.1.1).
const MaxSIMessage = 277

// SIMessage is a BCCH-DL-SCH message for one SI window.
type SIMessage struct {
	// At is a usable subframe of the window. A radio may repeat the message in
	// the rest of the window, or send it in any other of its subframes in the period.
	At cbs.Subframe

	// Octets is empty for no message. It is never written to again, so a driver
	// may keep it.
	Octets []byte
}

// LTEHost schedules LTE cells.
type LTEHost interface {
	Host

	// NextPlan is called as each SIB1 period of a cell that is up falls due; frame
	// is a multiple of cbs.SIB1Period. The host counts a period that it is never
	// asked for as missed.
	NextPlan(cell Cell, frame cbs.LTEFrame) Plan

	// PlanDone says, exactly once and in order for each plan whose List is not
	// empty, whether all of the plan went on air. A driver holds at most
	// MaxAhead plans of a cell.
	PlanDone(cell Cell, frame cbs.LTEFrame, sent bool)
}

// LTEDetailHost is an LTEHost that can use what only some radios tell. A driver
// finds it by a type assertion.
type LTEDetailHost interface {
	LTEHost

	// CellSettings may come just before CellUp, with the timing to plan by and the
	// octets of the largest SI message that the cell carries, or 0 if not known.
	CellSettings(cell Cell, timing cbs.LTETiming, siSize int)

	// PlanPartlyDone takes the place of PlanDone for a plan that went on air but
	// for what is named.
	PlanPartlyDone(cell Cell, frame cbs.LTEFrame, lost cbs.LTELoss)

	// CellUnreadable says that the radio cannot parse some of its stack's messages
	// and sends them without the warnings, or with nil that this is over.
	CellUnreadable(cell Cell, fault error)
}
