//go:build interop

package oam

import (
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
	"github.com/tocsin/tocsin/s1ap"
)

func TestPageDrawsAWarningsArea(t *testing.T) {
	if !enter(t) {
		return
	}
	// A square of 0.2° across the 180th meridian, and to its north a circle half as wide.
	coordinates, err := wac.Area{Shapes: []wac.Shape{
		{Corners: []wac.Point{{Lat: 0, Lon: 179.9}, {Lat: 0, Lon: -179.9}, {Lat: 0.2, Lon: -179.9}, {Lat: 0.2, Lon: 179.9}}},
		{Center: wac.Point{Lat: 0.3, Lon: 180}, Radius: 5.56},
	}}.Encode()
	must(t, err)
	dcs, pages, err := text.Encode("Exercise: leave the shore.", text.Options{})
	must(t, err)
	s, b := newSite(t, 1), openPage(t)
	for serial, coordinates := range [][]byte{coordinates, {0xff, 0xff}} {
		_, err = s.enb.Write(s.ctx, &s1ap.WriteReplaceWarningRequest{Reference: cbs.Reference{ID: 4381, Serial: cbs.SerialNumber(serial << 4)},
			Period: 10, DCS: &dcs, Contents: text.CBData(pages), Coordinates: coordinates, Concurrent: true})
		must(t, err)
	}
	b.typeLine(token)
	b.awaitText("#warnings", "Circle of 5.55 km around 0.3000")
	b.awaitText("#warnings", "coordinates cannot be read")
	b.await(`(() => {
		const [square, circle] = ["polygon", "circle"].map((tag) => document.querySelector(".area " + tag).getBBox());
		return Math.abs(square.width - square.height) < 1 && Math.abs(square.width - 2 * circle.width) < 1 &&
			Math.abs(circle.x - square.x - circle.width / 2) < 1 && circle.y + circle.height < square.y && circle.y > 0;
	})()`)
	b.look("area")
	if terminal := s.status(); !strings.Contains(terminal, "area: polygon of 4 points: 0.00000,179.89") || !strings.Contains(terminal, "area: unreadable") {
		t.Errorf("tocsin status does not show the areas:\n%s", terminal)
	}
}
