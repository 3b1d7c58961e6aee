package ctch_test

import (
	"bytes"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/utra"
	"github.com/tocsin/tocsin/sched/ctch"
)

var usual = cbs.CTCH{Period: 8, Blocks: 3}

// Identifiers of each rank.
const (
	news        cbs.MessageID = 50
	monthlyTest cbs.MessageID = 4380
	warning     cbs.MessageID = 4370
)

// air is a radio and a listener. It finds the occasions from the SFN by itself,
// and holds every block to the Schedule Message that announced it.
type air struct {
	*ctch.Channel
	t      *testing.T
	layout cbs.CTCH
	frame  cbs.UMTSFrame

	// The radio's faults: how many confirmations it keeps back, and the fate of
	// each occasion.
	lag  int
	fate func() fate
	held []report

	occasion int
	joiner   utra.Joiner
	began    struct {
		frame    cbs.UMTSFrame
		occasion int
	}
	promised map[int]promise
	periods  int
	messages map[cbs.Reference]*heard
	order    []cbs.Reference
}

type fate int

const (
	sent fate = iota
	lost
	unasked
)

type report struct {
	frame cbs.UMTSFrame
	sent  bool
}

type promise struct {
	utra.Description
	period int
}

// heard is a broadcast, and the frames in which its whole copies began.
type heard struct {
	*ctch.Broadcast
	added      cbs.UMTSFrame
	frames     []cbs.UMTSFrame
	lastPeriod int
	removed    bool
}

// newAir starts shortly before the SFN wraps, and waits out a new channel's silence.
func newAir(t *testing.T, layout cbs.CTCH, schedulePeriod int) *air {
	a := &air{
		Channel: ctch.New(layout, schedulePeriod), t: t, layout: layout, frame: cbs.UMTSCycle - 300,
		promised: map[int]promise{}, messages: map[cbs.Reference]*heard{},
	}
	for a.occasion < schedulePeriod-1 {
		a.run(1)
	}
	if a.periods > 0 {
		t.Fatal("a new channel spoke at once")
	}
	return a
}

func (a *air) message(id cbs.MessageID, category cbs.Category, pages, period, count int) *ctch.Message {
	ref := cbs.Reference{ID: id, Serial: cbs.SerialNumber(len(a.messages))}
	return &ctch.Message{Reference: ref, Category: category, Data: vectors.Pattern(1 + 83*pages), Period: period, Count: count}
}

// offer returns nil if the message is refused.
func (a *air) offer(m *ctch.Message) *heard {
	if a.Admit(m) != nil {
		return nil
	}
	a.messages[m.Reference] = &heard{Broadcast: a.Add(m, 0), added: a.frame, lastPeriod: -1}
	return a.messages[m.Reference]
}

func (a *air) write(id cbs.MessageID, category cbs.Category, pages, period, count int) *heard {
	a.t.Helper()
	h := a.offer(a.message(id, category, pages, period, count))
	if h == nil {
		a.t.Fatalf("%d pages of %d every %d s were refused", pages, id, period)
	}
	return h
}

func (a *air) remove(h *heard) {
	a.Remove(h.Broadcast)
	h.removed = true
}

func (a *air) run(frames int) {
	for end := a.frame + cbs.UMTSFrame(frames); a.frame < end; a.frame++ {
		if int(a.frame%4096)%a.layout.Period == a.layout.Offset {
			a.step()
			a.occasion++
		}
	}
}

func (a *air) step() {
	fate := sent
	if a.fate != nil {
		fate = a.fate()
	}
	var blocks []cbs.FACHBlock
	if fate != unasked {
		blocks = make([]cbs.FACHBlock, a.layout.Blocks)
		blocks = blocks[:a.Next(a.frame, blocks)]
	}
	if len(blocks) > 0 {
		a.held = append(a.held, report{a.frame, fate == sent})
	}
	if fate == sent {
		a.hear(blocks)
	}
	for ; len(a.held) > a.lag; a.held = a.held[1:] {
		if _, ok := a.Done(a.held[0].frame, a.held[0].sent); !ok {
			a.t.Fatalf("frame %d is not known to be held", a.held[0].frame)
		}
	}
}

