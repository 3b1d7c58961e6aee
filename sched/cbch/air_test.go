package cbch_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/sched/cbch"
)

// air plays the radio for one channel, and keeps its own account of what went
// out, from the octets alone.
type air struct {
	*testing.T
	cbch.Channel
	luck  *rand.Rand
	seed  uint64
	frame cbs.GSMFrame
	slot  int
	loss  int                          // per cent of pages
	held  map[cbs.GSMFrame]cbs.AirPage // given ahead of their slots
	all   []*message

	schedule handset.Schedule // the latest, and the slot that it was in
	planned  int
	sleeper  *handset.Handset
}

type message struct {
	*cbch.Broadcast
	written, killed int     // slots; killed is 0 until then
	pages           [][]int // for each page, the slots that it aired in
	shown           bool    // by the sleeper
}

// newAir starts a little before the hyperframe wraps.
func newAir(t *testing.T, seed uint64) *air {
	luck := rand.New(rand.NewPCG(seed, 0))
	return &air{
		T: t, luck: luck, seed: seed, frame: cbs.GSMFrame(0).Add(-luck.IntN(100) * cbs.SlotFrames), slot: 1,
		held: map[cbs.GSMFrame]cbs.AirPage{},
	}
}

func (a *air) must(ok bool, format string, args ...any) {
	if !ok {
		a.Helper()
		a.Fatalf("seed %d, slot %d: "+format, append([]any{a.seed, a.slot}, args...)...)
	}
}

// next is a message with the next free identifier.
func (a *air) next(category cbs.Category, pages, period, count int) *cbch.Message {
	return &cbch.Message{
		Reference: cbs.Reference{ID: cbs.MessageID(len(a.all))},
		Category:  category, Pages: make([]cbs.Page, pages), Period: period, Count: count,
	}
}

func (a *air) add(m *cbch.Message) *message {
	added := &message{Broadcast: a.Add(m, 0), written: a.slot, pages: make([][]int, len(m.Pages))}
	a.all = append(a.all, added)
	return added
}

func (a *air) kill(m *message) {
	a.Remove(m.Broadcast)
	m.killed = a.slot
	for _, frame := range slices.Collect(a.Held(m.Broadcast)) {
		delete(a.held, frame)
		a.Done(frame, false)
	}
}

func (a *air) running() []*message {
	return slices.DeleteFunc(slices.Clone(a.all), func(m *message) bool { return m.killed > 0 || m.Finished() })
}

// step runs one slot, and returns the message that it carried, if any.
func (a *air) step() (m *message) {
	var page cbs.AirPage
	for frame, ok := a.Next(a.frame, &page); ok; frame, ok = a.Next(a.frame, &page) {
		_, twice := a.held[frame]
		a.must(!twice && frame.Sub(a.frame) >= 0, "a page for frame %d when %d is due", frame, a.frame)
		a.held[frame] = page
	}
	page, given := a.held[a.frame]
	delete(a.held, a.frame)
	sent := given && a.luck.IntN(100) >= a.loss
	if sent {
		m = a.record(page)
	}
	if a.sleeper != nil {
		a.transmit(page, sent)
	}
	if o, _ := a.Done(a.frame, sent); o.Broadcast != nil && o.Broadcast.Finished() {
		a.Remove(o.Broadcast)
	}
	a.frame, a.slot = a.frame.Add(cbs.SlotFrames), a.slot+1
	return m
}

func (a *air) run(slots int) {
	for range slots {
		a.step()
	}
}

func (a *air) record(page cbs.AirPage) *message {
	if page.Schedule {
		var err error
		a.schedule, err = handset.ParseSchedule(page.Octets[:])
		a.must(err == nil, "the Schedule Message: %v", err)
		a.planned = a.slot
		return nil
	}
	m := a.all[binary.BigEndian.Uint16(page.Octets[2:])]
	a.must(m.killed == 0, "a page of %v after its kill", m.Reference)
	number := page.Octets[5]>>4 - 1
	m.pages[number] = append(m.pages[number], a.slot)
	return m
}

// transmit shows a slot's four blocks to the sleeping handset.
func (a *air) transmit(page cbs.AirPage, sent bool) {
	for i, kind := range []byte{0x20, 0x21, 0x22, 0x33} {
		block := append([]byte{kind}, page.Octets[22*i:][:22]...)
		if !sent {
			block = append([]byte{0x2f}, bytes.Repeat([]byte{0x2b}, 22)...)
		} else if page.Schedule && i == 0 {
			block[0] = 0x28
		}
		header := gsmtap.Header{Channel: gsmtap.CBCH, Frame: uint32(a.frame.Add(i*cbs.Multiframe + 32))}
		alerts, err := a.sleeper.Receive(header.Append(nil, block))
		a.must(err == nil, "the handset: %v", err)
		for _, alert := range alerts {
			a.all[alert.ID].shown = true
		}
	}
}

// aired is the number of whole messages that went out.
func (m *message) aired() int {
	return len(slices.MinFunc(m.pages, func(a, b []int) int { return len(a) - len(b) }))
}

// gaps are the distances between a message's first pages from the given slot on.
func (m *message) gaps(from int) (gaps []int) {
	for i, slot := range m.pages[0][1:] {
		if before := m.pages[0][i]; before >= from {
			gaps = append(gaps, slot-before)
		}
	}
	return gaps
}
