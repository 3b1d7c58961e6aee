package oam

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func (s *Server) serveHistory(w http.ResponseWriter, r *http.Request) {
	filter, asCSV, err := historyQuery(r)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	list := s.History.List(filter)
	var texts texts
	describe := func(i int) *report.Record {
		d := list[i].Report()
		b := report.Broadcast{ID: d.ID, DCS: d.DCS, Contents: d.Contents}
		b.Coordinates, _ = hex.DecodeString(d.Coordinates) // Report encoded them
		texts.describe(&b)
		d.Gravity, d.Title, d.Text, d.Coding, d.Language, d.Shapes = b.Gravity, b.Title, b.Text, b.Coding, b.Language, b.Shapes
		return &d
	}
	rest := &report.History{Site: s.Agent.Site().Name, Durable: s.History.Failure() == nil}
	if !asCSV {
		answer(w, r, longDocument{rest, "records", len(list), func(i int) msgp.Encodable { return describe(i) }})
		return
	}

	w.Header().Set("Content-Type", csvType+"; charset=utf-8; header=present")
	w.Header().Set("Content-Disposition", `attachment; filename="tocsin-history.csv"`)
	w.Header().Set("Vary", "Accept")
	out := bufio.NewWriter(impatient(w))
	_, err = out.WriteString(csvHeader)
	for i := 0; i < len(list) && err == nil; i++ {
		err = writeCSV(out, rest.Site, describe(i))
	}
	if out.Flush() != nil {
		panic(http.ErrAbortHandler) // so that a part does not pass for the whole
	}
}

func historyQuery(r *http.Request) (f history.Filter, asCSV bool, err error) {
	query := r.URL.Query()
	wrong := func(name, want string) error { return fmt.Errorf("%s: %+.40q is not %s", name, query.Get(name), want) }
	if query.Has("id") {
		id, err := parameter(r, "id", 0, 0, math.MaxUint16)
		if err != nil {
			return f, false, err
		}
		f.ID = new(cbs.MessageID(id))
	}
	if query.Has("since") {
		// A plus sign that was not escaped arrives as a space.
		if f.Since, err = time.Parse(time.RFC3339, strings.ReplaceAll(query.Get("since"), " ", "+")); err != nil {
			return f, false, wrong("since", "a time such as 2026-01-02T03:04:05Z")
		}
	}
	switch query.Get("real") {
	case "true":
		f.Rank = cbs.Real
	case "", "false":
	default:
		return f, false, wrong("real", "true or false")
	}
	switch query.Get("format") {
	case "":
		return f, prefers(accepted(r), csvType), nil
	case "csv":
		return f, true, nil
	case "json":
		return f, false, nil
	default:
		return f, false, wrong("format", "csv or json")
	}
}

const csvHeader = "site,number,technology,id,serial,gravity,title,received,requester,area,shapes,warning_type,language,text,sha256," +
	"period_seconds,requested,cell,channel,completed,at_least,achieved_period_seconds,first_aired,last_aired,ended,reason\r\n"

// writeCSV writes a row for each cell of a record (RFC 4180).
func writeCSV(out *bufio.Writer, site string, r *report.Record) error {
	shapes := make([]string, len(r.Shapes))
	for i, s := range r.Shapes {
		shapes[i] = s.String()
	}
	asked := strings.Join([]string{
		csvText(site), fmt.Sprint(r.Number), string(r.Technology), fmt.Sprint(r.ID), fmt.Sprint(r.Serial), string(r.Gravity), csvText(r.Title),
		csvTime(&r.Received), csvText(r.Requester), csvText(r.Area), csvText(strings.Join(shapes, "\n")), csvText(r.WarningType),
		csvText(r.Language), csvText(r.Text), csvText(r.SHA256), csvSeconds(r.Period), fmt.Sprint(r.Requested),
	}, ",")
	for _, c := range r.Cells {
		if _, err := fmt.Fprintf(out, "%s,%s,%s,%d,%t,%s,%s,%s,%s,%s\r\n", asked, csvText(c.Cell), csvText(c.Channel), c.Completed, c.AtLeast,
			csvSeconds(c.AchievedPeriod), csvTime(c.FirstAired), csvTime(c.LastAired), csvTime(c.Ended), csvText(c.Reason)); err != nil {
			return err
		}
	}
	return nil
}

// csvText keeps a peer's text from acting on a terminal or a spreadsheet. The
// second runs what starts like a formula, but not after an apostrophe.
func csvText(s string) string {
	s = strings.Join(text.Lines(s), "\n")
	if start := strings.TrimSpace(s); strings.IndexAny(start, "=+-@＝＋－＠") == 0 {
		s = "'" + s
	}
	return `"` + strings.ReplaceAll(s, `"`, `""`) + `"`
}

func csvSeconds(seconds float64) string {
	if seconds == 0 {
		return ""
	}
	return strconv.FormatFloat(seconds, 'f', 3, 64)
}

func csvTime(t *time.Time) string {
	if t == nil {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}
