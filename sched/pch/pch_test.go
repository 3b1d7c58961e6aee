package pch_test

import (
	"bytes"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/sched/pch"
)

func TestTheSegmentsAreThoseOfOsmoBTS(t *testing.T) {
	// Captured from osmo-bts-virtual 1.5.0, which always sends PNI 0.
	captured := []string{
		"1506210001f02ba4703000110001800102030405060708",
		"1506210001f02bb270090a0b0c0d0e0f10111213141516",
		"1506210001f02bb3701718191a1b1c1d1e1f2021222324",
		"1506210001f02bb47025262728292a2b2c2d2e2f303132",
	}
	p := cbs.Primary{
		Reference: cbs.Reference{ID: 4352, Serial: 0x3000}, Type: cbs.Earthquake | cbs.UserAlert | cbs.Popup,
		Security: (*cbs.SecurityInfo)(vectors.Pattern(51)[1:]),
	}
	n, flipped := pch.Encode(p, false), pch.Encode(p, true)
	for i, digits := range captured {
		want := vectors.Hex(t, digits)
		if !bytes.Equal(n.Paging[i][:], want) {
			t.Errorf("segment %d is %x, want %x", i+1, n.Paging[i], want)
		}
		if want[8] |= 0x80; !bytes.Equal(flipped.Paging[i][:], want) {
			t.Errorf("with PNI 1, segment %d is %x, want %x", i+1, flipped.Paging[i], want)
		}
	}
	if want := append(vectors.Hex(t, "06380138 3000 1100 0180"), p.Security[:]...); !bytes.Equal(n.Dedicated[:], want) {
		t.Errorf("APPLICATION INFORMATION is %x, want %x", n.Dedicated, want)
	}
}
