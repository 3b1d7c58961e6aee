package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/geo"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// fenceFlags give the area outside which a phone does not show a warning.
type fenceFlags struct {
	area        wac.Area
	geoJSON     []string
	coordinates []byte
}

func (g *fenceFlags) register(cmd *cobra.Command) {
	shape := func(parse func(string) (wac.Shape, error)) func(string) error {
		return func(s string) error {
			shape, err := parse(s)
			g.area.Shapes = append(g.area.Shapes, shape)
			return err
		}
	}
	f := cmd.Flags()
	f.Func("polygon", "on LTE, have phones show it only inside these `CORNERS`, as \"LAT,LON LAT,LON LAT,LON\"; repeatable", shape(geo.ParsePolygon))
	f.Func("circle", "the same for a `CIRCLE`, as \"LAT,LON KM\"; repeatable", shape(geo.ParseCircle))
	f.StringArrayVar(&g.geoJSON, "geojson", nil, "the same for the shapes in a GeoJSON `FILE`; repeatable")
	f.Func("max-wait", "the `TIME` that a phone may take to find its position, before it shows the warning anyway", func(s string) error {
		wait, err := parsePeriod(s, time.Second)
		if err != nil || wait%time.Second != 0 || wait >= math.MaxUint8*time.Second {
			return errors.New("want whole seconds, up to 254")
		}
		g.area.MaxWait = new(uint8(wait / time.Second))
		return nil
	})
	f.Func("coordinates", "the shapes as `OCTETS` in hex, as captured (TS 23.041 9.3.63)", once(func(s string) error {
		err := hexInto(&g.coordinates)(s)
		if err == nil {
			_, err = wac.Decode(g.coordinates)
		}
		return err
	}))
	for _, other := range []string{"polygon", "circle", "geojson", "max-wait"} {
		cmd.MarkFlagsMutuallyExclusive("coordinates", other)
	}
}

func (g *fenceFlags) given() bool {
	return g.area.Shapes != nil || g.geoJSON != nil || g.coordinates != nil
}

// build makes the Warning Area Coordinates that the flags give, if any.
func (g *fenceFlags) build(d *shell, cmd *cobra.Command, radio handset.Radio) ([]byte, error) {
	switch {
	case !g.given():
		return nil, nil
	case radio != handset.LTE:
		return nil, fmt.Errorf("%s carries no coordinates, so every phone in a cell shows a warning; choose cells instead, or use mme", radio)
	case g.coordinates != nil:
		return g.coordinates, nil
	}
	shapes := g.area.Shapes
	for _, name := range g.geoJSON {
		more, err := readFile(d, cmd, name, geo.ReadGeoJSON)
		if err != nil {
			return nil, err
		}
		shapes = slices.Concat(shapes, more)
	}
	return g.encode(shapes)
}

func (g *fenceFlags) encode(shapes []wac.Shape) ([]byte, error) {
	return wac.Area{Shapes: shapes, MaxWait: g.area.MaxWait}.Encode()
}

// printFence shows a message's coordinates as a phone will read them.
func printFence(out io.Writer, m message) {
	// Wireless Emergency Alerts have these limits, and phones are tested no further.
	const testedShapes, testedPoints = 10, 100
	area, _ := wac.Decode(m.coordinates)
	lines, points := screen.Area(m.coordinates), 0
	for i, s := range area.Shapes {
		if points += max(1, len(s.Corners)); geo.CrossesItself(s) {
			lines = append(lines, fmt.Sprintf("Note: shape %d crosses itself; are its corners in order?", i+1))
		}
	}
	if len(area.Shapes) > testedShapes || points > testedPoints {
		lines = append(lines, fmt.Sprintf("Note: a phone need not take more than %d shapes or %d points", testedShapes, testedPoints))
	}
	if m.Primary && lines != nil {
		lines = append(lines, "Note: an ETWS warning's SIBs have no room for coordinates, so no phone gets them")
	}
	for _, line := range lines {
		fmt.Fprintln(out, line)
	}
}

// triggerFlags make a geo-fencing trigger message.
type triggerFlags struct {
	warnings []cbs.Reference
	shared   bool
}

func (t *triggerFlags) register(cmd *cobra.Command) {
	f := cmd.Flags()
	f.Func("trigger", "have phones check their position again for this `WARNING`, as in 4380/0x4010; repeatable", appendTo(&t.warnings, parseReference))
	f.BoolVar(&t.shared, "shared-area", false, "the warnings of --trigger count as having all of their areas")
}

func parseReference(s string) (r cbs.Reference, err error) {
	id, serial, ok := strings.Cut(s, "/")
	if !ok {
		return r, errors.New("want a type and a serial number, as in 4380/0x4010")
	}
	if r.ID, err = text.ParseAlert(id); err == nil {
		r.Serial, err = number[cbs.SerialNumber](serial)
	}
	return r, err
}

func (t *triggerFlags) given() bool { return t.warnings != nil || t.shared }

// build lists by default the last alert that the session sent.
func (t *triggerFlags) build(d *shell) (content, error) {
	trigger := wac.Trigger{Type: wac.OwnAreas, Warnings: t.warnings}
	if t.shared {
		trigger.Type = wac.SharedArea
	}
	for _, m := range d.lastAlert {
		if t.warnings == nil && m.ID != wac.TriggerID {
			trigger.Warnings = append(trigger.Warnings, m.Reference)
		}
	}
	if trigger.Warnings == nil {
		return content{}, errNoTrigger
	}
	page, err := trigger.Page()
	return content{dcs: text.DCSData, pages: []cbs.Page{page}}, err
}

var errNoTrigger = errors.New("a geo-fencing trigger has no text, but a list of warnings; name each as in --trigger 4380/0x4010")

// positionFlag puts a phone somewhere.
func positionFlag(cmd *cobra.Command, position **wac.Point) {
	cmd.Flags().Func("at", "be at `LAT,LON`, and show no warning whose area is elsewhere", optional(position, geo.ParsePoint))
}
