package oam

import (
	"math"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// shapesOf reads Warning Area Coordinates for display. They go on air whatever it finds.
func shapesOf(coordinates []byte) (shapes []report.Shape, fault string) {
	area, err := wac.Decode(coordinates)
	if err != nil {
		return nil, err.Error()
	}
	for _, s := range area.Shapes {
		shape, points := report.Shape{Kind: "polygon"}, s.Corners
		if s.IsCircle() {
			shape, points = report.Shape{Kind: "circle", Radius: s.Radius}, []wac.Point{s.Center}
		}
		for _, p := range points {
			const decimals = 1e5 // finer than the coding, and a third as long in JSON
			shape.Points = append(shape.Points, report.Point{Lat: math.Round(p.Lat*decimals) / decimals, Lon: math.Round(p.Lon*decimals) / decimals})
		}
		shapes = append(shapes, shape)
	}
	return shapes, ""
}
