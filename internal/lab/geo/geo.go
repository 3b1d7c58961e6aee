// Package geo reads the shapes of a warning's area as people and map programs write
// them, and tells whether a position lies in one.
package geo

import (
	"math"
	"slices"

	"github.com/tocsin/tocsin/internal/wire/wac"
)

// Contains reports whether p is in any of the shapes, or on an edge.
func Contains(shapes []wac.Shape, p wac.Point) bool {
	return slices.ContainsFunc(shapes, func(s wac.Shape) bool {
		if s.IsCircle() {
			return distance(s.Center, p) <= s.Radius
		}
		ring := flatten(s.Corners)
		return slices.ContainsFunc([]float64{-360, 0, 360}, func(turn float64) bool {
			return encloses(ring, wac.Point{Lat: p.Lat, Lon: p.Lon + turn})
		})
	})
}

// distance is along a great circle, in kilometres.
func distance(a, b wac.Point) float64 {
	const earthRadius, radian = 6371, math.Pi / 180
	haversine := func(degrees float64) float64 { return math.Pow(math.Sin(degrees*radian/2), 2) }
	h := haversine(a.Lat-b.Lat) + math.Cos(a.Lat*radian)*math.Cos(b.Lat*radian)*haversine(a.Lon-b.Lon)
	return 2 * earthRadius * math.Asin(math.Sqrt(min(1, h)))
}

// flatten lays a polygon on a plane, as a closed ring with no corner twice in a row.
// Each edge goes the short way round, so longitudes may pass 180.
func flatten(corners []wac.Point) []wac.Point {
	ring := append(slices.Clone(corners), corners[0])
	for i := 1; i < len(ring); i++ {
		ring[i].Lon += 360 * math.Round((ring[i-1].Lon-ring[i].Lon)/360)
	}
	return slices.Compact(ring)
}

// side is positive if p is to the left of the line from a to b.
func side(a, b, p wac.Point) float64 {
	return (b.Lon-a.Lon)*(p.Lat-a.Lat) - (b.Lat-a.Lat)*(p.Lon-a.Lon)
}

// encloses goes by the winding number, as Android does.
func encloses(ring []wac.Point, p wac.Point) bool {
	between := func(x, a, b float64) bool { return min(a, b) <= x && x <= max(a, b) }
	winding := 0
	for i, b := range ring[1:] {
		switch a := ring[i]; {
		case math.Abs(side(a, b, p)) < 1e-12 && between(p.Lat, a.Lat, b.Lat) && between(p.Lon, a.Lon, b.Lon):
			return true
		case a.Lat <= p.Lat && p.Lat < b.Lat && side(a, b, p) > 0:
			winding++
		case b.Lat <= p.Lat && p.Lat < a.Lat && side(a, b, p) < 0:
			winding--
		}
	}
	return winding != 0
}

// CrossesItself reports whether two edges of a polygon cross, as they do when its
// corners are out of order.
func CrossesItself(s wac.Shape) bool {
	if s.IsCircle() {
		return false
	}
	ring := flatten(s.Corners)
	for i := 1; i < len(ring); i++ {
		for j := i + 2; j < len(ring); j++ {
			a, b, c, d := ring[i-1], ring[i], ring[j-1], ring[j]
			if a != d && side(a, b, c)*side(a, b, d) < 0 && side(c, d, a)*side(c, d, b) < 0 {
				return true
			}
		}
	}
	return false
}
