package report

import "github.com/tocsin/tocsin/internal/wire/wac"

// Shape is part of the area in which handsets show a warning.
type Shape struct {
	Kind   string  `json:"kind"`   // polygon or circle
	Points []Point `json:"points"` // the corners, or the center
	Radius float64 `json:"radius_km,omitempty"`
}

// String describes it for a person.
func (s Shape) String() string {
	var shape wac.Shape
	for _, p := range s.Points {
		shape.Corners = append(shape.Corners, wac.Point(p))
	}
	if len(shape.Corners) == 1 {
		shape = wac.Shape{Center: shape.Corners[0], Radius: s.Radius}
	}
	return shape.String()
}

// Point is a WGS 84 position, in degrees.
type Point struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}
