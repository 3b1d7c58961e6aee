package report

// Shape is part of the area in which handsets show a warning.
type Shape struct {
	Kind   string  `json:"kind"`   // polygon or circle
	Points []Point `json:"points"` // the corners, or the center
	Radius float64 `json:"radius_km,omitempty"`
}

// Point is a WGS 84 position, in degrees.
type Point struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}
