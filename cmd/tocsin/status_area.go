package main

import "github.com/tocsin/tocsin/internal/report"

// area lists the shapes outside which handsets do not show a warning.
func (t table) area(b *report.Broadcast) {
	if b.ShapesFault != "" {
		t.row("  area: unreadable, so handsets show it anywhere: " + b.ShapesFault)
	}
	for _, s := range b.Shapes {
		t.row("  area: " + s.String())
	}
}
