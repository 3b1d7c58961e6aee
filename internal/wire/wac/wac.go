// Package wac codes what a handset needs for geo-fencing: a warning's Warning Area
// Coordinates (TS 23.041 9.3.63), and the trigger message that has it check its
// position again.
//
// ATIS-0700041 defines both. That text was not read: the layouts are those that
// Android's cell broadcast service decodes, and the clauses are as it cites them.
package wac

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// MaxSize is the most octets that S1AP carries (TS 36.413 9.3.4).
const MaxSize = 1024

// Point is a WGS 84 position, in degrees.
type Point struct{ Lat, Lon float64 }

// String has five decimals, which is finer than the coding.
func (p Point) String() string { return fmt.Sprintf("%.5f,%.5f", p.Lat, p.Lon) }

// Check refuses a point that is not on the globe.
func (p Point) Check() error {
	if !(math.Abs(p.Lat) <= 90) {
		return fmt.Errorf("latitude %v is not from -90 to 90", p.Lat)
	}
	if !(math.Abs(p.Lon) <= 180) {
		return fmt.Errorf("longitude %v is not from -180 to 180", p.Lon)
	}
	return nil
}

// Shape is a polygon if it has corners, and otherwise a circle.
type Shape struct {
	Corners []Point // the last may repeat the first
	Center  Point
	Radius  float64 // in kilometres
}

// IsCircle reports whether Center and Radius are what counts.
func (s Shape) IsCircle() bool { return len(s.Corners) == 0 }

// Area is where a handset shows a warning: inside any of the shapes.
type Area struct {
	Shapes []Shape
	// MaxWait, if set, is how many seconds a handset may take to find its position
	// before it shows the warning anyway. With 255 the handset chooses.
	MaxWait *uint8
}

// An element has a tag of 4 bits, then 10 bits of length, which counts this header.
const (
	tagMaxWait = 1
	tagPolygon = 2
	tagCircle  = 3

	headerSize = 2
	maxElement = 1<<10 - 1
)

// Angles and radii are rounded down to their steps (ATIS-0700041 5.2.4, 5.2.5).
const (
	angleBits  = 22
	pointBits  = 2 * angleBits
	radiusBits = 20
	radiusStep = 1.0 / 64 // km
	circleSize = (pointBits + radiusBits) / 8
)

func polygonSize(corners int) int { return (corners*pointBits + 7) / 8 }

// Check refuses a shape that cannot be coded, or that would hold nobody.
func (s Shape) Check() error {
	if s.IsCircle() {
		if !(s.Radius >= radiusStep && s.Radius < 1<<radiusBits*radiusStep) {
			return fmt.Errorf("a radius of %v km is not from 0.016 to 16383", s.Radius)
		}
		return s.Center.Check()
	}
	var distinct []uint64
	for _, p := range s.Corners {
		if err := p.Check(); err != nil {
			return err
		}
		if len(distinct) < 3 && !slices.Contains(distinct, p.code()) {
			distinct = append(distinct, p.code())
		}
	}
	if len(distinct) < 3 {
		return fmt.Errorf("a polygon needs 3 corners that are some 10 m apart, and this has %d", len(distinct))
	}
	return nil
}

func (p Point) code() uint64 {
	steps := func(share float64) uint64 { return min(uint64(share*(1<<angleBits)), 1<<angleBits-1) }
	return steps((p.Lat+90)/180)<<angleBits | steps((p.Lon+180)/360)
}

func pointOf(code uint64) Point {
	lat, lon := float64(code>>angleBits), float64(code&(1<<angleBits-1))
	return Point{Lat: lat*180/(1<<angleBits) - 90, Lon: lon*360/(1<<angleBits) - 180}
}

