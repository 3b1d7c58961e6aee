package gsmtap

import (
	"bytes"
	"encoding/hex"
	"testing"
)

// A CBCH block as osmo-bts-virtual 1.5.0 sent it.
var captured, _ = hex.DecodeString("0204010003663f3f000006800f00000020300000320f11d4f29c0e8287cf659059fe6e83e8e832")

func TestOsmoBTSDatagram(t *testing.T) {
	h, payload, err := Parse(captured)
	if want := (Header{Channel: CBCH, ARFCN: 870, Frame: 1664}); err != nil || h != want || len(payload) != 23 {
		t.Fatalf("got %+v, %d octets, %v; want %+v and 23", h, len(payload), err, want)
	}
	want := bytes.Clone(captured)
	want[6], want[7] = 0, 0 // OsmoBTS makes up a signal level
	if got := h.Append(nil, payload); !bytes.Equal(got, want) {
		t.Errorf("encoded %x, want %x", got, want)
	}
}

func TestBadHeadersAreRefused(t *testing.T) {
	for name, datagram := range map[string][]byte{
		"short":           captured[:15],
		"version 3":       append([]byte{3}, captured[1:]...),
		"length too low":  append([]byte{2, 3}, captured[2:]...),
		"length too high": append([]byte{2, 10}, captured[2:]...),
	} {
		if _, _, err := Parse(datagram); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(captured)
	f.Add(Header{Channel: PCCH, ARFCN: 1, Frame: 1 << 31, SubSlot: 9}.Append(nil, []byte{0x10}))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		h, payload, err := Parse(datagram)
		if err != nil {
			return
		}
		h2, payload2, err := Parse(h.Append(nil, payload))
		if err != nil || h2 != h || !bytes.Equal(payload2, payload) {
			t.Errorf("%+v %x came back as %+v %x, %v", h, payload, h2, payload2, err)
		}
	})
}
