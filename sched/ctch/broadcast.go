package ctch

import (
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/sched/internal/priority"
)

// maxData is the most octets of CB Data (TS 25.324 11.5).
const maxData = 1 + cbs.MaxPages*(cbs.PageSize+1)

// Message is a CBS message and how often to send it. Channels share it, and
// nobody changes it.
type Message struct {
	cbs.Reference
	Category cbs.Category
	DCS      cbs.DCS
	Data     []byte // SABP's content, as it came: 1 to 1246 octets
	Period   int    // in seconds, from 1
	Count    int    // broadcasts; 0 is until removed
}

func (m *Message) size() int { return cbsHeaderSize + len(m.Data) }

// Broadcast is the life of a Message on one Channel.
type Broadcast struct {
	*Message

	due       instant // when the next broadcast's period begins
	period    instant
	class     priority.Class
	occasions int    // that one broadcast takes
	given     uint32 // broadcasts planned or sent, and not lost
	completed uint32
	inFlight  int   // occasions with the radio
	heardIn   int64 // the schedule period of the latest completed broadcast
	removed   bool

	// The slots in which the first and the latest broadcasts were completed, and
	// how many periods lie between.
	first, latest, periods int64
}

// Completed is the number of times that the radio has sent the whole message.
func (b *Broadcast) Completed() uint32 { return b.completed }

// InFlight reports whether the radio holds blocks that it has not confirmed.
func (b *Broadcast) InFlight() bool { return b.inFlight > 0 }

// Finished reports whether every broadcast asked for has been sent.
func (b *Broadcast) Finished() bool { return b.Count > 0 && b.completed >= uint32(b.Count) }

// AchievedPeriod is the mean number of seconds from one broadcast to the next, or
// 0 before the second broadcast.
func (b *Broadcast) AchievedPeriod() float64 {
	if b.periods < 1 {
		return 0
	}
	mean := float64(b.latest-b.first) * float64(oneOccasion) / float64(b.periods)
	return mean / float64(b.period) * float64(b.Period)
}

func (b *Broadcast) owed() bool { return b.Count == 0 || b.given < uint32(b.Count) }

// urgent reports whether the next broadcast is the first of a real warning or
// of a high-priority message (TS 25.419 8.2.2).
func (b *Broadcast) urgent() bool {
	return b.given == 0 && (b.class == priority.RealWarning || b.Category == cbs.High)
}

func (b *Broadcast) confirm(slot, schedulePeriod int64) {
	b.completed++
	if b.periods++; b.periods == 0 {
		b.first = slot
	}
	b.latest, b.heardIn = slot, schedulePeriod
}
