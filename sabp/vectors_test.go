package sabp

import (
	"bytes"
	"fmt"
	"io"
	"reflect"
	"testing"
	"testing/iotest"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/ap"
	"github.com/tocsin/tocsin/internal/wire/text"
)

var flood = cbs.Reference{ID: 4371, Serial: 0x3000}

func area(sac int) cbs.SAI {
	return cbs.SAI{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, LAC: 23, SAC: cbs.SAC(sac)}
}

// areas are those from 1 to n.
func areas(n int) (list []cbs.SAI) {
	for i := range n {
		list = append(list, area(i+1))
	}
	return list
}

func write(changes ...func(*WriteReplace)) *WriteReplace {
	m := &WriteReplace{Reference: flood, Areas: areas(1), Period: 5, DCS: 0x0f, Content: vectors.Text()}
	for _, change := range changes {
		change(m)
	}
	return m
}

func fifteen(t testing.TB) []byte {
	var pages []cbs.Page
	for i := range 15 {
		_, page, err := text.Encode(fmt.Sprintf("Page %d.", i+1), text.Options{})
		if err != nil {
			t.Fatal(err)
		}
		pages = append(pages, page...)
	}
	return text.CBData(pages)
}

func requestVectors(t testing.TB) map[string]Message {
	american, _ := cbs.ParsePLMN("310-260")
	return map[string]Message{
		"sabp-write": write(),
		"sabp-replace": write(func(m *WriteReplace) {
			m.Serial, m.OldSerial, m.Areas = 0x3011, &flood.Serial, areas(2)
			m.Category, m.Period, m.Broadcasts = new(cbs.High), 1, 6
		}),
		"sabp-write-largest": write(func(m *WriteReplace) {
			m.Reference, m.Category = cbs.Reference{ID: 50, Serial: 0x4010}, new(cbs.Background)
			m.Period, m.Broadcasts, m.Content = 4096, 65535, fifteen(t)
		}),
		"sabp-write-etws-both": write(func(m *WriteReplace) {
			m.Reference, m.Category, m.Period, m.Broadcasts = cbs.Reference{ID: 4353, Serial: 0x3010}, new(cbs.Normal), 10, 6
			m.Paging, m.Type = true, new(cbs.WarningType(0x0380))
		}),
		"sabp-write-etws-primary": write(func(m *WriteReplace) {
			m.ID, m.Period, m.Broadcasts, m.Content = 4352, 1, 1, []byte{0}
			m.Paging, m.NoContent, m.Type = true, true, new(cbs.WarningType(0x0180))
			m.Security = (*cbs.SecurityInfo)(vectors.Pattern(51)[1:])
		}),
		"sabp-kill":                  &Kill{flood, areas(3)},
		"sabp-kill-fragmented":       &Kill{flood, areas(2400)},
		"sabp-load-query":            &LoadQuery{areas(2)},
		"sabp-status-query":          &StatusQuery{flood, areas(2)},
		"sabp-reset":                 &Reset{areas(2)},
		"sabp-reset-three-digit-mnc": &Reset{[]cbs.SAI{{PLMN: american, LAC: 23, SAC: 1}}},
	}
}

