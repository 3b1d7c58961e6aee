package history

import (
	"fmt"
	"strings"
)

// An Airing is one message on one channel of one cell. Its methods wait for no
// disk and allocate nothing, and do nothing if it is nil.
type Airing struct {
	airing
	history *History
	record  *record
	before  uint64 // of Completed, what the store had counted before this run
	resumed bool
	unsaved bool
}

// update makes a change, unless the record has been dropped.
func (a *Airing) update(apply func() change) {
	if a == nil {
		return
	}
	a.history.mu.Lock()
	defer a.history.mu.Unlock()
	if !a.record.dropped && a.Ended == 0 {
		a.changed(apply())
	}
}

func (a *Airing) changed(c change) {
	a.unsaved, a.record.unsaved = true, max(a.record.unsaved, c)
	if c == event {
		select {
		case a.history.wake <- struct{}{}:
		default:
		}
	}
}

// OnAir records that the radio is sending some of it.
func (a *Airing) OnAir() { a.update(a.onAir) }

func (a *Airing) onAir() change {
	if a.Last = now(); a.First != 0 {
		return progress
	}
	a.First = a.Last
	return event
}

// Sent counts one whole broadcast. period is the mean so far in seconds, or 0.
func (a *Airing) Sent(period float64) {
	a.update(func() change {
		if a.Completed++; period > 0 {
			a.Period = period
		}
		if a.onAir() == event || a.Completed == 1 {
			return event
		}
		return progress
	})
}

// End records why it has left the air.
func (a *Airing) End(why string) {
	a.update(func() change {
		a.end(now(), why)
		return event
	})
}

func (a *Airing) end(at int64, why string) {
	a.Ended, a.Paused, a.Reason = at, 0, clip(why)
	a.history.grow(a.record, len(a.Reason))
	if a.record.running--; a.record.running == 0 {
		a.history.retire(a.record)
	}
}

// An Origin is the request behind a message.
type Origin struct{ requester, area string }

// From makes an Origin. The area is made by Area.
func From(requester, area string) *Origin { return &Origin{clip(requester), clip(area)} }

// Area names the first few of a request's cells or areas, after their kind.
func Area[T fmt.Stringer](kind string, places []T) string {
	const most = 8
	if len(places) == 0 {
		return ""
	}
	names := make([]string, min(most, len(places)))
	for i := range names {
		names[i] = places[i].String()
	}
	area := strings.TrimSpace(kind + " " + strings.Join(names, ", "))
	if len(places) > most {
		area += fmt.Sprintf(", and %d more", len(places)-most)
	}
	return area
}

// clip bounds a text that may be a peer's.
func clip(s string) string {
	const longest = 256
	return strings.ToValidUTF8(s[:min(len(s), longest)], "\ufffd")
}
