package sabp

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

func encode(t testing.TB, m Message) []byte {
	t.Helper()
	octets, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

// An edit changes the IEs of an encoded message.
type edit func([]ap.Field) []ap.Field

func edited(t testing.TB, m Message, change edit) []byte {
	t.Helper()
	x := newContainer(m.header())
	m.ies(x)
	x.Fields = change(x.Fields)
	value, err := x.Encode()
	octets, wrapErr := ap.PDU{Header: x.Header, Value: value}.Encode()
	if err = errors.Join(err, wrapErr); err != nil {
		t.Fatal(err)
	}
	return octets
}

func add(f ap.Field) edit { return func(fields []ap.Field) []ap.Field { return append(fields, f) } }

func drop(id ap.IE) edit {
	return func(fields []ap.Field) []ap.Field {
		return slices.DeleteFunc(fields, func(f ap.Field) bool { return f.ID == id })
	}
}

func set(id ap.IE, value ...byte) edit {
	return func(fields []ap.Field) []ap.Field {
		fields[slices.IndexFunc(fields, func(f ap.Field) bool { return f.ID == id })].Value = value
		return fields
	}
}

func TestBentRulesLoseNoWarning(t *testing.T) {
	paged := write(func(m *WriteReplace) { m.Paging = true })
	for name, c := range map[string]struct {
		octets []byte
		want   Message
	}{
		"IEs out of order":           {edited(t, write(), func(f []ap.Field) []ap.Field { slices.Reverse(f); return f }), write()},
		"an extension among the IEs": {edited(t, write(), add(ap.Field{ID: iePagingETWS, Criticality: ap.Ignore, Value: []byte{0}})), paged},
		"an indicator of no octets":  {edited(t, paged, set(iePagingETWS)), paged},
		"an unknown IE to ignore":    {edited(t, write(), add(ap.Field{ID: 999, Criticality: ap.Ignore})), write()},
		"content that ends within an octet": {
			edited(t, write(), set(ieContent, 0, 11, 0xab, 0xc0)), write(func(m *WriteReplace) { m.Content = []byte{0xab, 0xc0} }),
		},
		"the category that is not to be used": {
			edited(t, write(), add(ap.Field{ID: ieCategory, Criticality: ap.Ignore, Value: []byte{0x60}})),
			write(func(m *WriteReplace) { m.Category = new(cbs.Normal) }),
		},
	} {
		if got, err := Decode(c.octets); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %#v, %v", name, got, err)
		}
	}
}

func TestFaultsGetWhatClause10Says(t *testing.T) {
	failure := func(r Request, cause Cause, ies ...ap.Diagnosis) []byte {
		reply := r.Reply(Outcome{Failures: []AreaFailure{{area(1), cause}}})
		reply.Diagnostics.ies = ies
		return encode(t, reply)
	}
	syntax, reset, kill := vector(t, "error-syntax"), &Reset{areas(1)}, &Kill{flood, areas(1)}
	missingID := &ErrorIndication{
		Serial: &flood.Serial, Cause: new(AbstractSyntaxReject),
		Diagnostics: Diagnostics{&ap.Header{Procedure: procKill}, []ap.Diagnosis{{IE: ieMessageIdentifier, Missing: true}}},
	}
	for name, c := range map[string]struct{ octets, want []byte }{
		"no PDU":                         {[]byte{0xff}, syntax},
		"a period out of range":          {edited(t, write(), set(ieRepetitionPeriod, 0x10, 0)), syntax},
		"an old serial cut short":        {edited(t, write(), add(ap.Field{ID: ieOldSerial, Criticality: ap.Ignore, Value: []byte{1}})), syntax},
		"an area list cut short":         {edited(t, reset, set(ieServiceAreas, 0, 1, 0, 0xf1, 0x10, 0, 23, 0, 1)), syntax},
		"no areas":                       {edited(t, write(), drop(ieServiceAreas)), vector(t, "error-missing")},
		"no identifier":                  {edited(t, kill, drop(ieMessageIdentifier)), encode(t, missingID)},
		"no content":                     {edited(t, write(), drop(ieContent)), failure(write(), AbstractSyntaxReject, ap.Diagnosis{Missing: true})},
		"an unknown IE to reject":        {edited(t, reset, add(ap.Field{ID: 999})), failure(reset, AbstractSyntaxReject, ap.Diagnosis{IE: 999})},
		"an unknown extension to reject": {edited(t, kill, add(ap.Field{ID: 999, Extension: true})), failure(kill, AbstractSyntaxReject, ap.Diagnosis{IE: 999})},
		"an IE twice":                    {edited(t, write(), add(ap.Field{ID: ieDCS, Value: []byte{1}})), failure(write(), FalselyConstructed)},
		"an unknown procedure to reject": {vectors.Hex(t, "00630003000000"), vector(t, "error-procedure")},
		"an unknown procedure to ignore": {vectors.Hex(t, "00634003000000"), nil},
		"a faulty reply":                 {edited(t, reset.Reply(Outcome{Reset: areas(1)}), drop(ieServiceAreas)), nil},
		"a faulty ERROR INDICATION":      {vectors.Hex(t, "0007400100"), nil},
	} {
		_, _, f := decode(c.octets)
		if f == nil {
			t.Errorf("%s: accepted", name)
		} else if (f.reply == nil) != (c.want == nil) || f.reply != nil && !bytes.Equal(encode(t, f.reply), c.want) {
			t.Errorf("%s: %v is answered with %#v", name, f, f.reply)
		}
	}
}

func TestAStreamThatCannotBeCut(t *testing.T) {
	endless := bytes.Repeat(append([]byte{0xc4}, make([]byte, 4*16384)...), 17)
	for name, octets := range map[string][]byte{
		"another protocol":      []byte("GET / HTTP/1.1\r\n"),
		"a fragment of no size": {0, 0, 0, 0xc0},
		"fragments without end": append([]byte{0, 0, 0}, endless...),
	} {
		if _, err := ReadMessage(bytes.NewReader(octets)); reflect.TypeOf(err) != reflect.TypeFor[*fault]() {
			t.Errorf("%s: %v", name, err)
		}
	}
	whole := vector(t, "write")
	for n := 1; n < len(whole); n++ {
		if _, err := ReadMessage(bytes.NewReader(whole[:n])); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("after %d octets: %v", n, err)
		}
	}
}

// FuzzDecode checks that every refusal can be sent, that a request which is
// accepted means the same when it is encoded again, and that the stream's framing
// agrees with the decoder.
func FuzzDecode(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/sabp.txt") {
		f.Add(octets[:min(len(octets), 2000)])
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		if cut, err := ReadMessage(bytes.NewReader(octets)); err == nil {
			if _, unread, err := ap.Unwrap(cut); unread > 0 && err == nil {
				t.Errorf("%d octets too many were cut", unread)
			}
		}
		m, _, fault := decode(octets)
		if fault != nil && fault.reply != nil {
			if _, err := Decode(encode(t, fault.reply)); err != nil {
				t.Error(err)
			}
		}
		if _, ok := m.(Request); ok {
			if again, err := Decode(encode(t, m)); !reflect.DeepEqual(again, m) {
				t.Errorf("%#v became %#v, %v", m, again, err)
			}
		}
	})
}
