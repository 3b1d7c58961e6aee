package gsm

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/sched/cbch"
)

const (
	// maxStored is the most messages of each quota that run, in all cells together.
	maxStored = 2048

	// A finished message answers queries and kills for keepFinished, unless
	// maxFinished newer ones finish first.
	keepFinished = time.Hour
	maxFinished  = 1024
)

// A message is what one write asked for.
type message struct {
	cbch.Message
	id       store.ID
	channel  cbs.Channel
	contents []byte // its pages as CB Data, for the store and the status
	arrived  time.Time
	airings  []*airing // with those forgotten since it was saved
	known    int       // airings that are not
	running  int       // airings
	saved    bool      // the store has its pages
	moved    bool      // a count has changed since it was saved
}

// A quota is messages that share a limit, so that no lower rank or category keeps
// out a higher one.
type quota struct {
	rank     cbs.Rank
	category cbs.Category // of ordinary messages
}

func (m *message) quota() quota {
	if rank := m.ID.Rank(); rank != cbs.Ordinary {
		return quota{rank: rank}
	}
	return quota{category: m.Category}
}

// An airing is a message in one cell.
type airing struct {
	*message
	on        *channel
	broadcast *cbch.Broadcast // nil if it had finished before the agent started
	completed uint32
	aired     bool
	forgotten bool
	ended     time.Duration // by the store's clock; 0 while it runs
	why       string
	settled   chan struct{} // closed when the radio holds none of its pages; nil if it held none
}

// identity is what a BSC knows a message by: not its update number (TS 23.041 9.2.2).
func identity(ref cbs.Reference) cbs.Reference {
	ref.Serial &^= 0xf
	return ref
}

func (a *airing) name() telemetry.Airing {
	return telemetry.Airing{Cell: a.on.cell.Name, Channel: a.on.kind.String(), Reference: a.Reference}
}

// know makes a channel answer for a message, in place of a finished one of the
// same identity.
func (b *BSC) know(m *message, ch *channel, completed uint32) *airing {
	if old := ch.known[identity(m.Reference)]; old != nil {
		b.forget(old)
	}
	a := &airing{message: m, on: ch, completed: completed}
	ch.known[identity(m.Reference)] = a
	m.airings, m.known = append(m.airings, a), m.known+1
	b.messages[m.id] = m
	return a
}

func (b *BSC) start(m *message, ch *channel, completed uint32) {
	a := b.know(m, ch, completed)
	a.broadcast = ch.Add(&m.Message, completed)
	ch.scheduled[a.broadcast] = a
	if m.running++; m.running == 1 {
		b.stored[m.quota()]++
	}
	b.unsaved.messages[m] = true
	b.watchLoad(ch)
}

// stop takes a running airing off the air. Its count is final once it has settled.
func (b *BSC) stop(a *airing, why string) {
	if a.ended != 0 {
		return
	}
	a.ended, a.why = b.Store.Now(), why
	a.on.Remove(a.broadcast)
	b.leave(a)
	b.watchLoad(a.on)

	if !a.broadcast.InFlight() {
		b.settle(a)
		return
	}
	a.settled = make(chan struct{})
	for frame := range a.on.Held(a.broadcast) {
		b.Radio.Cancel(hal.Slot{Cell: a.on.cell.Index, Channel: a.on.kind, Frame: frame})
	}
}

// leave counts an airing out of its message.
func (b *BSC) leave(a *airing) {
	if a.running--; a.running == 0 {
		b.stored[a.quota()]--
	}
	b.unsaved.messages[a.message] = true
}

func (b *BSC) settle(a *airing) {
	delete(a.on.scheduled, a.broadcast)
	b.Recorder.Ended(a.name(), a.completed, a.why)
	if a.settled != nil {
		close(a.settled)
	}
}

// forget makes a stopped airing unknown.
func (b *BSC) forget(a *airing) {
	delete(a.on.known, identity(a.Reference))
	a.forgotten, a.known = true, a.known-1
	b.unsaved.messages[a.message] = true
}

// finish ends an airing that has had all its broadcasts.
func (b *BSC) finish(a *airing) {
	b.stop(a, "finished")
	b.Save()
}

// expire forgets the messages that finished too long ago, or too many ago.
func (b *BSC) expire() {
	for len(b.finished) > 0 {
		m := b.finished[0]
		recent := func(a *airing) bool { return !a.forgotten && b.Store.Now()-a.ended < keepFinished }
		if len(b.finished) <= maxFinished && slices.ContainsFunc(m.airings, recent) {
			return
		}
		b.finished[0], b.finished = nil, b.finished[1:]
		for _, a := range m.airings {
			if !a.forgotten {
				b.forget(a)
			}
		}
	}
}

func (b *BSC) watchLoad(ch *channel) {
	if ch.overloaded == ch.Overloaded() {
		return
	}
	object := ch.cell.Name + " " + ch.kind.String()
	if ch.overloaded = ch.Overloaded(); ch.overloaded {
		b.Recorder.Raise(report.Overloaded, object, "warnings or high-priority messages ask for more slots than are left, so some messages repeat more slowly than asked")
	} else {
		b.Recorder.Clear(report.Overloaded, object)
	}
}
