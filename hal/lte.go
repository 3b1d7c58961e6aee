package hal

import "github.com/tocsin/tocsin/cbs"

// LTECell is what a driver needs to know of an LTE cell.
type LTECell struct {
	ARFCN  uint16
	ECGI   cbs.ECGI
	TAC    cbs.TAC
	PLMNs  []cbs.PLMN // as SIB1 lists them, ECGI's first
	Timing cbs.LTETiming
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
	// At is the window's first usable subframe. A radio may repeat the message
	// in the rest of the window.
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
