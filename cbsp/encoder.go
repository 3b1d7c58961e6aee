package cbsp

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/tocsin/tocsin/cbs"
)

// encoder appends elements to a message, and keeps the first error.
type encoder struct {
	dialect Dialect
	octets  []byte
	err     error
}

func (e *encoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf(format, args...)
	}
}

func (e *encoder) raw(id iei, value ...byte) {
	e.octets = append(append(e.octets, byte(id)), value...)
}

func (e *encoder) number(id iei, v int) {
	if elements[id].size == 1 {
		e.raw(id, byte(v))
	} else {
		e.raw(id, byte(v>>8), byte(v))
	}
}

func (e *encoder) inRange(id iei, v, least, most int) int {
	if v < least || v > most {
		e.fail("%v is %d, outside %d to %d", id, v, least, most)
	}
	return v
}

func put[T number](e *encoder, id iei, v T) { e.number(id, int(v)) }

func putOptional[T number](e *encoder, id iei, v *T) {
	if v != nil {
		put(e, id, *v)
	}
}

func (e *encoder) channel(c *cbs.Channel) {
	if c != nil {
		e.number(ieChannel, e.inRange(ieChannel, int(*c), 0, int(cbs.Extended)))
	}
}

func (e *encoder) flag(id iei, set bool) {
	if set {
		e.raw(id, 1)
	} else {
		e.raw(id, 0)
	}
}

func (e *encoder) period(id iei, period, most time.Duration) {
	if period < 0 || period > most {
		e.fail("%v is %v, outside 0s to %v", id, period, most)
	}
	e.raw(id, periodCode(period))
}

// list writes a list of n entries, or leaves out an empty one that may be absent
// (TS 23.041 9.3.10, 9.3.14, 9.3.15).
func (e *encoder) list(id iei, need presence, n int, entry func(i int)) {
	if n == 0 {
		if need == mandatory {
			e.fail("%v is empty", id)
		}
		return
	}
	e.raw(id, 0, 0)
	start := len(e.octets)
	for i := range n {
		entry(i)
	}
	size := len(e.octets) - start
	if size > math.MaxUint16 {
		e.fail("%v of %d entries takes %d octets, and only %d fit", id, n, size, math.MaxUint16)
	}
	binary.BigEndian.PutUint16(e.octets[start-2:], uint16(size))
}

func (e *encoder) form(id iei, f Form) {
	if !f.known() {
		e.fail("%v has the unknown form %d", id, f)
	}
	e.octets = append(e.octets, byte(f))
}

// uniformList writes a list that gives its Form once. Each entry is a cell and
// what follows its identity.
func (e *encoder) uniformList(id iei, need presence, n int, entry func(i int) (CellID, []byte)) {
	var form Form
	e.list(id, need, n, func(i int) {
		cell, tail := entry(i)
		if i == 0 {
			form = cell.Form
			e.form(id, form)
		}
		if cell.Form != form {
			e.fail("%v has one form for all entries, and %v is not in that of the first", id, cell)
		}
		if form != AllCells {
			e.octets = append(cell.appendTo(e.octets), tail...)
		}
	})
}

func (e *encoder) cells(need presence, l CellList) {
	e.uniformList(ieCellList, need, len(l), func(i int) (CellID, []byte) { return l[i], nil })
}

func (e *encoder) completed(need presence, l []CellCount) {
	e.uniformList(ieCompletedList, need, len(l), func(i int) (CellID, []byte) {
		return l[i].Cell, []byte{byte(l[i].Count >> 8), byte(l[i].Count), byte(l[i].Info)}
	})
}

func (e *encoder) loading(need presence, l []CellLoad) {
	e.uniformList(ieLoadingList, need, len(l), func(i int) (CellID, []byte) {
		return l[i].Cell, []byte{l[i].Load, l[i].Background}
	})
}

func (e *encoder) failures(l []CellFailure) {
	if e.dialect == Osmocom && len(l) == 1 && (l[0].Cell.Form == ByCI || l[0].Cell.Form == ByLAC) {
		l = []CellFailure{l[0], l[0]} // libosmocore drops a message whose list is under five octets
	}
	e.list(ieFailureList, mandatory, len(l), func(i int) {
		e.form(ieFailureList, l[i].Cell.Form)
		e.octets = append(l[i].Cell.appendTo(e.octets), byte(l[i].Cause))
	})
}
