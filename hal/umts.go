package hal

import "github.com/tocsin/tocsin/cbs"

// UMTSRadio is a driver that serves UMTS cells too.
type UMTSRadio interface {
	Radio

	// SetUMTSHost names the host of the UMTS cells. If the driver was given any,
	// it must be called before Run.
	SetUMTSHost(UMTSHost)

	// SetETWS puts a primary notification on air in a UMTS cell, in place of any
	// other; nil stops it. It is a standing state, as SetPrimary's is.
	SetETWS(cell Cell, e *ETWS)
}

// UMTSCell is what a driver needs to know of a UMTS cell.
type UMTSCell struct {
	ARFCN uint16
	CTCH  cbs.CTCH
}

// UMTSHost schedules UMTS cells.
type UMTSHost interface {
	Host

	// NextBlocks is called once as each CTCH occasion of a cell that is up falls
	// due. It fills in the first n blocks, of which there are the cell's
	// CTCH.Blocks or more. The host counts an occasion that it is never asked for
	// as missed.
	NextBlocks(cell Cell, frame cbs.UMTSFrame, blocks []cbs.FACHBlock) (n int)

	// BlocksDone says, exactly once and in order for each occasion that was given
	// blocks, whether all of them went on air. A driver holds at most MaxAhead
	// occasions of a cell.
	BlocksDone(cell Cell, frame cbs.UMTSFrame, sent bool)

	// ETWSSent says that the notification set last in a cell has been paged.
	ETWSSent(cell Cell, e *ETWS)
}

// ETWS is a UMTS primary notification in each form that a radio sends. It does
// not change once it is set.
type ETWS struct {
	// Reference and Type are for handsets in a call. Their message (TS 25.331
	// 8.1.17) needs each one's integrity key, so the radio must encode it.
	Reference cbs.Reference
	Type      cbs.WarningType

	// Paging is a PAGING TYPE 1 message with no paging record. Every frame is some
	// handset's paging occasion, so it goes in all, with every paging indicator
	// set. A radio with handsets to page adds the fields to its own message.
	Paging [8]byte

	// Change is the SYSTEM INFORMATION CHANGE INDICATION for handsets in CELL_FACH,
	// with MIB value tag 1. A radio whose tag is t adds 2(t-1) to the first octet.
	Change [8]byte
}
