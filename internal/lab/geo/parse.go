package geo

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/internal/wire/wac"
)

var spacedComma = regexp.MustCompile(`\s*,\s*`)

// fields splits at blank space, but not at that around a comma.
func fields(s string) []string { return strings.Fields(spacedComma.ReplaceAllString(s, ",")) }

// ParsePoint reads LAT,LON in decimal degrees.
func ParsePoint(s string) (wac.Point, error) {
	lat, lon, _ := strings.Cut(s, ",")
	y, badLat := strconv.ParseFloat(strings.TrimSpace(lat), 64)
	x, badLon := strconv.ParseFloat(strings.TrimSpace(lon), 64)
	if badLat != nil || badLon != nil {
		return wac.Point{}, fmt.Errorf("%.40q is not LAT,LON in degrees, as in 52.37,4.89", s)
	}
	p := wac.Point{Lat: y, Lon: x}
	if err := p.Check(); err != nil {
		return p, fmt.Errorf("%w; the order is LAT,LON", err)
	}
	return p, nil
}

// ParsePolygon reads points with blank space between them, as CAP has them. The last
// need not repeat the first.
func ParsePolygon(s string) (polygon wac.Shape, err error) {
	for _, field := range fields(s) {
		p, err := ParsePoint(field)
		if err != nil {
			return polygon, err
		}
		polygon.Corners = append(polygon.Corners, p)
	}
	if polygon.IsCircle() {
		return polygon, errors.New("the polygon has no points")
	}
	return polygon, polygon.Check()
}

// ErrNoRadius is a circle that only marks a place, such as an epicentre.
var ErrNoRadius = errors.New("a circle of radius 0 holds nobody")

// ParseCircle reads "LAT,LON RADIUS" as CAP has it, or LAT,LON,RADIUS. The radius is
// in kilometres, unless it ends in m.
func ParseCircle(s string) (circle wac.Shape, err error) {
	parts := fields(s)
	if len(parts) == 1 && strings.Count(s, ",") == 2 {
		comma := strings.LastIndex(parts[0], ",")
		parts = []string{parts[0][:comma], parts[0][comma+1:]}
	}
	if len(parts) != 2 {
		return circle, fmt.Errorf(`%.40q is not a center and a radius in km, as in "52.37,4.89 2.5"`, s)
	}
	if circle.Center, err = ParsePoint(parts[0]); err != nil {
		return circle, err
	}
	number, perKM := parts[1], 1.0
	if rest, ok := strings.CutSuffix(number, "km"); ok {
		number = rest
	} else if rest, ok := strings.CutSuffix(number, "m"); ok {
		number, perKM = rest, 1000
	}
	radius, err := strconv.ParseFloat(number, 64)
	if err != nil {
		return circle, fmt.Errorf("%.40q is not a radius such as 2.5 or 800m", parts[1])
	}
	if circle.Radius = radius / perKM; radius == 0 {
		return circle, ErrNoRadius
	}
	return circle, circle.Check()
}
