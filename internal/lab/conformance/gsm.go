package conformance

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/scenario"
)

type bsc struct{}

func (b bsc) cases() []Case {
	const unknown, used = cbsp.MessageReferenceNotIdentified, cbsp.MessageReferenceAlreadyUsed
	return []Case{
		{"keep-alive", "48.049 7.7a", "KEEP-ALIVE is answered", nothing, b.keepAlive},
		{"write", "48.049 7.2", "A write to a CGI succeeds", nothing, writtenIn(theCell)},
		{"write-lac-ci", "48.049 8.2.6", "A cell may be named by LAC and CI", nothing, writtenIn(byLACAndCI)},
		{"write-ci", "48.049 8.2.6", "A cell may be named by CI", disruption, writtenIn(byCI)},
		{"write-lai", "48.049 8.2.6", "Cells may be named by LAI", disruption, writtenIn(byLAI)},
		{"write-lac", "48.049 8.2.6", "Cells may be named by LAC", disruption, writtenIn(byLAC)},
		{"write-all", "48.049 8.2.6", "A write may be for all cells", disruption, writtenIn(everywhere)},
		{"unknown-cell", "23.041 9.2.2", "An unknown cell fails alone", nothing, foreignCellFailsAlone(cbsp.CellIdentityNotValid)},
		{"pages", "23.041 9.3.4", "A message may have 15 pages", nothing, longestIsTaken},
		{"categories", "23.041 9.3.7", "High and background messages are taken", nothing, categoriesAreTaken},
		{"capacity", "23.041 9.3.16", "More pages than slots are refused", nothing, b.overloadIsRefused},
		{"duplicate", "23.041 9.2.2", "A running message cannot be written again", nothing, duplicateIsRefused(used)},
		{"update-number", "23.041 9.2.2", "Nor can it with another update number", nothing, updateNeedsReplace(used)},
		{"replace", "23.041 9.2.2", "A replace ends the old message", nothing, replaceEndsTheOld(unknown)},
		{"replace-unknown", "23.041 9.2.2", "If there is none, it writes nothing", nothing, unknownReplaceWritesNothing(unknown)},
		{"kill", "48.049 7.3", "A kill ends a message, and gives its count", nothing, killEnds(unknown)},
		{"kill-unknown", "48.049 7.3", "A kill of an unknown message is refused", nothing, unknownKillIsRefused(unknown)},
		{"kill-elsewhere", "23.041 9.2.3", "A kill spares the cells that it omits", nothing, killElsewhereSpares},
		{"query", "48.049 7.5", "A status query counts the broadcasts", nothing, countReaches(b.query, usualBroadcasts)},
		{"query-unknown", "48.049 7.5", "A query of an unknown message is refused", nothing, unknownQueryIsRefused(b.query, unknown)},
		{"until-killed", "23.041 9.3.9", "A count of 0 has no end", nothing, countReaches(b.query, 0)},
		{"load", "48.049 7.4", "A load query gives a percentage", nothing, b.load},
		{"drx", "48.049 7.6", "SET-DRX is answered", disruption, b.drx},
		{"etws", "48.049 7.2, 7.3", "An emergency message is written and killed", nothing, primaryIsKilled},
		{"etws-second", "48.049 7.2.2.3", "A second must replace the first", nothing, b.secondPrimary},
		{"etws-replace", "23.041 9.2.2", "A replace must name the one that runs", nothing, b.wrongPrimaryReplaced},
		{"unknown-message", "23.041 9.2.9", "An unknown message gets ERROR INDICATION", nothing, b.unknownMessage},
		{"air-text", "23.041 9.4.1.2", "Two pages reach a handset unchanged", air, textAirs(2, 4)},
		{"air-replace", "23.041 9.2.2", "A new version reaches a handset", air, replacementAirs},
		{"air-period", "23.041 9.3.8", "The repetition period is kept", air, b.periodIsKept},
		{"air-count", "23.041 9.3.9", "The count is kept", air, countIsKept},
		{"air-kill", "23.041 9.2.3", "A killed message leaves the air", air, killSilences},
		{"air-etws", "23.041 9.1.3.2", "A primary notification is paged", air, primaryAirs},
		{"reset", "48.049 7.7", "RESET ends a message", disruption, b.reset},
		{"reset-etws", "23.041 9.2.11", "RESET makes room for an emergency message", disruption, b.resetPrimary},
		// This comes last, and only if allowed, as OsmoBSC 1.9.0 dies of it.
		{"replace-fails", "23.041 9.2.2", "A replace whose write fails still kills", disruption, b.failedReplace},
	}
}

