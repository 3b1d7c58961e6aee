package geo

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/wire/wac"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestContains(t *testing.T) {
	for name, c := range map[string]struct {
		shape           wac.Shape
		inside, outside string
	}{
		"a U":            {must(ParsePolygon("0,0 0,3 3,3 3,2 1,2 1,1 3,1 3,0")), "0.5,1.5 2,0.5 1,0.5 0,0 3,2.5 2,2", "2,1.5 3,1.5 1,-1 0,4 -0.001,1"},
		"a closed ring":  {must(ParsePolygon("0,0 2,0 0,2 0,0")), "0.5,0.5 1,1", "1.1,1.1 0.5,-179.5"},
		"across 180":     {must(ParsePolygon("-16,179 -16,-179 -18,-179 -18,179")), "-17,180 -17,-180 -17,179.5 -17,-179.5", "-17,0 -17,178 -17,-178"},
		"from its west":  {must(ParsePolygon("-16,-179 -18,-179 -18,179 -16,179")), "-17,179.5 -17,-179.5", "-17,0 -17,178"},
		"a circle north": {must(ParseCircle("60,10 112")), "61,10 60,12 60,10", "61.02,10 60,12.03"}, // a degree is 111.2 km, or half that
		"one across 180": {must(ParseCircle("0,179.99,2500m")), "0,-179.99", "0,-179.98"},
	} {
		for points, want := range map[string]bool{c.inside: true, c.outside: false} {
			for p := range strings.FieldsSeq(points) {
				if Contains([]wac.Shape{c.shape}, must(ParsePoint(p))) != want {
					t.Errorf("%s holds %s: %v", name, p, !want)
				}
			}
		}
		if CrossesItself(c.shape) {
			t.Errorf("%s crosses itself", name)
		}
	}
	if !CrossesItself(must(ParsePolygon("0,0 1,1 0,1 1,0"))) {
		t.Error("a bow tie does not cross itself")
	}
}

func TestADecimalCommaIsNeverMisread(t *testing.T) {
	for _, s := range []string{"52,37,4,89", "52,37 4,89 2,5", "52.37,4.89 2,5", "52.37 4.89 2.5", "52.37,4.89", "NaN,1 1", "1,1 Inf", "1,1 -2", "1,1 2mi"} {
		if circle, err := ParseCircle(s); err == nil {
			t.Errorf("%s was read as a %v", s, circle)
		}
	}
}

const (
	triangle = `[[[4,52],[5,52,9],[5,53],[4,52]]]`
	feature  = `{"type":"Feature","properties":{"radius":500},"geometry":{"type":"Point","coordinates":[4,52]}}`
)

func TestGeoJSON(t *testing.T) {
	const polygon, circle = "polygon of 4 points: 52.00000,4.00000 52.00000,5.00000 53.00000,5.00000 52.00000,4.00000", "circle of 0.500 km around 52.00000,4.00000"
	of := func(kind, coordinates string) string {
		return `{"type":"` + kind + `","coordinates":` + coordinates + `}`
	}
	for _, c := range [][2]string{
		{"\ufeff" + of("Polygon", triangle), "[" + polygon + "]"},
		{of("MultiPolygon", "["+triangle+","+triangle+"]"), "[" + polygon + " " + polygon + "]"},
		{`{"type":"FeatureCollection","features":[` + feature + `]}`, "[" + circle + "]"},
		{`{"type":"Feature","properties":null,"geometry":{"type":"GeometryCollection","geometries":[` + of("Polygon", triangle) + `]}}`, "[" + polygon + "]"},

		{of("Polygon", "[[[0,0],[9,0],[0,9]],[[1,1],[2,1],[1,2]]]"), "has a hole"},
		{of("Polygon", "[[[35,139],[36,139],[36,140]]]"), "order is [longitude, latitude]"},
		{of("Polygon", "[[[null,1],[2,1],[2,2]]]"), "a position is not"},
		{of("Polygon", "[[]]"), "no points"},
		{of("LineString", "[[0,0],[1,1]]"), `"LineString" is not an area`},
		{of("Point", "[0,0]"), `needs the property "radius"`},
		{`{"type":"FeatureCollection","features":[]}`, "no polygon or circle"},
		{`{"type":"FeatureCollection","features":[` + feature + `,{"type":"Feature"}]}`, "feature 2: it has no geometry"},
		{`{"type":"Polygon","crs":{"properties":{"name":"EPSG:4277"}},"coordinates":` + triangle + `}`, "export it in WGS 84"},
		{strings.Repeat(`{"type":"Feature","geometry":`, 20) + "null" + strings.Repeat("}", 20), "nested more than"},
		{"{\n,}", "line 2 is not JSON"},
		{"[]", "not GeoJSON"},
	} {
		shapes, err := ReadGeoJSON(strings.NewReader(c[0]))
		if got := fmt.Sprint(shapes, err); !strings.Contains(got, c[1]) || (err == nil) != strings.HasPrefix(c[1], "[") {
			t.Errorf("%s gave %s; want %s", c[0], got, c[1])
		}
	}
}

func FuzzShapes(f *testing.F) {
	for _, seed := range []string{feature, `{"type":"MultiPolygon","coordinates":[` + triangle + `]}`, "1,2 3,4 5,-6", "1,2 3km"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		shapes, _ := ReadGeoJSON(strings.NewReader(s))
		for _, parse := range []func(string) (wac.Shape, error){ParsePolygon, ParseCircle} {
			if shape, err := parse(s); err == nil {
				shapes = append(shapes, shape)
			}
		}
		for _, shape := range shapes {
			own := shape.Center
			if !shape.IsCircle() {
				own = shape.Corners[0]
			}
			if CrossesItself(shape); shape.Check() != nil || !Contains([]wac.Shape{shape}, own) {
				t.Errorf("read a %v", shape)
			}
		}
	})
}
