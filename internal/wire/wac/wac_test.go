package wac

import (
	"bytes"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/tocsin/tocsin/cbs"
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// A wait time, a circle and a polygon, whose angles are whole numbers of steps.
const sample = "100c 1e" + "3028 c0000080000 000a0" + "204c 80000200000 80000300000 c0000200000 0"

func TestLayout(t *testing.T) {
	want := Area{MaxWait: new(uint8(30)), Shapes: []Shape{
		{Center: Point{45, -135}, Radius: 2.5},
		{Corners: []Point{{0, 0}, {0, 90}, {45, 0}}},
	}}
	if got, err := want.Encode(); err != nil || !bytes.Equal(got, octets(sample)) {
		t.Errorf("encoded as %x, %v", got, err)
	}
	got, err := Decode(octets(sample))
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

// Android's own tests expect these numbers of its decoder, to the last digit.
func TestRoundingIsAndroids(t *testing.T) {
	coded, _ := Area{Shapes: []Shape{{Center: Point{11.11, 22.22}, Radius: 1.55}, {Center: Point{55.55, -56.56}, Radius: 1}}}.Encode()
	got, err := Decode(coded)
	want := []Shape{{Center: Point{11.109967231750488, 22.219934463500977}, Radius: 1.546875}, {Center: Point{55.549964904785156, -56.560020446777344}, Radius: 1}}
	if diff := cmp.Diff(want, got.Shapes); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestShapesComeBackWithinOneStep(t *testing.T) {
	point := rapid.Custom(func(t *rapid.T) Point {
		return Point{rapid.Float64Range(-90, 90).Draw(t, "lat"), rapid.Float64Range(-180, 180).Draw(t, "lon")}
	})
	near := func(a, b Point) bool { return math.Abs(a.Lat-b.Lat) < 4.3e-5 && math.Abs(a.Lon-b.Lon) < 8.6e-5 }
	rapid.Check(t, func(t *rapid.T) {
		polygon := Shape{Corners: append(rapid.SliceOfN(point, 0, 180).Draw(t, "corners"), Point{90, 180}, Point{-90, -180}, Point{})}
		circle := Shape{Center: point.Draw(t, "center"), Radius: rapid.Float64Range(0.016, 16383).Draw(t, "radius")}
		coded, err := Area{Shapes: []Shape{polygon, circle}}.Encode()
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(coded)
		if err != nil || !slices.EqualFunc(got.Shapes[0].Corners, polygon.Corners, near) ||
			!near(got.Shapes[1].Center, circle.Center) || math.Abs(got.Shapes[1].Radius-circle.Radius) >= radiusStep {
			t.Fatalf("got %v, %v", got, err)
		}
	})
}

func TestWhatCannotBeCoded(t *testing.T) {
	ring := func(n int) (s Shape) {
		for i := range n {
			s.Corners = append(s.Corners, Point{math.Sin(float64(i)), math.Cos(float64(i))})
		}
		return s
	}
	if coded, err := (Area{Shapes: []Shape{ring(185)}}).Encode(); err != nil || len(coded) != 1020 {
		t.Errorf("185 corners: %d octets, %v", len(coded), err)
	}
	for want, s := range map[string]Shape{
		"at most 185 corners": ring(186),
		"this has 2":          {Corners: []Point{{1, 1}, {2, 2}, {1, 1.000001}}},
		"latitude 91":         {Center: Point{91, 0}, Radius: 1},
		"longitude NaN":       {Center: Point{0, math.NaN()}, Radius: 1},
		"radius of 0.01 km":   {Radius: 0.01},
		"radius of 16384 km":  {Radius: 16384},
	} {
		if _, err := (Area{Shapes: []Shape{s}}).Encode(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	for _, bad := range []string{"ffff", "10", "1000", "100c1e30", "400c00", "3010 0000", "2034 0000000000000000000000"} {
		if a, err := Decode(octets(bad)); err == nil {
			t.Errorf("%s decoded as %v", bad, a)
		}
	}
}

func TestTrigger(t *testing.T) {
	want := Trigger{OwnAreas, []cbs.Reference{{ID: 4370, Serial: 1234}}}
	page, err := want.Page()
	if err != nil || !bytes.Equal(page.Content[:page.Length], octets("10c0 1112 04d2")) {
		t.Errorf("coded as %x, %v", page.Content, err)
	}
	if got, err := ParseTrigger([]cbs.Page{page}); err != nil || !cmp.Equal(got, want) {
		t.Errorf("read as %v, %v", got, err)
	}
	if page, err := (Trigger{SharedArea, make([]cbs.Reference, 20)}).Page(); err != nil || page.Length != cbs.PageSize {
		t.Errorf("20 warnings: %d octets, %v", page.Length, err)
	}
	if _, err := (Trigger{SharedArea, make([]cbs.Reference, 21)}).Page(); err == nil {
		t.Error("21 warnings fit")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(octets(sample))
	f.Add(octets("10c0 1112 04d2"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if a, err := Decode(data); err == nil {
			if coded, err := a.Encode(); err == nil {
				if again, err := Decode(coded); err != nil || !cmp.Equal(a, again) {
					t.Errorf("%v came back as %v, %v", a, again, err)
				}
			}
		}
		pages := make([]cbs.Page, 1)
		copy(pages[0].Content[:], data)
		if trigger, err := ParseTrigger(pages); err == nil {
			page, _ := trigger.Page()
			if again, err := ParseTrigger([]cbs.Page{page}); err != nil || !cmp.Equal(trigger, again) {
				t.Errorf("%v came back as %v, %v", trigger, again, err)
			}
		}
	})
}
