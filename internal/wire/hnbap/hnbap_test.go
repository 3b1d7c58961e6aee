package hnbap

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/wire/ap"
)

func register(change func(*Register)) *Register {
	m := &Register{
		Identity: "tocsin", Location: []byte{0}, Cell: 0x1234567, RAC: 5, BroadcastSAC: new(cbs.SAC(1)), Access: Open,
		Area: cbs.SAI{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, LAC: 23, SAC: 100},
	}
	change(m)
	return m
}

func TestVectors(t *testing.T) {
	messages := map[string]Message{
		"hnbap-register":              register(func(*Register) {}),
		"hnbap-register-no-broadcast": register(func(m *Register) { m.BroadcastSAC, m.Access = nil, 0 }),
		"hnbap-register-closed": register(func(m *Register) {
			m.Location, m.CSG, m.Access = vectors.Hex(t, "204032bc488070bdc0000028"), new(uint32(77)), Closed
		}),
		"hnbap-accept":          &Accept{RNC: 23},
		"hnbap-reject":          &Reject{Cause: UnauthorisedHNB},
		"hnbap-reject-overload": &Reject{Cause: Overload, Backoff: 60},
		"hnbap-deregister":      &Deregister{Cause: Normal},
		"hnbap-error":           &ErrorIndication{Cause: transferSyntaxError},
	}
	for name, octets := range vectors.Read(t, "testdata/hnbap.txt") {
		want := messages[name]
		if got, fault := Decode(octets); fault != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s decodes to %+v, %v", name, got, fault)
		}
		if got, err := Encode(want); !bytes.Equal(got, octets) {
			t.Errorf("%s encodes to %x, %v", name, got, err)
		}
		delete(messages, name)
	}
	if len(messages) > 0 {
		t.Errorf("no vectors for %v", messages)
	}
}

func encode(t *testing.T, m Message) []byte {
	t.Helper()
	octets, err := Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

func TestNoLocationIsAnEmptyOne(t *testing.T) {
	got := encode(t, register(func(m *Register) { m.Location = nil }))
	if !bytes.Equal(got, vectors.Read(t, "testdata/hnbap.txt")["hnbap-register"]) {
		t.Errorf("got %x", got)
	}
}

func TestTheBroadcastSACGoesBeforeOtherExtensions(t *testing.T) {
	for _, access := range []AccessMode{0, Open} {
		without := encode(t, register(func(m *Register) { m.BroadcastSAC, m.Access = nil, access }))
		want := encode(t, register(func(m *Register) { m.Access = access }))
		if got, err := AddBroadcastSAC(without, 1); !bytes.Equal(got, want) {
			t.Errorf("got %x, %v; want %x", got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	syntax := &ErrorIndication{Cause: transferSyntaxError}
	for _, c := range []struct {
		name, hex string
		want      *ErrorIndication
	}{
		{"no PDU", "ff", syntax},
		{"an ACCEPT cut short", "2001000400000100", syntax},
		{"an ACCEPT with no RNC", "20010003000000", nil},
		{"a faulty ERROR INDICATION", "0005400100", nil},
		{"an unknown procedure to reject", "00630003000000", &ErrorIndication{abstractSyntaxReject, &ap.Header{Procedure: 99}}},
		{"an unknown procedure to ignore", "00634003000000", nil},
	} {
		if _, fault := Decode(vectors.Hex(t, c.hex)); fault == nil || !reflect.DeepEqual(fault.Reply, c.want) {
			t.Errorf("%s: %+v", c.name, fault)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/hnbap.txt") {
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		m, fault := Decode(octets)
		if fault != nil && fault.Reply != nil {
			encode(t, fault.Reply)
		}
		before, ok := m.(*Register)
		if !ok || fault != nil || before.BroadcastSAC != nil {
			return
		}
		added, err := AddBroadcastSAC(octets, 7)
		if err != nil {
			return // it had the most IEs already
		}
		before.BroadcastSAC = new(cbs.SAC(7))
		if after, fault := Decode(added); fault != nil || !reflect.DeepEqual(after, m) {
			t.Errorf("%+v became %+v, %v", m, after, fault)
		}
	})
}
