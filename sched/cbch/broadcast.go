package cbch

import (
	"encoding/binary"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// Message is a CBS message and how often to send it. Channels share it, and
// nobody changes it.
type Message struct {
	cbs.Reference
	Category cbs.Category
	DCS      cbs.DCS
	Pages    []cbs.Page // 1 to cbs.MaxPages
	Period   int        // in slots, from 1
	Count    int        // broadcasts; 0 is until removed
}

func (m *Message) class() priority.Class { return priority.Of(m.ID, m.Category) }

// encode lays out a page as TS 23.041 9.4.1.2 does.
func (m *Message) encode(page int, air *cbs.AirPage) {
	air.Schedule = false
	binary.BigEndian.PutUint16(air.Octets[0:], uint16(m.Serial))
	binary.BigEndian.PutUint16(air.Octets[2:], uint16(m.ID))
	air.Octets[4] = byte(m.DCS)
	air.Octets[5] = byte((page+1)<<4 | len(m.Pages))
	copy(air.Octets[6:], m.Pages[page].Content[:])
}

// Broadcast is the life of a Message on one Channel.
//
// Each page is counted by itself, so a page that the radio loses is simply owed
// again, and a whole message has been sent as often as its least sent page.
type Broadcast struct {
	*Message

	class    priority.Class
	given    []uint32 // for each page: times planned or handed to the radio, and not lost
	sent     []uint32 // for each page: times confirmed
	owed     uint32   // broadcasts whose period has begun
	deadline int64    // when the current period ends, by the class's clock
	urgent   uint32   // broadcasts that go before all else
	rushed   bool     // those do not wait for a DRX plan either
	inFlight int      // pages with the radio

	// The pages sent as announced in this DRX schedule period and in the last.
	announced, announcedBefore uint16

	// When the first and the latest broadcasts were completed, and how many
	// periods lie between.
	first, latest, periods int64
}

// Rush sends the first n broadcasts back to back, whatever the period, the count
// and the DRX plan. They are counted, and the period runs from the first. Call it
// right after Add.
func (b *Broadcast) Rush(n uint32) { b.urgent, b.owed, b.rushed = n, n, true }

// Completed is the number of times that the radio has sent the whole message.
func (b *Broadcast) Completed() uint32 { return slices.Min(b.sent) }

// InFlight reports whether the radio holds a page that it has not confirmed.
func (b *Broadcast) InFlight() bool { return b.inFlight > 0 }

// Finished reports whether every broadcast asked for has been sent.
func (b *Broadcast) Finished() bool {
	return b.Count > 0 && b.Completed() >= max(uint32(b.Count), b.urgent)
}

// AchievedPeriod is the mean number of slots from one broadcast to the next, or
// 0 before the second.
func (b *Broadcast) AchievedPeriod() float64 {
	if b.periods < 1 {
		return 0
	}
	return float64(b.latest-b.first) / float64(b.periods)
}

func (b *Broadcast) round() uint32 { return slices.Min(b.given) }

func (b *Broadcast) waiting() bool { return b.round() < max(b.owed, b.urgent) }

// renew begins the next period, if this one is over.
func (b *Broadcast) renew(now int64) {
	if now >= b.deadline && (b.Count == 0 || b.owed < uint32(b.Count)) {
		b.owed++
		b.deadline = now + int64(b.Period)
	}
}

// A turn is one sending of one page. The zero turn is an empty slot.
type turn struct {
	*Broadcast
	page int
}

// take gives the next page its turn.
func (b *Broadcast) take() turn {
	if b == nil {
		return turn{}
	}
	page := slices.Index(b.given, b.round())
	b.given[page]++
	return turn{b, page}
}

// giveBack makes a page that did not go on air owed again. It is owed once
// however many turns it lost, so that a fault is not followed by a burst.
func (t turn) giveBack() {
	if t.Broadcast == nil {
		return
	}
	t.given[t.page]--
	t.owed = min(t.owed, t.given[t.page]+1)
	t.announced &^= 1 << t.page
	t.announcedBefore &^= 1 << t.page
}

// confirm counts a page sent in the given slot, and reports whether that
// completed a broadcast.
func (t turn) confirm(slot int64) bool {
	before := t.Completed()
	t.sent[t.page]++
	if t.Completed() == before {
		return false
	}
	if t.periods++; t.periods == 0 {
		t.first = slot
	}
	t.latest = slot
	return true
}