func (bsc) connect(ctx context.Context, t *trial) error {
	return t.Session.ConnectBSC(ctx, &t.transcript)
}

func (bsc) cells(t *trial, p place) cbsp.CellList {
	own, foreign := cbsp.CellID{CGI: t.CGI}, cbsp.CellID{CGI: cbs.CGI{PLMN: t.CGI.PLMN, LAC: reservedLAC, CI: ^t.CGI.CI}}
	switch p {
	case noSuchCell:
		return cbsp.CellList{foreign}
	case bothCells:
		return cbsp.CellList{own, foreign}
	default:
		own.Form = map[place]cbsp.Form{everywhere: cbsp.AllCells, byLACAndCI: cbsp.ByLACCI, byCI: cbsp.ByCI, byLAI: cbsp.ByLAI, byLAC: cbsp.ByLAC}[p]
		return cbsp.CellList{own}
	}
}

// settle lets the BSC notice a link that was dropped for want of an answer. Until it
// has, it may turn a new one away, as it has only one CBC (TS 23.041 6).
func (bsc) settle(t *trial, asked time.Time) {
	if time.Since(asked) >= t.Session.Peers.Timeout {
		time.Sleep(time.Second)
	}
}

// ask takes a FAILURE as an answer like any other.
func (b bsc) ask(t *trial, request cbsp.Message, summary string) (cbsp.Outcome, outcome) {
	defer b.settle(t, time.Now())
	answer, err := t.Session.AskBSC(t.requests, &t.transcript, request, summary)
	if !errors.Is(err, scenario.ErrUnmet) {
		t.check(err)
	}
	t.require(answer.Type() == request.Type()+1 || answer.Type() == request.Type()+2, "%v was answered with %v", request.Type(), cbc.Refusal(answer))
	isOwn := func(id cbsp.CellID) bool {
		named, _ := cbsp.CellList{id}.Resolve([]cbs.CGI{t.CGI})
		return len(named) > 0
	}
	lists, o := cbc.Outcome(answer), outcome{count: noCount}
	for _, id := range lists.Cells {
		o.done = o.done || isOwn(id)
	}
	for _, c := range lists.Completed {
		if isOwn(c.Cell) {
			o.done, o.count = true, int(c.Count)
		}
	}
	for _, c := range lists.Loading {
		o.done = o.done || isOwn(c.Cell)
	}
	for _, f := range lists.Failures {
		if isOwn(f.Cell) {
			o.cause = f.Cause
		} else {
			o.foreign = f.Cause
		}
	}
	return lists, o
}

func (b bsc) sendWrite(t *trial, m message) outcome {
	request := &cbsp.WriteReplace{ID: m.ID, NewSerial: m.Serial, OldSerial: m.replaces, Cells: b.cells(t, m.to)}
	if m.primary {
		// Some BSCs require the security information, and Osmocom miscodes longer periods.
		request.Emergency = &cbsp.Emergency{Type: cbs.TestWarning, Security: new(cbs.SecurityInfo), Period: 30 * time.Second}
	} else {
		request.CBS = &cbsp.CBS{Category: m.category, Period: m.period, Broadcasts: m.broadcasts, DCS: m.dcs, Pages: m.pages}
	}
	_, o := b.ask(t, request, m.String())
	return o
}

func (b bsc) sendKill(t *trial, m message) outcome {
	request := &cbsp.Kill{ID: m.ID, OldSerial: m.Serial, Cells: b.cells(t, m.to)}
	if !m.primary {
		request.Channel = new(cbs.Basic)
	}
	_, o := b.ask(t, request, m.Reference.String())
	return o
}

