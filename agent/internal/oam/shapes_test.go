package oam

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

func TestEachBroadcastHasItsOwnShapes(t *testing.T) {
	coordinates, err := wac.Area{Shapes: []wac.Shape{
		{Center: wac.Point{Lat: 45, Lon: -135}, Radius: 2.5},
		{Corners: []wac.Point{{}, {Lon: 90}, {Lat: 52.37}}},
	}}.Encode()
	if err != nil {
		t.Fatal(err)
	}
	want := []report.Shape{
		{Kind: "circle", Points: []report.Point{{Lat: 45, Lon: -135}}, Radius: 2.5},
		{Kind: "polygon", Points: []report.Point{{}, {Lon: 90}, {Lat: 52.36998}}},
	}
	broadcasts := []report.Broadcast{{Coordinates: coordinates}, {Coordinates: []byte{0xff, 0xff}}, {}}
	var describer texts
	for i := range broadcasts {
		b := &broadcasts[i]
		b.Contents = text.CBData(make([]cbs.Page, 1))
		describer.describe(b)
		if diff := cmp.Diff(want, b.Shapes); diff != "" || (b.ShapesFault != "") != (i == 1) {
			t.Errorf("broadcast %d: fault %q\n%s", i, b.ShapesFault, diff)
		}
		want = nil
	}
}

func TestATriggerIsNotShownAsText(t *testing.T) {
	contents := text.CBData([]cbs.Page{{Length: 6, Content: [cbs.PageSize]byte{0x10, 0xc0, 0x11, 0x12, 0x04, 0xd2}}})
	other, trigger := report.Broadcast{ID: 50, DCS: 1, Contents: contents}, report.Broadcast{ID: 4400, DCS: 1, Contents: contents}
	var describer texts
	describer.describe(&other)
	describer.describe(&trigger)
	if trigger.Text != "Trigger of type 1 for 4370/0x04d2 (serial 1234)" || other.Coding != "GSM 7-bit" {
		t.Errorf("the trigger is %q, and the same octets as message 50 are %s", trigger.Text, other.Coding)
	}
}
