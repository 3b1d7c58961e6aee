package oam

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

func (b *fixture) record(id uint16, words string, cells ...string) {
	dcs, pages, err := text.Encode(words, text.Options{})
	if err != nil {
		b.Fatal(err)
	}
	for _, cell := range cells {
		airing := report.Broadcast{Technology: report.GSM, Cell: cell, Channel: "basic", ID: id, DCS: uint8(dcs), Contents: text.CBData(pages), Period: 1.5}
		a := b.History.Start(airing, history.From("=cbc", "all cells"))
		a.Sent(0)
		defer a.End("killed")
	}
}

func TestHistoryIsFiltered(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		b.record(4380, "Only a test", "a", "b")
		for query, want := range map[string]int{"": 2, "real=true": 1, "id=4380": 1, "id=0": 0, "since=2000-01-01T01:00:00+01:00": 2, "since=2000-01-01T00:00:01Z": 0} {
			var got report.History
			if b.decode("/api/v1/history?"+query, &got); len(got.Records) != want || got.Site != "pier 7" || !got.Durable {
				b.Errorf("%s gives %+v", query, got)
			} else if query == "id=4380" && (got.Records[0].Text != "Only a test" || got.Records[0].Gravity != report.Test || len(got.Records[0].Cells) != 2) {
				b.Errorf("the record is %+v", got.Records[0])
			}
		}
		for _, query := range []string{"id=65536", "since=yesterday", "real=1", "format=xml"} {
			if body, _ := b.ask(400, "GET /api/v1/history?"+query); !strings.HasPrefix(body, query[:2]) {
				b.Errorf("%s gets %q", query, body)
			}
		}
	})
}

func TestARecordShowsWhereHandsetsShowedIt(t *testing.T) {
	withServer(t, "", func(b *fixture) {
		coordinates, err := wac.Area{Shapes: []wac.Shape{{Center: wac.Point{Lat: 45, Lon: -135}, Radius: 2.5}}}.Encode()
		if err != nil {
			b.Fatal(err)
		}
		fenced := report.Broadcast{Technology: report.LTE, ID: 4371, Contents: b.agent.contents, Coordinates: coordinates}
		b.History.Start(fenced, history.From("mme", "all cells"))
		b.record(4371, "Anywhere", "a")

		var got report.History
		if b.decode("/api/v1/history?id=4371", &got); len(got.Records) != 2 || len(got.Records[0].Shapes) != 1 || got.Records[1].Shapes != nil {
			b.Errorf("the records are %+v", got.Records)
		}
		if body, _ := b.ask(200, "GET /api/v1/history?id=4371&format=csv"); strings.Count(body, `"all cells","circle of 2.500 km around 45.00000,-135.00000",`) != 1 {
			b.Errorf("the rows are %s", body)
		}
	})
}

func TestTextStaysTextInCSV(t *testing.T) {
	for words, want := range map[string]string{
		`=HYPERLINK("x")`:      `'=HYPERLINK("x")`,
		"\n +1":                "'\n +1",
		"\n-1":                 "'\n-1",
		"@SUM(A1)":             "'@SUM(A1)",
		"＝1":                   "'＝1",
		"\t=1":                 `\t=1`,
		"a,b;=c\r\nd\x1b[2J地震": "a,b;=c\nd\\x1b[2J地震",
	} {
		withServer(t, "", func(b *fixture) {
			b.record(50, words, "a", "b")
			body, header := b.ask(200, "GET /api/v1/history?id=50", "Accept: text/csv")
			if again, _ := b.ask(200, "GET /api/v1/history?id=50&format=csv"); again != body || !strings.HasPrefix(header.Get("Content-Type"), csvType) {
				b.Errorf("by Accept it is %v, %q, and by format %q", header, body, again)
			}
			rows, err := csv.NewReader(strings.NewReader(body)).ReadAll()
			if err != nil || len(rows) != 3 {
				b.Fatalf("%v in %q", err, body)
			}
			got := map[string]string{}
			for i, name := range rows[0] {
				got[name] = rows[2][i]
			}
			if got["text"] != want || got["requester"] != "'=cbc" || got["cell"] != "b" || got["completed"] != "1" || got["period_seconds"] != "1.500" || got["ended"] != "2000-01-01T00:00:00.000Z" {
				b.Errorf("%q gives %q", words, got)
			}
		})
	}
}
