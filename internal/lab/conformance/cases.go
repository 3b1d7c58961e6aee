package conformance

import (
	"fmt"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/sabp"
)

// The steps that several technologies share. Those that take a cause take nil on LTE,
// where a refusal is an answer without the cell.

// nothingToKill has the causes with which a kill shows that nothing is left.
var nothingToKill = []fmt.Stringer{
	cbsp.MessageReferenceNotIdentified, cbsp.CellIdentityNotValid, cbsp.CellBroadcastNotSupported,
	sabp.MessageNotIdentified, sabp.ServiceAreaNotValid, sabp.BroadcastNotSupported,
}

// nowhere is a network that no country has, so that no request reaches a real cell by chance.
var nowhere = cbs.PLMN{0x00, 0xf0, 0x00}

// reservedLAC is never that of a cell (TS 23.003 4.1).
const reservedLAC = 0xfffe

func writtenIn(p place) func(*trial) {
	return func(t *trial) { t.kill(t.write(t.text(1).in(p))) }
}

func longestIsTaken(t *trial) { t.write(t.text(cbs.MaxPages)) }

func categoriesAreTaken(t *trial) {
	for _, category := range []cbs.Category{cbs.High, cbs.Background} {
		m := t.text(1)
		m.category = category
		t.kill(t.write(m))
	}
}

func killEnds(unknown fmt.Stringer) func(*trial) {
	return func(t *trial) {
		m := t.write(t.text(1))
		t.require(t.kill(m).count != noCount, "the answer to the kill has no number of broadcasts")
		t.refused("a second kill", t.sendKill(t, m), unknown)
	}
}

func unknownKillIsRefused(unknown fmt.Stringer) func(*trial) {
	return func(t *trial) { t.refused("the kill", t.sendKill(t, t.text(1)), unknown) }
}

func killElsewhereSpares(t *trial) {
	m := t.write(t.text(1))
	t.require(!t.sendKill(t, m.in(noSuchCell)).done, "a kill for another cell ended it here")
	t.kill(m)
}

func duplicateIsRefused(used fmt.Stringer) func(*trial) {
	return func(t *trial) { t.refused("the second write", t.tryWrite(t.write(t.text(1))), used) }
}

func updateNeedsReplace(used fmt.Stringer) func(*trial) {
	return func(t *trial) {
		m := t.update(t.write(t.text(1)))
		m.replaces = nil
		t.refused("the second write", t.tryWrite(m), used)
	}
}

func replaceEndsTheOld(unknown fmt.Stringer) func(*trial) {
	return func(t *trial) {
		old, m := t.write(t.text(1)), t.text(1)
		m.replaces = &old.Serial
		t.require(t.succeeds("the replace", t.tryWrite(m)).count != noCount, "the answer to the replace has no number of broadcasts")
		t.refused("a kill of the old message", t.sendKill(t, old), unknown)
		t.kill(m)
	}
}

func unknownReplaceWritesNothing(unknown fmt.Stringer) func(*trial) {
	return func(t *trial) {
		m := t.update(t.text(1))
		t.refused("the replace", t.tryWrite(m), unknown)
		t.refused("a kill of the new message", t.sendKill(t, m), unknown)
	}
}

func foreignCellFailsAlone(invalid fmt.Stringer) func(*trial) {
	return func(t *trial) {
		o := t.succeeds("the write", t.tryWrite(t.text(1).in(bothCells)))
		t.require(o.foreign == invalid, "the unknown cell got %v; want %v", outcome{cause: o.foreign}, outcome{cause: invalid})
	}
}

// A query asks for the status of a message.
type query func(*trial, message) outcome

func unknownQueryIsRefused(ask query, unknown fmt.Stringer) func(*trial) {
	return func(t *trial) { t.refused("the query", ask(t, t.text(1)), unknown) }
}

// countReaches has a message of so many broadcasts counted up to 2.
func countReaches(ask query, broadcasts uint16) func(*trial) {
	return func(t *trial) {
		m, count := t.text(1), noCount
		m.broadcasts = broadcasts
		t.write(m)
		ok := t.until(func() bool {
			count = t.succeeds("the query", ask(t, m)).count
			t.require(count != noCount, "the answer to the query has no number of broadcasts")
			return count >= 2
		})
		t.require(ok, "the count is %d after %v; want 2", count, t.Within)
	}
}

func primaryIsKilled(t *trial) { t.kill(t.write(t.notification())) }

// unknownProcedure is an initiating message of S1AP or SABP, with procedure code 250,
// the criticality "reject" and no IEs.
var unknownProcedure = []byte{0x00, 250, 0x00, 0x03, 0x00, 0x00, 0x00}
