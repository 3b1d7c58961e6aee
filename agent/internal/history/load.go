package history

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/cbs"
)

const (
	magic  = "tocsin history"
	format = 1
)

var header = disk.Header(magic, format)

// parse gives each record as its latest entries leave it, oldest first. It keeps
// every sound entry, on both sides of any damage.
func parse(data []byte) (records []*entry, damaged bool, err error) {
	version := disk.Format(data, magic)
	if version > format {
		return nil, false, fmt.Errorf("the file %q has format %d and this release knows only %d; run the newer release, or move the file away", fileName, version, format)
	}
	if damaged = version == 0; !damaged {
		_, data, _ = disk.CutFrame(data)
	}
	byNumber := map[uint64]*entry{}
	for len(data) > 0 {
		payload, rest, ok := disk.CutFrame(data)
		if !ok {
			data, damaged = data[1:], true
			continue
		}
		data = rest
		var e entry
		if disk.Unmarshal(payload, &e) != nil || e.Head == nil && byNumber[e.Number] == nil {
			damaged = true
			continue
		}
		if byNumber[e.Number] == nil {
			byNumber[e.Number] = &entry{Number: e.Number}
		}
		byNumber[e.Number].apply(&e)
	}
	return slices.SortedFunc(maps.Values(byNumber), func(a, b *entry) int { return cmp.Compare(a.Number, b.Number) }), damaged, nil
}

func (e *entry) apply(next *entry) {
	e.Head = cmp.Or(next.Head, e.Head)
	for _, a := range next.Airings {
		i, found := slices.BinarySearchFunc(e.Airings, a, func(a, b airing) int { return cmp.Compare(a.Place, b.Place) })
		if found {
			e.Airings[i] = a
		} else if len(e.Airings) < maxAirings {
			e.Airings = slices.Insert(e.Airings, i, a)
		}
	}
}

// merge puts the stored records before those of this run. A message that was
// resumed carries on in its stored record, and any other has ended.
func (h *History) merge(stored []*entry) {
	h.mu.Lock()
	defer h.mu.Unlock()
	early := h.records
	h.records, h.running, h.last = nil, map[key][]*record{}, 0
	clear(h.octets[:])
	clear(h.inUse[:])
	left := map[*Airing]bool{} // those that ran when the agent stopped
	for _, e := range stored {
		r := h.add(e.Number, *e.Head)
		h.last, r.headSaved = e.Number, true
		for _, s := range e.Airings {
			a := &Airing{history: h, airing: s}
			if h.attach(r, a); a.Ended == 0 {
				left[a] = true
			}
		}
	}
	for _, r := range early {
		h.carryOn(r, left)
	}
	for a := range left {
		a.AtLeast = a.AtLeast || a.Paused == 0
		a.end(max(a.Paused, a.Last, a.record.Received, 1), "the agent stopped, and did not resume it")
		a.changed(event)
	}
	for rank := range room {
		h.trim(cbs.Rank(rank))
	}
}

// carryOn adds a record that was begun before the file had been read.
func (h *History) carryOn(early *record, left map[*Airing]bool) {
	var r *record
	for _, stored := range h.running[early.key()] {
		if early.airings[0].resumed && stored.agrees(&early.head) && slices.ContainsFunc(stored.airings, func(a *Airing) bool { return left[a] }) {
			r = stored
		}
	}
	if r == nil {
		if early.airings[0].resumed && h.isCrowded(early.rank()) {
			early.dropped = true // as it was when it began
			return
		}
		h.last++
		r = h.add(h.last, early.head)
	}
	h.complete(r, &early.head)
	for _, a := range early.airings {
		i := slices.IndexFunc(r.airings, func(old *Airing) bool { return old.Cell == a.Cell && old.Channel == a.Channel && left[old] })
		switch {
		case a.resumed && i >= 0:
			delete(left, r.airings[i])
			a.takeOver(r, i)
		case len(r.airings) < maxAirings:
			a.AtLeast = a.resumed // a crash has lost its beginning
			h.attach(r, a)
		default:
			early.dropped = true // and a stays with it
			continue
		}
		a.changed(event)
	}
}

// takeOver puts a resumed airing in the place of its stored self. After a crash
// the store's count and the history's are both too low, and the higher is nearer.
func (a *Airing) takeOver(r *record, place int) {
	old := r.airings[place]
	a.Completed += max(old.Completed, a.before) - a.before
	a.AtLeast = old.AtLeast || old.Paused == 0
	a.First, a.Last, a.Period = cmp.Or(old.First, a.First), cmp.Or(a.Last, old.Last), cmp.Or(a.Period, old.Period)
	a.record, r.airings[place] = r, a
	if a.Ended != 0 {
		a.end(a.Ended, a.Reason)
	}
}
