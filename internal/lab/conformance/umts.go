package conformance

import (
	"context"
	"errors"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sabp"
)

type rnc struct{}

func (r rnc) cases() []Case {
	const unknown, used = sabp.MessageNotIdentified, sabp.ReferenceAlreadyUsed
	return []Case{
		{"write", "25.419 8.2.2", "A write to a service area succeeds", nothing, writtenIn(theCell)},
		{"unknown-area", "25.419 8.2.3", "An unknown area fails alone", nothing, foreignCellFailsAlone(sabp.ServiceAreaNotValid)},
		{"pages", "25.419 9.2.2", "A message may have 15 pages", nothing, longestIsTaken},
		{"categories", "25.419 8.2.2", "High and background messages are taken", nothing, categoriesAreTaken},
		{"duplicate", "25.419 8.2", "A running message cannot be written again", nothing, duplicateIsRefused(used)},
		{"update-number", "25.419 8.2", "Nor can it with another update number", nothing, updateNeedsReplace(used)},
		{"replace", "25.419 8.2.2", "A replace ends the old message", nothing, replaceEndsTheOld(unknown)},
		{"replace-unknown", "25.419 8.2", "If there is none, it writes nothing", nothing, unknownReplaceWritesNothing(unknown)},
		{"kill", "25.419 8.3.2", "A kill ends a message, and gives its count", nothing, killEnds(unknown)},
		{"kill-unknown", "25.419 8.3.3", "A kill of an unknown message is refused", nothing, unknownKillIsRefused(unknown)},
		{"kill-elsewhere", "25.419 8.3.2", "A kill spares the areas that it omits", nothing, killElsewhereSpares},
		{"query", "25.419 8.5.2", "A status query counts the broadcasts", nothing, countReaches(r.query, usualBroadcasts)},
		{"query-unknown", "25.419 8.5.3", "A query of an unknown message is refused", nothing, unknownQueryIsRefused(r.query, unknown)},
		{"until-killed", "23.041 9.3.9", "A count of 0 has no end", nothing, countReaches(r.query, 0)},
		{"load", "25.419 8.4.2", "A load query gives the free bandwidth", nothing, r.load},
		{"etws", "25.419 8.2.2", "An ETWS warning is written and killed", nothing, func(t *trial) { t.kill(t.write(t.warning())) }},
		{"unknown-procedure", "25.419 10.3.4.1", "An unknown procedure gets ERROR INDICATION", nothing, r.unknownProcedure},
		{"air-text", "23.041 9.4.2.2", "15 pages reach a handset unchanged", air, textAirs(cbs.MaxPages, 20)},
		{"air-replace", "25.419 8.2.2", "A new version reaches a handset", air, replacementAirs},
		{"air-count", "23.041 9.3.9", "The count is kept", air, countIsKept},
		{"air-kill", "25.419 8.3.2", "A killed message leaves the air", air, killSilences},
		{"air-etws", "23.041 9.1.3.3", "Both ETWS notifications reach a handset", air, warningAirs},
		{"reset", "25.419 8.6.2", "RESET ends a message", disruption, r.reset},
	}
}

func (rnc) connect(ctx context.Context, t *trial) error {
	own, err := t.Session.ConnectRNC(ctx, &t.transcript)
	if err == nil && t.SAI == nil {
		t.SAI = &own
	}
	return err
}

func (rnc) areas(t *trial, p place) []cbs.SAI {
	foreign := cbs.SAI{PLMN: t.SAI.PLMN, LAC: reservedLAC, SAC: ^t.SAI.SAC}
	return map[place][]cbs.SAI{theCell: {*t.SAI}, noSuchCell: {foreign}, bothCells: {*t.SAI, foreign}}[p]
}

func (r rnc) ask(t *trial, request sabp.Request, summary string) outcome {
	t.check(r.connect(t.requests, t))
	lists, err := t.Session.AskRNC(t.requests, &t.transcript, request, summary)
	if !errors.Is(err, scenario.ErrUnmet) || lists.Failures == nil {
		t.check(err)
	}
	o := outcome{count: noCount, done: slices.Contains(lists.Reset, *t.SAI)}
	for _, c := range lists.Completed {
		if c.Area == *t.SAI {
			o.done, o.count = true, int(c.Count)
		}
	}
	for _, c := range lists.Loading {
		o.done = o.done || c.Area == *t.SAI
	}
	for _, f := range lists.Failures {
		if f.Area == *t.SAI {
			o.cause = f.Cause
		} else {
			o.foreign = f.Cause
		}
	}
	return o
}

func (r rnc) sendWrite(t *trial, m message) outcome {
	request := &sabp.WriteReplace{
		Reference: m.Reference, OldSerial: m.replaces, Areas: r.areas(t, m.to), Category: &m.category,
		Period: m.period, Broadcasts: m.broadcasts, DCS: m.dcs, Content: text.CBData(m.pages),
	}
	if m.primary {
		request.Paging, request.Type = true, new(cbs.TestWarning)
	}
	return r.ask(t, request, m.String())
}

func (r rnc) sendKill(t *trial, m message) outcome {
	return r.ask(t, &sabp.Kill{Reference: m.Reference, Areas: r.areas(t, m.to)}, m.Reference.String())
}

func (r rnc) query(t *trial, m message) outcome {
	return r.ask(t, &sabp.StatusQuery{Reference: m.Reference, Areas: r.areas(t, theCell)}, m.Reference.String())
}

func (r rnc) load(t *trial) {
	t.succeeds("the query", r.ask(t, &sabp.LoadQuery{Areas: r.areas(t, theCell)}, ""))
}

func (rnc) unknownProcedure(t *trial) {
	answer, err := t.Session.AskRNCRaw(t.requests, &t.transcript, unknownProcedure)
	t.check(err)
	_, ok := answer.(*sabp.ErrorIndication)
	t.require(ok, "it was answered with %v", answer)
}

func (r rnc) reset(t *trial) {
	m := t.write(t.text(1))
	t.succeeds("RESET", r.ask(t, &sabp.Reset{Areas: r.areas(t, theCell)}, ""))
	t.refused("a kill after it", t.sendKill(t, m), sabp.MessageNotIdentified)
}
