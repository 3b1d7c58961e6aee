package controller

import (
	"slices"
	"time"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/telemetry"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
)

const (
	// maxStored is the most messages of each quota that run, in all cells together.
	maxStored = 2048

	// KeepFinished is how long a finished message stays known, unless maxFinished
	// newer ones finish first.
	KeepFinished = time.Hour
	maxFinished  = 1024
)

// A Message is what one write asked for.
type Message struct {
	cbs.Reference
	store.CBSMessage
	Channel cbs.Channel
	Pages   int

	id      store.ID
	arrived time.Time
	airings []*Airing // with those forgotten since it was saved
	known   int       // airings that are not
	running int       // airings
	saved   bool      // the store has its contents
	moved   bool      // a count has changed since it was saved
}

// A quota is messages that share a limit, so that no lower rank or category keeps
// out a higher one.
type quota struct {
	rank     cbs.Rank
	category cbs.Category // of ordinary messages
}

func (m *Message) quota() quota {
	if rank := m.ID.Rank(); rank != cbs.Ordinary {
		return quota{rank: rank}
	}
	return quota{category: m.Category}
}

// An Airing is a message in one cell.
type Airing struct {
	*Message
	On *Channel

	broadcast Broadcast // nil if it had finished before the agent started
	record    *history.Airing
	completed uint32
	aired     bool
	forgotten bool
	ended     time.Duration // by the store's clock; 0 while it runs
	why       string
	settled   chan struct{} // closed when the radio holds none of it; nil if it held none
}

// Runs reports whether there is an airing, and it has not ended.
func (a *Airing) Runs() bool { return a != nil && a.ended == 0 }

// identity is what a cell knows a message by: not its update number (TS 23.041 9.2.2).
func identity(ref cbs.Reference) cbs.Reference {
	ref.Serial &^= 0xf
	return ref
}

// Find returns a message that runs or has lately finished, in whatever version, or nil.
func (ch *Channel) Find(ref cbs.Reference) *Airing { return ch.known[identity(ref)] }

func (a *Airing) key() ran.Key { return ran.Key{Reference: a.Reference, Channel: a.On.name} }

func (a *Airing) name() telemetry.Airing {
	return telemetry.Airing{Cell: a.On.Cell.Name, Channel: a.On.name, Reference: a.Reference, Record: a.record}
}

// know makes a channel answer for a message, in place of a finished one of the
// same identity.
func (n *Node) know(m *Message, ch *Channel, completed uint32) *Airing {
	if old := ch.Find(m.Reference); old != nil {
		n.forget(old)
	}
	a := &Airing{Message: m, On: ch, completed: completed}
	ch.known[identity(m.Reference)] = a
	m.airings, m.known = append(m.airings, a), m.known+1
	n.messages[m.id] = m
	return a
}

func (n *Node) start(m *Message, ch *Channel, completed uint32, origin *history.Origin) {
	a := n.know(m, ch, completed)
	a.broadcast = ch.scheduler.Add(m, completed)
	a.record = n.Recorder.Started(a.Report(), origin)
	ch.scheduled[a.broadcast] = a
	if m.running++; m.running == 1 {
		n.stored[m.quota()]++
	}
	n.unsaved[m] = true
	n.WatchLoad(ch)
}

// stop takes a running airing off the air. Its count is final once it has settled.
func (n *Node) stop(a *Airing, why string) {
	if !a.Runs() {
		return
	}
	a.ended, a.why = n.Store.Now(), why
	a.On.scheduler.Remove(a.broadcast)
	n.leave(a)
	n.WatchLoad(a.On)
	if a.broadcast.InFlight() {
		a.settled = make(chan struct{})
	} else {
		n.settle(a)
	}
}

// leave counts an airing out of its message.
func (n *Node) leave(a *Airing) {
	if a.running--; a.running == 0 {
		n.stored[a.quota()]--
	}
	n.unsaved[a.Message] = true
}

func (n *Node) settle(a *Airing) {
	delete(a.On.scheduled, a.broadcast)
	n.Recorder.Ended(a.name(), a.completed, a.why)
	if a.settled != nil {
		close(a.settled)
	}
}

// forget makes a stopped airing unknown.
func (n *Node) forget(a *Airing) {
	delete(a.On.known, identity(a.Reference))
	a.forgotten, a.known = true, a.known-1
	n.unsaved[a.Message] = true
}

// expire forgets the messages that finished too long ago, or too many ago.
func (n *Node) expire() {
	for len(n.finished) > 0 {
		m := n.finished[0]
		recent := func(a *Airing) bool { return !a.forgotten && n.Store.Now()-a.ended < KeepFinished }
		if len(n.finished) <= maxFinished && slices.ContainsFunc(m.airings, recent) {
			return
		}
		n.finished[0], n.finished = nil, n.finished[1:]
		for _, a := range m.airings {
			if !a.forgotten {
				n.forget(a)
			}
		}
	}
}

// Slot is the radio's word on one slot of a channel, as the scheduler took it.
type Slot struct {
	Number    int64
	Broadcast Broadcast // holds nil for a Schedule Message
	Part      int       // from 1
	Sent      bool
	Completed bool // it completed a broadcast
}

// SlotDone counts what was sent, and ends a message that has had all its broadcasts.
func (n *Node) SlotDone(ch *Channel, s Slot) {
	a := ch.scheduled[s.Broadcast]
	switch {
	case s.Sent && a == nil:
		ch.Timeline.Mark(s.Number, report.Schedule, cbs.Reference{}, 0)
	case s.Sent:
		ch.Timeline.Mark(s.Number, report.Message, a.Reference, s.Part)
		if !a.aired {
			a.aired = true
			n.Recorder.FirstAired(a.name(), a.arrived)
		}
	case a == nil || a.Runs():
		ch.Timeline.Miss(s.Number, 1)
	}
	if a == nil {
		return
	}
	if s.Completed {
		a.completed, a.moved = a.broadcast.Completed(), true
		ch.Timeline.Broadcasts++
		a.record.Sent(a.achievedPeriod())
	}
	if a.Runs() && a.broadcast.Finished() {
		n.stop(a, "finished")
		n.Save()
	} else if !a.Runs() && !a.broadcast.InFlight() {
		n.settle(a)
	}
}
