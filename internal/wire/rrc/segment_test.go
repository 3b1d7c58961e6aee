package rrc

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
)

// checkCut cuts w, checks every rule for segments, and returns them.
func checkCut(t rapid.TB, w Warning, limit int) []Segment {
	t.Helper()
	messages, err := w.Cut(limit)
	if err != nil {
		t.Fatal(err)
	}
	var segments []Segment
	var contents, coordinates []byte
	for i, octets := range messages {
		m, err := DecodeBCCH(octets)
		if err != nil || len(m.Segments) != 1 || len(octets) > limit {
			t.Fatalf("message %d has %d octets and decodes to %+v, %v", i, len(octets), m, err)
		}
		s, last := m.Segments[0], i == len(messages)-1
		if s.SIB != w.SIB || s.Reference != w.Reference || s.Number != i || s.Last != last || i == 0 && s.DCS != w.DCS {
			t.Fatalf("message %d of %d is %+v", i, len(messages), s)
		}
		if len(s.Contents) == 0 && i < len(w.Contents) || len(s.Coordinates) == 0 && i < len(w.Coordinates) {
			t.Fatalf("segment %d has %d octets of contents and %d of coordinates", i, len(s.Contents), len(s.Coordinates))
		}
		contents, coordinates = append(contents, s.Contents...), append(coordinates, s.Coordinates...)
		if spare := len(w.Contents) - len(contents) - (len(messages) - 1 - i); spare > 0 {
			fuller := s
			fuller.Contents = make([]byte, len(s.Contents)+1)
			if octets, _ := fuller.Encode(); len(octets) <= limit {
				t.Fatalf("segment %d has room for more", i)
			}
		}
		segments = append(segments, s)
	}
	if !bytes.Equal(contents, w.Contents) || !bytes.Equal(coordinates, w.Coordinates) {
		t.Fatalf("the segments do not add up to the warning")
	}
	return segments
}

func TestSegmentsAreFullAndReassemble(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(40, 277).Draw(t, "limit")
		w := Warning{SIB: cbs.SIB11, Reference: flood, DCS: 0x48}
		room := MaxSegments * (limit - 22)
		if rapid.Bool().Draw(t, "SIB12") {
			w.SIB, w.Coordinates = cbs.SIB12, vectors.Pattern(rapid.IntRange(0, 1024).Draw(t, "coordinates"))
		}
		w.Contents = vectors.Pattern(rapid.IntRange(1, min(9600, room-len(w.Coordinates))).Draw(t, "contents"))
		checkCut(t, w, limit)
	})
}

func TestLargestSegments(t *testing.T) {
	for _, c := range []struct {
		sib          cbs.SIB
		limit, first int
	}{{cbs.SIB11, 217, 207}, {cbs.SIB12, 217, 203}, {cbs.SIB11, 277, 267}, {cbs.SIB12, 277, 263}} {
		s := checkCut(t, Warning{SIB: c.sib, Contents: vectors.Pattern(9600)}, c.limit)
		if len(s[0].Contents) != c.first || len(s[1].Contents) != c.first+1 {
			t.Errorf("SIB%d in %d octets: segments of %d and %d", c.sib, c.limit, len(s[0].Contents), len(s[1].Contents))
		}
	}
}

func TestCoordinatesReassemble(t *testing.T) {
	for _, size := range [][2]int{{84, 490}, {9600, 1024}, {1, 1024}, {9600, 1}} {
		checkCut(t, Warning{SIB: cbs.SIB12, Contents: vectors.Pattern(size[0]), Coordinates: vectors.Pattern(size[1])}, 217)
	}
}

func TestSIB11GoesWithoutCoordinates(t *testing.T) {
	got, err := Warning{cbs.SIB11, quake, 0x0f, vectors.Text(), vectors.Pattern(1024)}.Cut(217)
	if want := vectors.Read(t, "testdata/vectors.txt")["sib11-whole"]; len(got) != 1 || !bytes.Equal(got[0], want) {
		t.Errorf("got %x, %v", got, err)
	}
}

func TestSixtyFourSegmentsAndNoMore(t *testing.T) {
	const limit, fits = 117, 108 + 63*109
	if s := checkCut(t, Warning{SIB: cbs.SIB11, Contents: vectors.Pattern(fits)}, limit); len(s) != MaxSegments {
		t.Errorf("%d segments", len(s))
	}
	for name, c := range map[string]struct {
		Warning
		limit int
	}{
		"one octet more": {Warning{SIB: cbs.SIB11, Contents: vectors.Pattern(fits + 1)}, limit},
		"no room":        {Warning{SIB: cbs.SIB12, Contents: []byte{1}}, 0},
		"no contents":    {Warning{SIB: cbs.SIB12}, limit},
		"SIB10":          {Warning{SIB: cbs.SIB10, Contents: []byte{1}}, limit},
	} {
		if _, err := c.Cut(c.limit); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestMessageSizeIsTheEncodedSize(t *testing.T) {
	for _, sib := range []cbs.SIB{cbs.SIB11, cbs.SIB12} {
		for number := range 2 {
			for contents := range 280 {
				for _, coordinates := range []int{0, 1, 60, 125, 126, 127, 128, 250} {
					s := Segment{Warning: Warning{SIB: sib, Contents: make([]byte, contents), Coordinates: make([]byte, coordinates)}, Number: number}
					octets, err := s.Encode()
					if want := messageSize(sib, number, contents, coordinates); err != nil || len(octets) != want {
						t.Fatalf("SIB%d segment %d with %d and %d: %d octets, %v; want %d", sib, number, contents, coordinates, len(octets), err, want)
					}
				}
			}
		}
	}
}

func BenchmarkCutLargest(b *testing.B) {
	w := Warning{SIB: cbs.SIB12, Contents: vectors.Pattern(9600), Coordinates: vectors.Pattern(1024)}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := w.Cut(217); err != nil {
			b.Fatal(err)
		}
	}
}
