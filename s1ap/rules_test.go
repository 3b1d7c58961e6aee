package s1ap

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

// An edit changes the IEs of an encoded message.
type edit func([]ap.Field) []ap.Field

func edited(t testing.TB, m Message, edits ...edit) []byte {
	t.Helper()
	var x container
	m.ies(&x)
	for _, e := range edits {
		x.Fields = e(x.Fields)
	}
	value, err := x.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return encode(t, &Other{m.header(), value})
}

func add(id IE, c Criticality, value ...byte) edit {
	return func(fields []ap.Field) []ap.Field {
		return append(fields, ap.Field{ID: ap.IE(id), Criticality: ap.Criticality(c), Value: value})
	}
}

func drop(id IE) edit {
	return func(fields []ap.Field) []ap.Field {
		return slices.DeleteFunc(fields, func(f ap.Field) bool { return f.ID == ap.IE(id) })
	}
}

func change(id IE, how func(*ap.Field)) edit {
	return func(fields []ap.Field) []ap.Field {
		how(&fields[slices.IndexFunc(fields, func(f ap.Field) bool { return f.ID == ap.IE(id) })])
		return fields
	}
}

func mark(id IE, c Criticality) edit {
	return change(id, func(f *ap.Field) { f.Criticality = ap.Criticality(c) })
}
func set(id IE, value ...byte) edit { return change(id, func(f *ap.Field) { f.Value = value }) }

func reverse(fields []ap.Field) []ap.Field {
	slices.Reverse(fields)
	return fields
}

func TestBentRulesLoseNoWarning(t *testing.T) {
	killAll := &KillRequest{Reference: flood, All: true}
	long := write(func(m *WriteReplaceWarningRequest) { m.Period = 5000 })
	ignorable := encode(t, write())
	ignorable[2] = 0x40
	for name, c := range map[string]struct {
		octets []byte
		want   Message
		remark string
	}{
		"IEs out of order":            {edited(t, write(), reverse), write(), "is out of order"},
		"extended period first":       {edited(t, long, reverse), long, "is out of order"},
		"contents marked reject":      {edited(t, write(), mark(119, Reject)), write(), "IE 119 is marked reject, not ignore"},
		"procedure marked ignore":     {ignorable, write(), "the procedure is marked ignore"},
		"empty concurrent indicator":  {edited(t, write(), set(142)), write(), "IE 142 has no octets"},
		"empty kill-all indicator":    {edited(t, killAll, set(191)), killAll, "IE 191 has no octets"},
		"all of those from one MME":   {edited(t, write(), set(142), mark(118, Reject), reverse), write(), "IE 142 has no octets"},
		"octets after the PDU":        {append(encode(t, write()), 0, 0), write(), "2 octets follow"},
		"an ignorable IE is left out": {edited(t, &Reset{Cause: OMIntervention}, drop(2)), &Reset{}, "IE 2 is missing"},
	} {
		t.Run(name, func(t *testing.T) {
			m, noted, err := decode(c.octets)
			if err != nil {
				t.Fatal(err)
			}
			same(t, m, c.want)
			if !strings.Contains(strings.Join(noted.tolerated, "\n"), c.remark) {
				t.Errorf("the deviations are %q", noted.tolerated)
			}
		})
	}
}

// cellWithExtension is a Warning Area List of cell 1, with an unknown extension IE.
func cellWithExtension(t testing.TB, c Criticality) []byte {
	return append(vectors.Hex(t, "000000 40 00f110 0019b010 0000 03e7"), byte(c)<<6, 1, 0)
}

func TestUnknownIEsThatMayBeIgnored(t *testing.T) {
	inCell := writeIn(WarningArea{Cells: []cbs.ECGI{enb.Cell(1)}})
	notify := deviations{notify: notUnderstood(Notify).IEs}
	for name, c := range map[string]struct {
		octets     []byte
		want       Message
		deviations deviations
	}{
		"ignore":               {edited(t, write(), add(unknownIE, Ignore, 1)), write(), deviations{}},
		"notify":               {edited(t, write(), add(unknownIE, Notify, 1)), write(), notify},
		"ignore, inside an IE": {edited(t, inCell, set(113, cellWithExtension(t, Ignore)...)), inCell, deviations{}},
		"notify, inside an IE": {edited(t, inCell, set(113, cellWithExtension(t, Notify)...)), inCell, notify},
		"a later release's field": {
			edited(t, inCell, set(113, vectors.Hex(t, "000000 80 00f110 0019b01 0 10 01aa")...)), inCell, deviations{},
		},
		"a later release's addition to the message": {
			vectors.Hex(t, "002b0012 800002 006f00021113 007000023000 0101aa"), &KillRequest{Reference: flood}, deviations{},
		},
		"a later release's wait": {
			edited(t, &S1SetupFailure{Cause: UnknownPLMN}, add(65, Ignore, 0x80)), &S1SetupFailure{Cause: UnknownPLMN}, deviations{},
		},
	} {
		t.Run(name, func(t *testing.T) {
			m, noted, err := decode(c.octets)
			if err != nil {
				t.Fatal(err)
			}
			same(t, m, c.want)
			same(t, noted, c.deviations)
		})
	}
}

