package oam

import (
	"bytes"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// texts remembers the contents that it decoded last. The cells that send one
// message follow each other, and decoding is most of the work of an answer.
type texts struct {
	id       uint16
	dcs      uint8
	contents []byte
	decoded  text.Content

	coordinates []byte
	shapes      []report.Shape
	shapesFault string
}

// describe fills in what a person is to read of a broadcast.
func (t *texts) describe(b *report.Broadcast) {
	id := cbs.MessageID(b.ID)
	b.Gravity, b.Title = report.GravityOf(id), text.Title(id)
	if len(b.Contents) == 0 {
		return
	}
	if b.ID != t.id || b.DCS != t.dcs || !bytes.Equal(b.Contents, t.contents) {
		t.id, t.dcs, t.contents = b.ID, b.DCS, b.Contents
		t.decoded, _ = text.DecodeAlert(id, cbs.DCS(b.DCS), b.Contents) // ill-formed contents come back as hex
	}
	b.Text, b.Coding, b.Language = t.decoded.Text, t.decoded.Coding.String(), t.decoded.Language
	if !bytes.Equal(b.Coordinates, t.coordinates) {
		t.coordinates = b.Coordinates
		t.shapes, t.shapesFault = shapesOf(b.Coordinates)
	}
	b.Shapes, b.ShapesFault = t.shapes, t.shapesFault
}
