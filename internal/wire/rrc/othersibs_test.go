package rrc

import (
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

var primaryAmongOthers = cbs.Primary{Reference: cbs.Reference{ID: 4355, Serial: 0x4020}, Type: cbs.TestWarning | cbs.UserAlert | cbs.Popup}

func TestAWarningIsFoundAfterAnyOtherSIB(t *testing.T) {
	all := vectors.Read(t, "testdata/othersibs.txt")
	if len(all) < 8*3 {
		t.Fatalf("only %d vectors", len(all))
	}
	for name, octets := range all {
		if m, err := DecodeBCCH(octets); err != nil || m.Primary == nil || *m.Primary != primaryAmongOthers {
			t.Errorf("%s: got %+v, %v", name, m.Primary, err)
		}
		for n := range octets {
			if m, err := DecodeBCCH(octets[:n]); err == nil {
				t.Fatalf("%s, cut to %d octets: got %+v", name, n, m)
			}
		}
	}
}

func TestAWarningIsFoundBeforeAnotherSIB(t *testing.T) {
	// The count of SIBs goes from one to two, and the second is a bare SIB9.
	octets := append(EncodePrimary(primaryAmongOthers), 0b0_0111_00_0)
	octets[1] |= 0x80
	if m, err := DecodeBCCH(octets); err != nil || m.Primary == nil || *m.Primary != primaryAmongOthers {
		t.Errorf("got %+v, %v", m.Primary, err)
	}
}

func FuzzOtherSIBs(f *testing.F) {
	for _, octets := range vectors.Read(f, "testdata/othersibs.txt") {
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, octets []byte) {
		m, err := DecodeBCCH(octets)
		if err != nil {
			return
		}
		padded, err := DecodeBCCH(append(octets[:len(octets):len(octets)], 0xff))
		if err != nil || (padded.Primary == nil) != (m.Primary == nil) || len(padded.Segments) != len(m.Segments) {
			t.Errorf("padding turned %+v into %+v, %v", m, padded, err)
		}
	})
}
