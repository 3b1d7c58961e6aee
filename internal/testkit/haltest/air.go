package haltest

import (
	"bytes"
	"reflect"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// air remembers what the far end sent.
type air struct {
	t   *testing.T
	lte []hal.LTECell

	mu       sync.Mutex
	heard    int // datagrams, but for null blocks and SIB1
	heardLTE int
	partial  map[hal.Slot]*partialPage // by cell and channel, with Frame 0
	pages    map[cbs.AirPage][]hal.Slot
	paging   map[hal.Cell]map[[23]byte]bool
	sib1     map[hal.Cell][]byte
	si       map[string][]siHeard
	paged    map[moment]cbs.Indications
}

type partialPage struct {
	slot   hal.Slot
	page   cbs.AirPage
	blocks int
}

// moment is a subframe as GSMTAP names it.
type moment struct {
	cell     hal.Cell
	frame    uint32
	subframe int
}

func momentOf(cell hal.Cell, s cbs.Subframe) moment {
	return moment{cell, uint32(s.Frame()), s.Number()}
}

type siHeard struct {
	moment
	sib1 []byte // the one in force
}

func newAir(t *testing.T, lte []hal.LTECell) *air {
	return &air{
		t: t, lte: lte,
		partial: map[hal.Slot]*partialPage{}, pages: map[cbs.AirPage][]hal.Slot{},
		paging: map[hal.Cell]map[[23]byte]bool{}, sib1: map[hal.Cell][]byte{},
		si: map[string][]siHeard{}, paged: map[moment]cbs.Indications{},
	}
}

func (a *air) hear(datagram []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	h, payload, err := gsmtap.Parse(datagram)
	if err != nil {
		a.t.Error(err)
		return
	}
	cell := hal.Cell(h.ARFCN - 1)
	now := moment{cell, h.Frame, int(h.SubSlot)}
	switch h.Channel {
	case gsmtap.CBCH:
		a.hearBlock(cell, cbs.GSMFrame(h.Frame), payload)
	case gsmtap.PCH:
		if a.paging[cell] == nil {
			a.paging[cell] = map[[23]byte]bool{}
		}
		a.paging[cell][[23]byte(payload)] = true
		a.heard++
	case gsmtap.PCCH:
		if a.paged[now], err = rrc.DecodePaging(payload); err != nil {
			a.t.Error(err)
		}
		a.heardLTE++
	case gsmtap.BCCH:
		if payload[0] != 0 {
			a.sib1[cell] = bytes.Clone(payload)
			return
		}
		a.si[string(payload)] = append(a.si[string(payload)], siHeard{now, a.sib1[cell]})
		a.heardLTE++
	}
}

func (a *air) hearBlock(cell hal.Cell, frame cbs.GSMFrame, block []byte) {
	key := hal.Slot{Cell: cell, Channel: cbs.Channel(frame % cbs.SlotFrames / (cbs.SlotFrames / 2))}
	p := a.partial[key]
	switch kind := block[0]; {
	case kind == 0x2f:
		delete(a.partial, key)
		return
	case kind == 0x20 || kind == 0x28:
		p = &partialPage{slot: key, page: cbs.AirPage{Schedule: kind == 0x28}}
		p.slot.Frame = frame - frame%cbs.Multiframe
		a.partial[key] = p
	case p == nil || kind != [...]byte{0x20, 0x21, 0x22, 0x33}[p.blocks]:
		a.t.Errorf("block type %#x out of turn in frame %d of cell %d", kind, frame, cell)
		return
	}
	a.heard++
	copy(p.page.Octets[22*p.blocks:], block[1:])
	if p.blocks++; p.blocks == 4 {
		a.pages[p.page] = append(a.pages[p.page], p.slot)
		delete(a.partial, key)
	}
}

func (a *air) checkPage(p *page, frameNumbers bool) {
	a.t.Helper()
	a.mu.Lock()
	defer a.mu.Unlock()
	slots := a.pages[p.page]
	switch {
	case !p.done:
		a.t.Errorf("%+v was never reported done", p.slot)
	case len(slots) > 1 || p.sent && len(slots) == 0 || !p.sent && len(slots) == 1 && !p.interrupted:
		a.t.Errorf("%+v was reported as sent: %v, and was heard in %+v", p.slot, p.sent, slots)
	case len(slots) == 1:
		if !frameNumbers {
			slots[0].Frame = p.slot.Frame
		}
		if slots[0] != p.slot {
			a.t.Errorf("the page for %+v was heard in %+v", p.slot, slots[0])
		}
	}
}

func (a *air) checkNothingElse(given []*page) {
	a.t.Helper()
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, p := range given {
		delete(a.pages, p.page)
	}
	for page, slots := range a.pages {
		a.t.Errorf("%+v had a page that nobody gave: %+v", slots, page)
	}
}

func (a *air) checkPlan(p *plan, picksSubframes bool) {
	a.t.Helper()
	a.mu.Lock()
	defer a.mu.Unlock()
	if !p.done {
		a.t.Errorf("frame %d of cell %d was never reported done", p.frame, p.cell)
	}
	for _, si := range p.SI {
		heard := a.si[string(si.Octets)]
		if len(si.Octets) == 0 || !p.sent && len(heard) == 0 {
			continue
		}
		if picksSubframes && len(heard) > 0 {
			t, at := a.lte[p.cell].Timing, si.At+cbs.Subframe(int32(heard[0].frame-uint32(si.At.Frame())))*10+cbs.Subframe(heard[0].subframe-si.At.Number())
			window := func(s cbs.Subframe) cbs.Subframe {
				return s - s%cbs.LTEFrame(t.Period).Subframe(0)%cbs.Subframe(t.Window)
			}
			if window(at) == window(si.At) && t.CanCarrySI(at) {
				si.At = at
			}
		}
		if want := []siHeard{{momentOf(p.cell, si.At), a.encodeSIB1(p.cell, p.List)}}; !reflect.DeepEqual(heard, want) {
			a.t.Errorf("an SI message of frame %d: heard %+v, want %+v", p.frame, heard, want)
		}
	}
	for s := p.frame.Subframe(5); p.sent && s < (p.frame+cbs.SIB1Period).Subframe(5); s++ {
		want := p.Paging
		if !a.lte[p.cell].Timing.IsPagingOccasion(s) {
			want = 0
		}
		if got := a.paged[momentOf(p.cell, s)]; got != want {
			a.t.Errorf("subframe %d of cell %d has indications %v, want %v", s, p.cell, got, want)
		}
	}
}

func (a *air) encodeSIB1(cell hal.Cell, list cbs.SIList) []byte {
	c := a.lte[cell]
	octets, err := rrc.NewSIB1(c.PLMNs, c.TAC, c.ECGI.ECI, c.Timing, list).Encode()
	if err != nil {
		a.t.Error(err)
	}
	return octets
}

func (a *air) lists(cell hal.Cell, list cbs.SIList) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return bytes.Equal(a.sib1[cell], a.encodeSIB1(cell, list))
}

func (a *air) hasPrimary(cell hal.Cell, p *hal.Primary) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	heard := a.paging[cell]
	return heard[p.Paging[0]] && heard[p.Paging[1]] && heard[p.Paging[2]] && heard[p.Paging[3]]
}

func (a *air) forgetPaging() {
	a.mu.Lock()
	defer a.mu.Unlock()
	clear(a.paging)
}

func (a *air) pagingBlocks(cell hal.Cell) int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.paging[cell])
}

func (a *air) lteMessages() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.heardLTE
}

func (a *air) count() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.heard + a.heardLTE
}