func TestFaultsAndTheirReplies(t *testing.T) {
	syntax := &ErrorIndication{Cause: TransferSyntaxError}
	refusal := func(cause Cause, of Message, ies ...IEDiagnosis) Message {
		return &ErrorIndication{Cause: cause, Diagnostics: Diagnostics{new(of.header()), ies}}
	}
	w, kill, unknown := write(), &KillRequest{Reference: flood}, IEDiagnosis{IE: unknownIE}
	inTAIs := writeIn(WarningArea{TAIs: []cbs.TAI{tai(1), tai(2)}})
	uncounted := encode(t, &KillRequest{Reference: flood, Area: inTAIs.Area})
	uncounted[6]--
	for name, c := range map[string]struct {
		octets []byte
		reply  Message
	}{
		"10.2 noise":                 {[]byte{0xff, 0xff}, syntax},
		"10.2 cut short":             {encode(t, w)[:40], syntax},
		"10.2 period 4096":           {edited(t, w, set(114, 0x10, 0)), syntax},
		"10.2 9601 octets":           {edited(t, w, set(119, append([]byte{0x25, 0x80}, make([]byte, 9601)...)...)), syntax},
		"10.2 empty serial number":   {edited(t, w, set(112)), syntax},
		"10.2 long identifier":       {edited(t, w, set(111, 0, 0x11, 0x13)), syntax},
		"10.2 criticality 3":         {vectors.Hex(t, "002b000f000002006fc0021113007000023000"), syntax},
		"10.2 area past its count":   {edited(t, inTAIs, change(113, func(f *ap.Field) { f.Value[2]-- })), syntax},
		"10.2 area past the IEs":     {uncounted, syntax},
		"10.2 in a response":         {edited(t, &setupResponse, set(105, 0)), syntax},
		"10.3.4.1A type of message":  {[]byte{0x80, 1, 0}, syntax},
		"10.3.4.2 unknown IE":        {edited(t, w, add(unknownIE, Reject, 0)), refusal(AbstractSyntaxReject, w, unknown)},
		"10.3.4.2 unknown extension": {edited(t, inTAIs, set(113, cellWithExtension(t, Reject)...)), refusal(AbstractSyntaxReject, w, unknown)},
		"10.3.4.2 in an update": {
			edited(t, &MMEConfigurationUpdate{}, add(unknownIE, Reject, 0)),
			&MMEConfigurationUpdateFailure{Cause: AbstractSyntaxReject, Diagnostics: notUnderstood(Reject)},
		},
		"10.3.4.2 in a setup": {
			edited(t, &setupRequest, add(unknownIE, Reject, 0)),
			&S1SetupFailure{Cause: AbstractSyntaxReject, Diagnostics: notUnderstood(Reject)},
		},
		"10.3.4.2 in a response": {edited(t, &setupResponse, add(unknownIE, Reject, 0)), nil},
		"10.3.5 no serial":       {edited(t, w, drop(112)), vectorValues()["error-missing-ie"]},
		"10.3.5 no identifier":   {edited(t, kill, drop(111)), refusal(AbstractSyntaxReject, kill, IEDiagnosis{111, Reject, true})},
		"10.3.6 repeated IE":     {edited(t, w, add(112, Reject, 0x30, 1)), refusal(FalselyConstructed, w)},
		"10.5 reject over notify": {
			edited(t, w, add(unknownIE+1, Notify, 0), add(unknownIE, Reject, 0)),
			refusal(AbstractSyntaxReject, w, unknown, IEDiagnosis{IE: unknownIE + 1, Criticality: Notify}),
		},
		"10.5 Error Indication cut short":    {encode(t, syntax)[:5], nil},
		"10.5 Error Indication with unknown": {edited(t, syntax, add(unknownIE, Reject, 0)), nil},

		"an unknown area is not everywhere":       {edited(t, inTAIs, set(113, 0x80, 1, 0)), refusal(AbstractSyntaxReject, w, IEDiagnosis{IE: 113})},
		"an unknown area kills nothing elsewhere": {edited(t, kill, add(113, Ignore, 0x80, 1, 0)), refusal(AbstractSyntaxReject, kill, IEDiagnosis{IE: 113})},
		"more IEs than are read":                  {encode(t, &Other{w.header(), append([]byte{0, 4, 1}, make([]byte, 4*(ap.MaxIEs+1))...)}), syntax},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := Decode(c.octets)
			fault, ok := errors.AsType[*Error](err)
			if !ok || m != nil {
				t.Fatalf("decoded %+v, %v", m, err)
			}
			same(t, fault.Reply(), c.reply)
		})
	}
}

