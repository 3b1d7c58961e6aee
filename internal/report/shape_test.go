package report

import (
	"testing"

	"github.com/tocsin/tocsin/internal/wire/wac"
)

// An operator compares the shape that tocsin-lab sent with the one that tocsin shows.
func TestAShapeReadsAsItDidWhenSent(t *testing.T) {
	check := func(shown Shape, sent wac.Shape) {
		if shown.String() != sent.String() {
			t.Errorf("got %q, want %q", shown, sent)
		}
	}
	check(Shape{Points: []Point{{45, -135}}, Radius: 2.5}, wac.Shape{Center: wac.Point{Lat: 45, Lon: -135}, Radius: 2.5})

	var shown Shape
	var sent wac.Shape
	for i := range 7 {
		p := Point{float64(i) / 3, -float64(i)}
		shown.Points, sent.Corners = append(shown.Points, p), append(sent.Corners, wac.Point(p))
		if i >= 2 {
			check(shown, sent)
		}
	}
}
