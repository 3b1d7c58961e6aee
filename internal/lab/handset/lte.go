package handset

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/rrc"
)

// PagingOccasion is the one subframe in a cycle in which an idle LTE handset
// listens. Cycle and NB are as SIB2 would give them, and must be valid.
type PagingOccasion struct {
	UEID  int // the IMSI modulo 1024
	Cycle int // T, in frames
	NB    int // nB, as a number of occasions: 4T down to T/32
}

// owns follows TS 36.304 7.1 and 7.2.
func (p PagingOccasion) owns(s cbs.Subframe, tdd bool) bool {
	id, n, ns := p.UEID%1024, min(p.Cycle, p.NB), max(1, p.NB/p.Cycle)
	pattern := [...][4]int{1: {9}, 2: {4, 9}, 4: {0, 4, 5, 9}}
	if tdd {
		pattern = [...][4]int{1: {0}, 2: {0, 5}, 4: {0, 1, 5, 6}}
	}
	return s.Frame().SFN()%p.Cycle == p.Cycle/n*(id%n) && s.Number() == pattern[ns][id/n%ns]
}

// lteCell is what a handset knows of one LTE cell.
type lteCell struct {
	latest *rrc.SIB1       // on air now, whether or not the handset has read it
	paged  cbs.Indications // heard before any SIB1

	// acquiring has each SIB that it listens for, with the window that SIB1 gave
	// when the handset last read it.
	acquiring map[cbs.SIB]siWindow
	lastTaken map[cbs.SIB]cbs.Subframe // the opening of the last window that gave it

	sib11 recent[cbs.Reference, segments]
	sib12 recent[cbs.Reference, segments]
}

// siWindow recurs, and is measured in subframes (TS 36.331 5.2.3).
type siWindow struct {
	offset, length, period cbs.Subframe
	uplink                 []int // the subframes of a frame
}

// tddUplink has the uplink subframes of each configuration (TS 36.211 4.2).
var tddUplink = [...][]int{{2, 3, 4, 7, 8, 9}, {2, 3, 7, 8}, {2, 7}, {2, 3, 4}, {2, 3}, {2}, {2, 3, 4, 7, 8}}

func windowOf(sib1 *rrc.SIB1, sib cbs.SIB) (siWindow, bool) {
	n := slices.IndexFunc(sib1.Schedule, func(si rrc.SchedulingInfo) bool { return slices.Contains(si.SIBs, sib) })
	if n < 0 {
		return siWindow{}, false
	}
	w := siWindow{offset: cbs.Subframe(n * sib1.Window), length: cbs.Subframe(sib1.Window), period: cbs.Subframe(10 * sib1.Schedule[n].Period)}
	if sib1.TDD {
		w.uplink = tddUplink[sib1.TDDConfig]
	}
	return w, w.offset < w.period
}

// opening returns the start of the window that s is a usable subframe of.
func (w siWindow) opening(s cbs.Subframe) (cbs.Subframe, bool) {
	into := (s + w.period - w.offset) % w.period
	sib1 := s.Frame()%2 == 0 && s.Number() == 5
	return s - into, into < w.length && !sib1 && !slices.Contains(w.uplink, s.Number())
}

func (h *Handset) receivePCCH(cell Cell, s cbs.Subframe, octets []byte) error {
	c := h.lte.at(cell.ARFCN, maxCells)
	if own := h.options.PagingOccasion; own != nil && !own.owns(s, c.latest != nil && c.latest.TDD) {
		return nil
	}
	flags, err := rrc.DecodePaging(octets)
	if err != nil || flags == 0 {
		return err
	}
	h.counts.Paged++
	c.paged |= flags
	c.readSIB1()
	return nil
}

// readSIB1 starts to acquire the SIBs that the handset was paged for, if SIB1
// lists them (TS 36.331 5.2.2.4).
func (c *lteCell) readSIB1() {
	if c.latest == nil || c.paged == 0 {
		return
	}
	for sib := cbs.SIB10; sib <= cbs.SIB12; sib++ {
		flag := cbs.ETWSIndication
		if sib == cbs.SIB12 {
			flag = cbs.CMASIndication
		}
		_, already := c.acquiring[sib]
		if w, listed := windowOf(c.latest, sib); listed && (already || c.paged&flag != 0) {
			c.acquiring[sib] = w
		}
	}
	c.paged = 0
}