// Encode keeps the order of the shapes and of their corners.
func (a Area) Encode() ([]byte, error) {
	if len(a.Shapes) == 0 {
		return nil, errors.New("the area has no polygon or circle")
	}
	var octets []byte
	add := func(tag int, value []byte) {
		octets = append(binary.BigEndian.AppendUint16(octets, uint16(tag<<12|(headerSize+len(value))<<2)), value...)
	}
	if a.MaxWait != nil {
		add(tagMaxWait, []byte{*a.MaxWait})
	}
	corners := 0
	for i, s := range a.Shapes {
		if err := s.Check(); err != nil {
			return nil, fmt.Errorf("shape %d: %w", i+1, err)
		}
		if s.IsCircle() {
			add(tagCircle, binary.BigEndian.AppendUint64(nil, s.Center.code()<<radiusBits|uint64(s.Radius/radiusStep)))
			continue
		}
		add(tagPolygon, packCorners(s.Corners))
		corners += len(s.Corners)
	}
	// No polygon's size is MaxSize itself, so this keeps each within maxElement too.
	if len(octets) > MaxSize {
		return nil, fmt.Errorf("the area has %d corners and takes %d octets, but a warning carries %d, or at most %d corners",
			corners, len(octets), MaxSize, (maxElement-headerSize)*8/pointBits)
	}
	return octets, nil
}

func packCorners(corners []Point) []byte {
	value := make([]byte, polygonSize(len(corners)))
	for i, p := range corners {
		code := p.code()
		for bit := range pointBits {
			at := i*pointBits + bit
			value[at/8] |= byte(code>>(pointBits-1-bit)&1) << (7 - at%8)
		}
	}
	return value
}

func unpackCorners(value []byte) []Point {
	corners := make([]Point, len(value)*8/pointBits)
	for i := range corners {
		var code uint64
		for at := i * pointBits; at < (i+1)*pointBits; at++ {
			code = code<<1 | uint64(value[at/8]>>(7-at%8)&1)
		}
		corners[i] = pointOf(code)
	}
	return corners
}

// Decode reads Warning Area Coordinates. A handset that cannot read them shows the
// warning wherever it is.
func Decode(octets []byte) (a Area, err error) {
	for rest := octets; len(rest) > 0; {
		at := len(octets) - len(rest) + 1
		if len(rest) < headerSize {
			return Area{}, fmt.Errorf("octet %d is too short for an element", at)
		}
		header := int(binary.BigEndian.Uint16(rest))
		tag, size := header>>12, header>>2&maxElement
		if size < headerSize || size > len(rest) {
			return Area{}, fmt.Errorf("the element at octet %d claims %d octets, and %d are left", at, size, len(rest))
		}
		value := rest[headerSize:size]
		switch n := len(value) * 8 / pointBits; {
		case tag == tagMaxWait && len(value) == 1:
			a.MaxWait = new(value[0])
		case tag == tagPolygon && n >= 3 && len(value) == polygonSize(n):
			a.Shapes = append(a.Shapes, Shape{Corners: unpackCorners(value)})
		case tag == tagCircle && len(value) == circleSize:
			code := binary.BigEndian.Uint64(value)
			a.Shapes = append(a.Shapes, Shape{Center: pointOf(code >> radiusBits), Radius: float64(code&(1<<radiusBits-1)) * radiusStep})
		default:
			return Area{}, fmt.Errorf("the element at octet %d, of tag %d and %d octets, is no wait time, polygon or circle", at, tag, size)
		}
		rest = rest[size:]
	}
	return a, nil
}

// String has every corner of a small polygon, and the first few of a large one.
func (s Shape) String() string {
	const shown = 5
	if s.IsCircle() {
		return fmt.Sprintf("circle of %.3f km around %v", s.Radius, s.Center)
	}
	line := fmt.Sprintf("polygon of %d points:", len(s.Corners))
	for _, p := range s.Corners[:min(shown, len(s.Corners))] {
		line += " " + p.String()
	}
	if len(s.Corners) > shown {
		line += " …"
	}
	return line
}