func (b bsc) query(t *trial, m message) outcome {
	_, o := b.ask(t, &cbsp.MessageStatusQuery{ID: m.ID, OldSerial: m.Serial, Cells: b.cells(t, theCell)}, m.Reference.String())
	return o
}

func (b bsc) keepAlive(t *trial) { b.ask(t, &cbsp.KeepAlive{Period: 2 * time.Minute}, "") }

func (bsc) overloadIsRefused(t *trial) {
	m := t.text(3)
	m.period = 2
	t.refused("the write", t.tryWrite(m), cbsp.BSCCapacityExceeded)
}

func (b bsc) load(t *trial) {
	t.write(t.text(1))
	lists, o := b.ask(t, &cbsp.LoadQuery{Cells: b.cells(t, theCell)}, "")
	t.succeeds("the query", o)
	load := lists.Loading[0].Load
	t.require(load > 0 && load <= 100, "the load is %d%% with a message in every other slot", load)
}

// drx takes a refusal too, as DRX is optional (TS 23.041 9.2.13).
func (b bsc) drx(t *trial) {
	set := func(period, reserved uint8) outcome {
		_, o := b.ask(t, &cbsp.SetDRX{Cells: b.cells(t, theCell), SchedulePeriod: &period, ReservedSlots: &reserved}, fmt.Sprint("period ", period))
		return o
	}
	if o := set(8, 1); o.cause == nil {
		t.succeeds("turning DRX off again", set(0, 0))
		t.succeeds("SET-DRX", o)
	}
}

func (bsc) secondPrimary(t *trial) {
	first, second := t.write(t.notification()), t.notification()
	o := t.tryWrite(second)
	t.require(o.cause != nil, "the second write got %v; want a refusal", o)
	second.replaces = &first.Serial
	t.kill(t.write(second))
}

func (bsc) wrongPrimaryReplaced(t *trial) {
	first, second := t.write(t.notification()), t.notification()
	second.replaces = new(t.notification().Serial)
	o := t.tryWrite(second)
	t.require(o.cause != nil, "the replace got %v; want a refusal", o)
	t.kill(first)
}

func (b bsc) failedReplace(t *trial) {
	old, m := t.write(t.text(1)), t.text(3)
	m.replaces, m.period = &old.Serial, 2
	o := t.tryWrite(m)
	t.require(o.cause != nil, "the replace got %v; want a refusal", o)
	t.refused("a query of the old message", b.query(t, old), cbsp.MessageReferenceNotIdentified)
}

func (b bsc) unknownMessage(t *trial) {
	const unassigned = 0x7f
	defer b.settle(t, time.Now())
	answer, err := t.Session.AskBSCRaw(t.requests, &t.transcript, []byte{unassigned, 0, 0, 0})
	t.check(err)
	t.require(answer.Type() == cbsp.TypeErrorIndication, "it was answered with %v", answer.Type())
}

// periodIsKept allows a slot either way, as the standard leaves the order to the BSC.
func (bsc) periodIsKept(t *trial) {
	m := t.text(1)
	m.period = 4
	got := t.hear(t.write(m), 3)
	slots := (cbs.GSMFrame(got[2].Frame).Sub(cbs.GSMFrame(got[0].Frame)) + cbs.SlotFrames/2) / cbs.SlotFrames
	t.require(slots >= 2*m.period-1 && slots <= 2*m.period+1, "two periods took %d slots; want %d", slots, 2*m.period)
}

func (b bsc) resetPrimary(t *trial) {
	t.write(t.notification())
	_, o := b.ask(t, &cbsp.Reset{Cells: b.cells(t, theCell)}, "")
	t.succeeds("RESET", o)
	t.succeeds("a write after it", t.tryWrite(t.notification()))
}

func (b bsc) reset(t *trial) {
	m := t.write(t.text(1))
	_, o := b.ask(t, &cbsp.Reset{Cells: b.cells(t, theCell)}, "")
	t.succeeds("RESET", o)
	t.refused("a kill after it", t.sendKill(t, m), cbsp.MessageReferenceNotIdentified)
}
