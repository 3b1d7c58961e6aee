package main

import (
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// area lists the shapes outside which handsets do not show a warning.
func (t table) area(b *report.Broadcast) {
	if b.ShapesFault != "" {
		t.row("  area: unreadable, so handsets show it anywhere: " + b.ShapesFault)
	}
	for _, s := range b.Shapes {
		var shape wac.Shape
		for _, p := range s.Points {
			shape.Corners = append(shape.Corners, wac.Point(p))
		}
		if len(shape.Corners) == 1 {
			shape = wac.Shape{Center: shape.Corners[0], Radius: s.Radius}
		}
		t.row("  area: " + shape.String())
	}
}
