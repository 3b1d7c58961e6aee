package s1ap

import (
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/per"
)

// IE is the id of an information element (TS 36.413 9.3.6).
type IE uint16

// container is a message's ProtocolIE-Container, in this package's own types.
type container struct{ ap.Container }

func encodeIEs(m Message) ([]byte, error) {
	var x container
	m.ies(&x)
	return x.Encode()
}

// decode fills in m, or returns the gravest fault (10.5).
func (x *container) decode(octets []byte, m Message) *Error {
	if x.Split(octets) {
		m.ies(x)
	}
	f := x.Judge()
	if f == nil {
		return nil
	}
	return &Error{Cause: TransferSyntaxError + Cause(f.Cause), Diagnostics: Diagnostics{IEs: diagnoses(f.IEs)}, reason: f.Reason}
}

func diagnoses(found []ap.Diagnosis) (list []IEDiagnosis) {
	for _, d := range found {
		list = append(list, IEDiagnosis{IE(d.IE), Criticality(d.Criticality), d.Missing})
	}
	return list
}

func (x *container) mandatory(id IE, criticality Criticality, value func(*per.Coder)) {
	x.Mandatory(ap.IE(id), ap.Criticality(criticality), value)
}

func (x *container) optional(id IE, criticality Criticality, present bool, value func(*per.Coder)) *ap.Field {
	return x.Optional(ap.IE(id), ap.Criticality(criticality), present, value)
}

// dispensable is an optional IE marked "ignore" that is dropped if it is badly coded,
// and *field with it. No IE of a warning is: without its area, say, it would go everywhere.
func dispensable[T any](x *container, id IE, field *T, present bool, value func(*per.Coder)) {
	sound := x.Decoding && x.Err == nil
	if x.optional(id, Ignore, present, value); sound && x.Err != nil {
		x.Tolerate("dropped %v", x.Err)
		*field, x.Err = *new(T), nil
	}
}

// indicator is an optional ENUMERATED {true}.
func (x *container) indicator(id IE, set *bool) { x.Indicator(ap.IE(id), ap.Reject, set, false) }

func (x *container) unused(id IE, criticality Criticality) {
	x.Unused(ap.IE(id), ap.Criticality(criticality))
}

func (x *container) notComprehended(id IE, criticality Criticality) {
	x.NotComprehended(ap.IE(id), ap.Criticality(criticality))
}

func (x *container) end(c *per.Coder, s ap.Sequence) { x.End(c, s, ap.IE(ieRATType)) }
