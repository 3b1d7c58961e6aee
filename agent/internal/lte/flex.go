package lte

import (
	"slices"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/s1ap"
)

// S1-flex.
//
// Every MME of a pool relays the CBC's requests, in the CBC's order but each at
// its own pace (TS 23.041 9.1.3.4.2). Nothing marks a copy as one. So a cell
// remembers, for a while after a warning has ended, which MMEs delivered it and
// which delivered the Kill that ended it. What an MME has not yet delivered is a
// copy when it comes; what it delivers again, it means.

// maxRemembered is the most ended warnings that a cell remembers.
const maxRemembered = 1024

// maxDeliverers is twice the largest pool, as a reload can bring in new names.
const maxDeliverers = 32

// deliver adds an MME to those that have delivered something.
func deliver(by *[]string, mme string) {
	if !slices.Contains(*by, mme) {
		*by = append((*by)[max(0, len(*by)+1-maxDeliverers):], mme)
	}
}

func (a *airing) cameFrom(mme string) bool { return slices.Contains(a.progress.DeliveredBy, mme) }

// isAwaitedFrom reports whether an MME's copy may be still to come. It is not once
// the MME has delivered the Kill: a write after that was made after it.
func (a *airing) isAwaitedFrom(mme string) bool {
	return !a.cameFrom(mme) && (a.progress.Kill == nil || !slices.Contains(a.progress.Kill.DeliveredBy, mme))
}

// wasKilledInDoubt reports whether the Kill came from an MME that had not
// delivered the warning, and so may have been meant for something older.
func (a *airing) wasKilledInDoubt() bool {
	return a.progress.Kill != nil && !a.cameFrom(a.progress.Kill.DeliveredBy[0])
}

// prune forgets what ended too long ago, or too many warnings ago.
func (e *ENB) prune(c *cell) {
	oldest, kept := e.Store.Now()-e.duplicateWindow, 0
	isOld := func(a *airing) bool { return !a.runs() && a.progress.Ended <= oldest }
	// A warning ends with its primary notification, however early its text does.
	hasPrimary := func(text *airing) bool {
		return slices.ContainsFunc(c.airings, func(a *airing) bool {
			return a.progress.Followed && a.Reference == text.Reference && a.id < text.id && !isOld(a)
		})
	}
	for i := len(c.airings) - 1; i >= 0; i-- {
		if a := c.airings[i]; !a.runs() {
			if kept++; kept > maxRemembered || isOld(a) && !hasPrimary(a) {
				e.forget(a)
			}
		}
	}
}

// original finds what w from an MME is a copy of: the oldest warning like it that
// the MME has yet to deliver, or else the one that runs (TS 36.413 8.12.1.2). No
// MME lags by more than the duplicate window, so what has ended and came before
// that is not copied but meant anew.
func (e *ENB) original(c *cell, w *warning, mme string) *airing {
	for _, a := range c.airings {
		if a.isLike(w) && a.isAwaitedFrom(mme) && (a.runs() || w.first-a.first < e.duplicateWindow) {
			return a
		}
	}
	if a := c.running(w.Reference, w.isPrimary()); a != nil {
		return a
	}
	// A warning runs as long as its primary notification does, even if its text
	// has had all its broadcasts.
	if a := c.running(w.Reference, true); a != nil && a.progress.Followed {
		return a
	}
	return nil
}

// originalKill finds what r from an MME is a late copy of, and notes its delivery.
// That is the oldest such Kill that the MME has yet to deliver, and that ended a
// warning which the MME did deliver. Any other Kill is taken at its word, since
// the CBC may have failed over to this MME.
func (e *ENB) originalKill(r *s1ap.KillRequest, targets []target, mme string) (order store.ID, late bool) {
	for _, c := range targets {
		for _, a := range c.airings {
			k := a.progress.Kill
			if k == nil || k.All != r.All || !r.All && a.Reference != r.Reference {
				continue
			}
			if a.cameFrom(mme) && !slices.Contains(k.DeliveredBy, mme) && (!late || k.Order < order) {
				order, late = k.Order, true
			}
		}
	}
	if !late {
		return 0, false
	}
	for _, c := range e.cells {
		for _, a := range c.airings {
			if k := a.progress.Kill; k != nil && k.Order == order {
				deliver(&k.DeliveredBy, mme)
				e.unsaved[a.warning] = true
			}
		}
	}
	return order, true
}