func replyVectors() map[string]Message {
	kill, query := &Kill{Reference: flood}, &StatusQuery{Reference: flood}
	replace := write(func(m *WriteReplace) { m.Serial = 0x3011 })
	none, seven := []AreaCount{{Area: area(1)}}, []AreaCount{{Area: area(1), Count: 7}}
	failed := func(sac int, cause Cause) []AreaFailure { return []AreaFailure{{area(sac), cause}} }
	notify := write().Reply(Outcome{Completed: none})
	notify.Diagnostics.ies = []ap.Diagnosis{{IE: 999, Criticality: ap.Notify}}
	return map[string]Message{
		"sabp-write-complete":        write().Reply(Outcome{Completed: none}),
		"sabp-write-complete-notify": notify,
		"sabp-write-failure":         write().Reply(Outcome{Failures: failed(1, ReferenceAlreadyUsed)}),
		"sabp-write-failure-partial": replace.Reply(Outcome{Failures: failed(2, ServiceAreaNotValid), Completed: seven}),
		"sabp-kill-complete": kill.Reply(Outcome{
			Completed: []AreaCount{{area(1), 65535, CountOverflow}, {area(2), 0, CountUnknown}, {area(3), 7, CountExact}},
		}),
		"sabp-kill-failure": kill.Reply(Outcome{
			Failures: append(failed(2, MessageNotIdentified), failed(3, ServiceAreaNotValid)...), Completed: seven,
		}),
		"sabp-load-complete":     new(LoadQuery).Reply(Outcome{Loading: []AreaLoad{{area(1), 20480}, {area(2), 0}}}),
		"sabp-load-failure":      new(LoadQuery).Reply(Outcome{Failures: failed(2, BroadcastNotOperational), Loading: []AreaLoad{{area(1), 1900}}}),
		"sabp-status-complete":   query.Reply(Outcome{Completed: append(seven, AreaCount{area(2), 0, CountUnknown})}),
		"sabp-status-failure":    query.Reply(Outcome{Failures: failed(2, MessageNotIdentified), Completed: seven}),
		"sabp-reset-complete":    new(Reset).Reply(Outcome{Reset: areas(2)}),
		"sabp-reset-failure":     new(Reset).Reply(Outcome{Failures: failed(2, BroadcastNotSupported), Reset: areas(1)}),
		"sabp-restart-lost":      &Restart{Areas: areas(1)},
		"sabp-restart-available": &Restart{Areas: areas(1), DataAvailable: true},
		"sabp-restart-bare":      &Restart{Areas: areas(1)},
		"sabp-failure":           &Failure{areas(1)},
		"sabp-error-syntax":      &ErrorIndication{Cause: new(TransferSyntaxError)},
		"sabp-error-missing": &ErrorIndication{
			&flood.ID, &flood.Serial, new(AbstractSyntaxReject), Diagnostics{&ap.Header{}, []ap.Diagnosis{{IE: 15, Missing: true}}},
		},
		"sabp-error-procedure": &ErrorIndication{Cause: new(AbstractSyntaxReject), Diagnostics: Diagnostics{trigger: &ap.Header{Procedure: 99}}},
	}
}

func vector(t testing.TB, name string) []byte {
	return vectors.Read(t, "testdata/sabp.txt")["sabp-"+name]
}

func TestVectorsPassBothWays(t *testing.T) {
	all := vectors.Read(t, "testdata/sabp.txt")
	for _, messages := range []map[string]Message{requestVectors(t), replyVectors()} {
		for name, want := range messages {
			if got, x, f := decode(all[name]); f != nil || !reflect.DeepEqual(got, want) || x.Tolerated != nil {
				t.Errorf("%s decodes to %#v, %v", name, got, f)
			}
			// We always say whether the data was lost.
			if got, err := Encode(want); !bytes.Equal(got, all[name]) && name != "sabp-restart-bare" {
				t.Errorf("%s encodes to %x, %v", name, got, err)
			}
			delete(all, name)
		}
	}
	for name := range all {
		t.Errorf("%s is not tested", name)
	}
}

func TestMessagesAreCutFromAStream(t *testing.T) {
	var messages [][]byte
	for _, octets := range vectors.Read(t, "testdata/sabp.txt") {
		messages = append(messages, octets)
	}
	messages = append(messages, encode(t, &Reset{areas(maxAreas)}))
	stream := iotest.HalfReader(bytes.NewReader(bytes.Join(messages, nil)))
	for _, want := range messages {
		if got, err := ReadMessage(stream); !bytes.Equal(got, want) {
			t.Fatalf("read %d octets of %d: %v", len(got), len(want), err)
		}
	}
	if _, err := ReadMessage(stream); err != io.EOF { //nolint:errorlint // callers compare it so
		t.Errorf("at the end: %v", err)
	}
}
