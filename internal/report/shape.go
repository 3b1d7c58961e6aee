package report

import "fmt"

// Shape is part of the area in which handsets show a warning.
type Shape struct {
	Kind   string  `json:"kind"`   // polygon or circle
	Points []Point `json:"points"` // the corners, or the center
	Radius float64 `json:"radius_km,omitempty"`
}

// String describes it for a person.
func (s Shape) String() string {
	const shown = 5
	if len(s.Points) == 1 {
		return fmt.Sprintf("circle of %.3f km around %s", s.Radius, s.Points[0].text())
	}
	line := fmt.Sprintf("polygon of %d points:", len(s.Points))
	for _, p := range s.Points[:min(shown, len(s.Points))] {
		line += " " + p.text()
	}
	if len(s.Points) > shown {
		line += " …"
	}
	return line
}

// Point is a WGS 84 position, in degrees.
type Point struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

func (p Point) text() string { return fmt.Sprintf("%.5f,%.5f", p.Lat, p.Lon) }
