package geo

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// object is any GeoJSON object (RFC 7946).
type object struct {
	Type        string
	Features    []object
	Geometry    *object
	Geometries  []object
	Coordinates json.RawMessage
	Properties  struct{ Radius json.RawMessage }
	CRS         *struct{ Properties struct{ Name string } } // from before the RFC
}

// position has pointers, as a null would otherwise pass for zero.
type position []*float64

const maxDepth = 16

// ReadGeoJSON reads the polygons of a GeoJSON file. GeoJSON has no circle, so a Point
// stands for one if its feature has a radius in metres, as map editors write it.
// Whatever else would be left out of the area is refused.
func ReadGeoJSON(r io.Reader) ([]wac.Shape, error) {
	source, err := text.Read(r)
	if err != nil {
		return nil, err
	}
	var root object
	err = json.Unmarshal([]byte(source), &root)
	if fault, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d is not JSON: %w", 1+strings.Count(source[:min(int(fault.Offset), len(source))], "\n"), err)
	}
	if fault, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fmt.Errorf("it is not GeoJSON: it has a misplaced %s at %q", fault.Value, "."+fault.Field)
	}
	if err != nil {
		return nil, err
	}
	shapes, err := root.shapes(nil, 0)
	if err == nil && len(shapes) == 0 {
		err = errors.New("it has no polygon or circle")
	}
	return shapes, err
}

func (o object) shapes(radius json.RawMessage, depth int) ([]wac.Shape, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("its objects are nested more than %d deep", maxDepth)
	}
	if o.CRS != nil {
		if name := o.CRS.Properties.Name; !strings.HasSuffix(name, "CRS84") && !strings.HasSuffix(name, ":4326") {
			return nil, fmt.Errorf("its coordinate system is %.60q; export it in WGS 84", name)
		}
	}
	switch o.Type {
	case "FeatureCollection":
		return each("feature", o.Features, func(f object) ([]wac.Shape, error) { return f.shapes(nil, depth+1) })
	case "GeometryCollection":
		return each("geometry", o.Geometries, func(g object) ([]wac.Shape, error) { return g.shapes(radius, depth+1) })
	case "Feature":
		if o.Geometry == nil {
			return nil, errors.New("it has no geometry")
		}
		return o.Geometry.shapes(o.Properties.Radius, depth+1)
	case "Polygon":
		return withCoordinates(o, polygon)
	case "MultiPolygon":
		return withCoordinates(o, func(all [][][]position) ([]wac.Shape, error) { return each("polygon", all, polygon) })
	case "Point":
		return withCoordinates(o, func(center position) ([]wac.Shape, error) { return circle(center, radius) })
	default:
		return nil, fmt.Errorf("type %.40q is not an area; want a Polygon, a MultiPolygon, or a Point with a radius", o.Type)
	}
}

func each[T any](noun string, list []T, read func(T) ([]wac.Shape, error)) (all []wac.Shape, err error) {
	for i, item := range list {
		shapes, err := read(item)
		if err != nil {
			return nil, fmt.Errorf("%s %d: %w", noun, i+1, err)
		}
		all = append(all, shapes...)
	}
	return all, nil
}

func withCoordinates[T any](o object, read func(T) ([]wac.Shape, error)) ([]wac.Shape, error) {
	var coordinates T
	if json.Unmarshal(o.Coordinates, &coordinates) != nil {
		return nil, fmt.Errorf("its coordinates are not the lists of numbers that a %s has", o.Type)
	}
	return read(coordinates)
}

func (p position) point() (wac.Point, error) {
	if len(p) < 2 || len(p) > 3 || slices.Contains(p, nil) {
		return wac.Point{}, errors.New("a position is not [longitude, latitude]")
	}
	point := wac.Point{Lon: *p[0], Lat: *p[1]}
	if err := point.Check(); err != nil {
		return point, fmt.Errorf("%w; GeoJSON's order is [longitude, latitude], in degrees", err)
	}
	return point, nil
}

func polygon(rings [][]position) ([]wac.Shape, error) {
	if len(rings) > 1 {
		return nil, errors.New("it has a hole, which a warning's area cannot have; fill it, or cut the polygon in two")
	}
	if len(rings) == 0 || len(rings[0]) == 0 {
		return nil, errors.New("it has no points")
	}
	var s wac.Shape
	for _, corner := range rings[0] {
		p, err := corner.point()
		if err != nil {
			return nil, err
		}
		s.Corners = append(s.Corners, p)
	}
	return []wac.Shape{s}, s.Check()
}

func circle(center position, radius json.RawMessage) ([]wac.Shape, error) {
	var metres float64
	if json.Unmarshal(radius, &metres) != nil || metres == 0 {
		return nil, errors.New(`a Point needs the property "radius", a number of metres`)
	}
	p, err := center.point()
	if err != nil {
		return nil, err
	}
	s := wac.Shape{Center: p, Radius: metres / 1000}
	return []wac.Shape{s}, s.Check()
}
