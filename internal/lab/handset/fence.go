package handset

import (
	"github.com/tocsin/tocsin/internal/lab/geo"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// ShownAt reports whether a phone at a position shows the alert, and whether the
// alert's area decided that. As Android does, it shows one whose coordinates it cannot
// read, and one that comes when it has no position.
//
// A trigger has a phone look again at the areas of the warnings that it held back. That
// changes nothing for one that has not moved.
func (a Alert) ShownAt(position *wac.Point) (shown, fenced bool) {
	area, _ := wac.Decode(a.Coordinates)
	if position == nil || len(area.Shapes) == 0 {
		return true, false
	}
	return geo.Contains(area.Shapes, *position), true
}
