package cbsp

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/tocsin/tocsin/cbs"
)

// presence says whether a message can do without an element.
type presence bool

const (
	mandatory presence = true
	optional  presence = false
)

type number interface{ ~uint8 | ~uint16 }

// decoder holds the elements of one message, which may come in any order. It
// reads on after a fault and keeps the first, so that a refusal can say whatever
// is known of the request.
type decoder struct {
	dialect Dialect
	values  [len(elements)][]byte // nil for an absent element
	used    [len(elements)]bool
	pages   [][]byte // Message Content, the one element that repeats
	unread  []byte   // from the first unknown element on

	fault      *messageFault
	unanswered bool // an element that the FAILURE message needs is absent or faulty
	bent       string
}

func (d *decoder) fail(cause Cause, format string, args ...any) {
	if d.fault == nil {
		d.fault = &messageFault{cause: cause, reason: fmt.Sprintf(format, args...)}
	}
}

// invalid refuses an element's value, and forgets it so that it is not echoed.
func (d *decoder) invalid(id iei, format string, args ...any) {
	d.fail(ParameterValueInvalid, "%v %s", id, fmt.Sprintf(format, args...))
	d.lose(id)
}

func (d *decoder) lose(id iei) {
	d.values[id] = nil
	switch id {
	case ieMessageID, ieNewSerial, ieOldSerial, ieCellList:
		d.unanswered = true
	}
}

func (d *decoder) tolerate(format string, args ...any) {
	if d.bent == "" {
		d.bent = fmt.Sprintf(format, args...)
	}
}

func (d *decoder) split(body []byte) {
	for len(body) > 0 {
		id := iei(body[0])
		if !id.known() {
			// TS 23.041 9.3.16: an unknown parameter alone is no reason to refuse.
			d.unread = body
			d.tolerate("%v is unknown, so the last %d octets are ignored", id, len(body))
			return
		}
		start, size := 1, elements[id].size
		if size == listSize {
			if start, size = 3, 0; len(body) >= start {
				size = int(binary.BigEndian.Uint16(body[1:]))
			}
		}
		if len(body) < start+size {
			d.invalid(id, "runs past the end of the message")
			return
		}
		d.keep(id, body[start:start+size])
		body = body[start+size:]
	}
}

func (d *decoder) keep(id iei, value []byte) {
	switch {
	case id == ieMessageContent:
		d.pages = append(d.pages, value)
		d.values[id] = value
	case !d.has(id):
		d.values[id] = value
	case bytes.Equal(d.values[id], value):
		d.tolerate("%v is repeated", id)
	default:
		d.invalid(id, "is repeated with another value")
	}
}

func (d *decoder) has(id iei) bool { return d.values[id] != nil }

// mayHide reports whether an absent element could lie behind an unknown one.
func (d *decoder) mayHide(id iei) bool {
	return !d.has(id) && bytes.IndexByte(d.unread, byte(id)) >= 0
}

func (d *decoder) missing(id iei) {
	if d.mayHide(id) {
		d.fail(ParameterNotRecognised, "%v is unknown and has no length, so %v cannot be found", iei(d.unread[0]), id)
	}
	d.fail(MissingMandatoryElement, "%v is missing", id)
	d.lose(id)
}

// value is nil for an absent element.
func (d *decoder) value(id iei, need presence) []byte {
	d.used[id] = true
	if need == mandatory && !d.has(id) {
		d.missing(id)
	}
	return d.values[id]
}

func (d *decoder) noteUnused() {
	for id, used := range d.used {
		if !used && d.has(iei(id)) {
			d.tolerate("%v does not belong in the message", iei(id))
		}
	}
}

// describeFault adds to the fault what could be read of m.
func (d *decoder) describeFault(m Message) *messageFault {
	f := d.fault
	f.reason = fmt.Sprintf("%v: %s", m.Type(), f.reason)
	f.silent = m.Type() == TypeErrorIndication
	if request, ok := m.(Request); ok && !d.unanswered {
		f.request = request
	} else {
		f.echo.decodeEcho(d)
	}
	return f
}

func get[T number](d *decoder, id iei) T {
	n := 0
	for _, octet := range d.value(id, mandatory) {
		n = n<<8 | int(octet)
	}
	return T(n)
}

