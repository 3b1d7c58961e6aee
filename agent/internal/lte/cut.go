package lte

import (
	"cmp"
	"fmt"
	"sync/atomic"

	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/wire/rrc"
	"github.com/tocsin/tocsin/sched/sib"
)

// siSize is the most octets in a cell's SI messages.
type siSize struct {
	configured int
	isDefault  bool
	reported   atomic.Int32 // by the radio, or 0; a write reads it before it takes the lock
}

func (s *siSize) octets() int {
	reported := cmp.Or(int(s.reported.Load()), s.configured)
	if s.isDefault {
		return reported
	}
	return min(reported, s.configured)
}

// A cut is a warning in SI messages of one size, or why it does not fit them.
type cut struct {
	*sib.Warning
	err error
}

// cutFor encodes w for a cell, once for all cells of that SI size.
func (w *warning) cutFor(c *cell) cut {
	size := c.siSize.octets()
	if done, ok := w.cuts[size]; ok {
		return done
	}
	k := cut{Warning: &sib.Warning{Reference: w.Reference, SIB: w.sib, Period: cbs.LTEFrame(w.Period / cbs.LTEFrameDuration), Count: w.Count}}
	if w.isPrimary() {
		k.Segments, k.err = w.encodePrimary(size)
	} else {
		k.Segments, k.err = rrc.Warning{SIB: w.sib, Reference: w.Reference, DCS: w.DCS, Contents: w.Contents, Coordinates: w.Coordinates}.Cut(size)
	}
	if w.cuts == nil {
		w.cuts = map[int]cut{}
	}
	w.cuts[size] = k
	return k
}

// encodePrimary leaves out security information that does not fit. SIB10 cannot be
// cut, and the field is optional (TS 36.331 6.3.1).
func (w *warning) encodePrimary(size int) ([][]byte, error) {
	p := cbs.Primary{Reference: w.Reference, Type: w.Type, Security: store.SecurityInfo(w.Security)}
	message := rrc.EncodePrimary(p)
	if len(message) > size {
		p.Security = nil
		message = rrc.EncodePrimary(p)
	}
	if len(message) > size {
		return nil, fmt.Errorf("warning %v: its primary notification does not fit an SI message of %d octets", w.Reference, size)
	}
	return [][]byte{message}, nil
}

// CellSettings implements hal.LTEDetailHost. The warnings that the cell has kept
// are cut anew, and those that no longer fit are ended.
func (e *ENB) CellSettings(index hal.Cell, timing cbs.LTETiming, siSize int) {
	e.Lock()
	defer e.Unlock()
	c := e.cells[index]
	c.siSize.reported.Store(int32(siSize))
	c.schedule.SetTiming(timing)
	ended := e.drop(c, "it does not fit the cell's SI messages", func(a *airing) bool {
		k := a.cutFor(c)
		if k.err != nil {
			e.Written(a.Reference, fmt.Sprintf("%s: %v", c.Name, k.err))
			return true
		}
		a.broadcast.Warning = k.Warning
		return false
	})
	if len(ended) > 0 {
		e.Save()
	}
	e.watchLoads(c)
}