func TestDiagnosticsStayWithinTheirList(t *testing.T) {
	var edits []edit
	for id := range IE(300) {
		edits = append(edits, add(1000+id, Notify, 0), add(2000+id, Reject, 0))
	}
	_, _, fault := decode(edited(t, write(), edits...))
	same(t, len(fault.Diagnostics.IEs), 256)
	encode(t, fault.Reply())
}

func TestThreeDigitMNCIsInWrittenOrder(t *testing.T) {
	p, _ := cbs.ParsePLMN("123-456")
	want := &WriteReplaceWarningResponse{Reference: flood, Completed: BroadcastArea{Cells: []CellReport{{ECGI: cbs.ECGI{PLMN: p, ECI: 1}}}}}
	octets := vectors.Hex(t, "2024001e000003 006f00021113 007000023000 0078400b 00000000 214365 00000010")
	same(t, encode(t, want), octets)
	m, _ := Decode(octets)
	same[Message](t, m, want)
}

func TestAPeersNameStaysText(t *testing.T) {
	for want, value := range map[string][]byte{
		"mme_1?[2J?":             append([]byte{0x04, 0x80}, "mme_1\x1b[2J\n"...),
		strings.Repeat("m", 150): append([]byte{0x80, 0x80, 200}, strings.Repeat("m", 200)...),
	} {
		m, err := Decode(edited(t, &setupResponse, set(61, value...)))
		if err != nil {
			t.Fatal(err)
		}
		same(t, m.(*S1SetupResponse).Name, want)
	}
}

func TestEncodeSaysWhatIsOutOfRange(t *testing.T) {
	for want, m := range map[string]Message{
		"IE 144: 131072 is outside 4096 to 131071": write(func(m *WriteReplaceWarningRequest) { m.Period = 131072 }),
		"IE 119: 9601 is outside 1 to 9600":        write(func(m *WriteReplaceWarningRequest) { m.Contents = make([]byte, 9601) }),
		"not a mixture":                            writeIn(WarningArea{Cells: []cbs.ECGI{{}}, TAIs: []cbs.TAI{{}}}),
		"IE 59: 1048576 does not fit in 20 bits":   &S1SetupRequest{cbs.ENB{ID: 1 << 20}, "", setupRequest.TAs, 128},
		`IE 60: the name "my_cell" must be`:        &S1SetupRequest{enb, "my_cell", setupRequest.TAs, 128},
		"IE 137: 100 is not one of":                &S1SetupRequest{enb, "", setupRequest.TAs, 100},
		"PWS Failure Indication: IE 222":           &PWSFailureIndication{ENB: enb},
	} {
		if _, err := Encode(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// FuzzDecode checks that every fault can be answered, and that whatever decodes
// has the same meaning once encoded again.
func FuzzDecode(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/vectors.txt") {
		if len(octets) < 1000 {
			f.Add(octets)
		}
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		m, _, fault := decode(octets)
		if fault != nil {
			if reply := fault.Reply(); reply != nil {
				encode(t, reply)
			}
			return
		}
		encoded, err := Encode(m)
		if err != nil && !isRequest(m) {
			return // it lacks an ignorable IE, or has a name outside the alphabet
		}
		again, err := Decode(encoded)
		if err != nil {
			t.Fatal(err)
		}
		same(t, again, m)
	})
}