func (a *air) hear(blocks []cbs.FACHBlock) {
	p, announced := a.promised[a.occasion]
	if announced && p.Use == utra.NoMessage && len(blocks) > 0 {
		a.t.Fatalf("frame %d was announced as empty", a.frame)
	}
	if announced && p.Use != utra.NoMessage && len(blocks) == 0 && a.fate == nil && !a.anyRemoved(p.ID) {
		a.t.Fatalf("frame %d is empty, and was announced as %+v", a.frame, p)
	}
	for i, block := range blocks {
		if block[1]&1 != 0 && block[2]>>1 == 124 {
			if a.began.frame, a.began.occasion = a.frame, a.occasion; i > 0 {
				a.t.Fatalf("two messages share frame %d", a.frame)
			}
		}
		messages, err := a.joiner.Add(block[:])
		if err != nil {
			a.t.Fatalf("frame %d: %v", a.frame, err)
		}
		for _, octets := range messages {
			switch m, err := utra.DecodeBMC(octets); {
			case err != nil:
				a.t.Fatalf("frame %d: %v", a.frame, err)
			case m.Schedule != nil:
				a.hearSchedule(m.Schedule)
			default:
				a.hearMessage(m.CBS)
			}
		}
	}
}

func (a *air) anyRemoved(id cbs.MessageID) bool {
	for _, h := range a.messages {
		if h.removed && h.ID == id {
			return true
		}
	}
	return false
}

func (a *air) hearSchedule(s *utra.Schedule) {
	p, announced := a.promised[a.began.occasion]
	if announced && p.Use != utra.NextSchedule || !announced && a.fate == nil && a.periods > 0 {
		a.t.Fatalf("the Schedule Message in frame %d was announced as %+v", a.began.frame, p)
	}
	if a.began.occasion+s.Offset != a.occasion+1 {
		a.t.Fatalf("frame %d: the offset, %d, does not point just past the message", a.frame, s.Offset)
	}
	a.periods++
	clear(a.promised)
	for i, d := range s.Sets {
		if d.New != (d.Use == utra.NewMessage || d.Use == utra.NextSchedule) {
			a.t.Fatalf("frame %d: the bitmap disagrees with %+v", a.frame, d)
		}
		a.promised[a.occasion+1+i] = promise{d, a.periods}
	}
}

func (a *air) hearMessage(m *utra.CBS) {
	h := a.messages[m.Reference]
	if h == nil || h.removed || !bytes.Equal(m.Data, h.Data) {
		a.t.Fatalf("frame %d: %v is unknown, removed or damaged", a.frame, m.Reference)
	}
	period := a.periods
	for o := a.began.occasion; o <= a.occasion; o++ {
		p, announced := a.promised[o]
		if !announced && a.fate != nil {
			continue // its Schedule Message was lost
		}
		if p.ID != m.ID || p.Use != utra.NewMessage && p.Use != utra.OldMessage {
			a.t.Fatalf("frame %d: %v was announced as %+v", a.frame, m.Reference, p)
		}
		// A handset sleeps through what is called old, so it must have had the chance.
		wasInLast := h.lastPeriod >= p.period-1
		if old := p.Use == utra.OldMessage; old && !wasInLast || !old && h.lastPeriod == p.period-1 && a.lag == 0 && a.fate == nil {
			a.t.Fatalf("frame %d: %v, last heard in period %d, was announced as %+v", a.frame, m.Reference, h.lastPeriod, p)
		}
	}
	h.frames, h.lastPeriod, a.order = append(h.frames, a.began.frame), period, append(a.order, m.Reference)
}