func getOptional[T number](d *decoder, id iei) *T {
	if !d.has(id) {
		return nil
	}
	return new(get[T](d, id))
}

// nibble reads a value whose high four bits are spare.
func (d *decoder) nibble(id iei) uint8 { return get[uint8](d, id) & 0xf }

func (d *decoder) flag(id iei) bool {
	v := d.nibble(id)
	if v > 1 {
		d.invalid(id, "is %d, and only 0 and 1 are defined", v)
	}
	return v == 1
}

// channel reads a Channel Indicator that the FAILURE message cannot do without.
func (d *decoder) channel() cbs.Channel {
	extended := d.flag(ieChannel)
	d.unanswered = d.unanswered || !d.has(ieChannel)
	if extended {
		return cbs.Extended
	}
	return cbs.Basic
}

func (d *decoder) optionalChannel() *cbs.Channel {
	if d.has(ieChannel) {
		if c := d.channel(); d.has(ieChannel) {
			return &c
		}
	}
	return nil
}

// list is nil for a list that is absent or empty.
func (d *decoder) list(id iei, need presence) []byte {
	b := d.value(id, need)
	if b != nil && len(b) == 0 {
		d.emptyList(id, need)
		return nil
	}
	return b
}

func (d *decoder) emptyList(id iei, need presence) {
	if need == mandatory {
		d.invalid(id, "is empty")
	}
	d.tolerate("%v is empty", id)
}

func (d *decoder) form(id iei, octet byte) (f Form, ok bool) {
	if f = Form(octet & 0xf); !f.known() {
		d.invalid(id, "has the unknown discriminator %d", f)
	}
	return f, f.known()
}

// uniformList reads a list that gives its Form once, and has tailSize octets
// after each identity. The one entry for AllCells has no tail.
func uniformList[E any](d *decoder, id iei, need presence, tailSize int, entry func(cell CellID, tail []byte) E) []E {
	b := d.list(id, need)
	if b == nil {
		return nil
	}
	form, ok := d.form(id, b[0])
	if !ok {
		return nil
	}
	b, size := b[1:], form.size()+tailSize
	switch {
	case form == AllCells && len(b) == 0:
		return []E{entry(CellID{Form: AllCells}, nil)}
	case form == AllCells:
		// Reading a damaged list as every cell would warn the wrong people.
		d.invalid(id, "is for all cells, yet holds %d octets of entries", len(b))
		return nil
	case len(b) == 0:
		d.emptyList(id, need)
		return nil
	case len(b)%size != 0:
		d.invalid(id, "ends in the middle of an entry")
		return nil
	}
	entries := make([]E, 0, len(b)/size)
	for ; len(b) > 0; b = b[size:] {
		entries = append(entries, entry(cutCellID(form, b)))
	}
	return entries
}

func (d *decoder) cells(need presence) CellList {
	return uniformList(d, ieCellList, need, 0, func(cell CellID, _ []byte) CellID { return cell })
}

func (d *decoder) completed(need presence) []CellCount {
	return uniformList(d, ieCompletedList, need, countSize, func(cell CellID, tail []byte) CellCount {
		if tail == nil {
			return CellCount{Cell: cell, Info: CountUnknown}
		}
		return CellCount{cell, binary.BigEndian.Uint16(tail), CountInfo(tail[2] & 0xf)}
	})
}

func (d *decoder) loading(need presence) []CellLoad {
	return uniformList(d, ieLoadingList, need, loadSize, func(cell CellID, tail []byte) CellLoad {
		if tail == nil {
			return CellLoad{Cell: cell}
		}
		return CellLoad{cell, tail[0], tail[1]}
	})
}

func (d *decoder) failures() (entries []CellFailure) {
	for b := d.list(ieFailureList, mandatory); len(b) > 0; {
		form, ok := d.form(ieFailureList, b[0])
		if !ok {
			return nil
		}
		if len(b) < 1+form.size()+1 {
			d.invalid(ieFailureList, "ends in the middle of an entry")
			return nil
		}
		cell, rest := cutCellID(form, b[1:])
		entries, b = append(entries, CellFailure{cell, Cause(rest[0])}), rest[1:]
	}
	return entries
}