// receiveBCCH takes every SIB that is untimed, as nothing says that it would be missed.
func (h *Handset) receiveBCCH(cell Cell, s cbs.Subframe, untimed bool, octets []byte) error {
	m, err := rrc.DecodeBCCH(slices.Clone(octets))
	if errors.Is(err, rrc.ErrOther) {
		return nil
	}
	if err != nil {
		return err
	}
	c := h.lte.at(cell.ARFCN, maxCells)
	if m.SIB1 != nil {
		c.noteSIB1(m.SIB1, h.options.Arriving)
	}
	takes := func(sib cbs.SIB) bool {
		if untimed {
			h.counts.Untimed++
		}
		return untimed || h.takes(c, sib, s)
	}
	if m.Primary != nil && takes(cbs.SIB10) {
		delete(c.acquiring, cbs.SIB10)
		h.deliver(Alert{Reference: m.Primary.Reference, Bearer: SIB10, Primary: m.Primary})
	}
	for _, segment := range m.Segments {
		if takes(segment.SIB) {
			err = errors.Join(err, h.collect(c, segment))
		}
	}
	return err
}

func (c *lteCell) noteSIB1(sib1 *rrc.SIB1, arriving bool) {
	if c.latest == nil {
		c.acquiring, c.lastTaken = map[cbs.SIB]siWindow{}, map[cbs.SIB]cbs.Subframe{}
		if arriving {
			c.paged = cbs.ETWSIndication | cbs.CMASIndication
		}
	}
	c.latest = sib1
	// A real handset may go on listening to a window that has fallen silent, but
	// the network cannot count on that.
	for sib := range c.acquiring {
		if _, listed := windowOf(sib1, sib); !listed {
			delete(c.acquiring, sib)
		}
	}
	c.readSIB1()
}

// takes reports whether the handset is listening for a SIB in s. It stops
// listening for the rest of a window once it has the SIB (TS 36.331 5.2.3).
func (h *Handset) takes(c *lteCell, sib cbs.SIB, s cbs.Subframe) bool {
	if c.latest != nil && !isScheduled(c.latest, sib, s) {
		h.counts.Unscheduled++
	}
	w, listening := c.acquiring[sib]
	if !listening {
		h.counts.Unawaited++
		return false
	}
	opening, inside := w.opening(s)
	if last, ok := c.lastTaken[sib]; !inside || ok && last == opening {
		return false
	}
	c.lastTaken[sib] = opening
	return true
}

func isScheduled(sib1 *rrc.SIB1, sib cbs.SIB, s cbs.Subframe) bool {
	w, listed := windowOf(sib1, sib)
	if !listed {
		return false
	}
	_, inside := w.opening(s)
	return inside
}

// segments are those of one warning, by number.
type segments map[int]rrc.Segment

// collect follows TS 36.331 5.2.2.18 and 5.2.2.19: SIB11 has one buffer and is
// read until a warning is whole; SIB12 has one for each warning and is read on.
func (h *Handset) collect(c *lteCell, segment rrc.Segment) error {
	table, buffers, bearer := &c.sib12, maxPartial, SIB12
	if segment.SIB == cbs.SIB11 {
		table, buffers, bearer = &c.sib11, 1, SIB11
	}
	got := table.at(segment.Reference, buffers)
	if *got == nil {
		*got = segments{}
	}
	if old, ok := (*got)[segment.Number]; ok && len(old.Contents) != len(segment.Contents) {
		table.forget(segment.Reference)
		return fmt.Errorf("segment %d of warning %v changed its size (TS 36.331 5.2.1.4)", segment.Number, segment.Reference)
	}
	(*got)[segment.Number] = segment

	alert := Alert{Reference: segment.Reference, Bearer: bearer, DCS: (*got)[0].DCS}
	for n, last := 0, false; !last; n++ {
		next, ok := (*got)[n]
		if !ok {
			return nil
		}
		alert.Contents = append(alert.Contents, next.Contents...)
		alert.Coordinates = append(alert.Coordinates, next.Coordinates...)
		last = next.Last
	}
	table.forget(segment.Reference)
	if segment.SIB == cbs.SIB11 {
		delete(c.acquiring, cbs.SIB11)
	}
	h.deliver(alert)
	return nil
}
