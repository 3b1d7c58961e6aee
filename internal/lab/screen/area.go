package screen

import (
	"fmt"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// Area has a line for each shape in Warning Area Coordinates.
func Area(coordinates []byte) (lines []string) {
	area, err := wac.Decode(coordinates)
	if err != nil {
		return []string{"Area: unreadable, so a phone shows it anywhere: " + err.Error()}
	}
	for _, s := range area.Shapes {
		lines = append(lines, fmt.Sprint("Area: ", s))
	}
	if area.MaxWait != nil {
		lines = append(lines, fmt.Sprintf("Longest wait for a position: %d s", *area.MaxWait))
	}
	return lines
}

// CardAt is Card for a phone that may know its position. Of an alert for somewhere
// else, it only says so.
func CardAt(a handset.Alert, position *wac.Point, note string) (card string, shown bool) {
	switch shown, fenced := a.ShownAt(position); {
	case !shown:
		return fmt.Sprintf("  Not shown: %v is outside the area of %v (%s) · %s\n", position, a.Reference, text.Title(a.ID), note), false
	case fenced:
		note = fmt.Sprintf("%v is inside its area · %s", position, note)
	}
	return Card(a, note), true
}
