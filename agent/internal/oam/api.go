package oam

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/tinylib/msgp/msgp"

	"github.com/tocsin/tocsin/internal/report"
)

const (
	jsonType    = "application/json"
	msgpackType = "application/msgpack"

	maxPage = 500 // events
)

func (s *Server) serveStatus(w http.ResponseWriter, r *http.Request) {
	status := s.snapshot()
	s.texts.describe(status.Broadcasts)
	answer(w, r, &status)
}

func (s *Server) snapshot() report.Status {
	status := s.Agent.Status()
	err := s.Agent.Ready()
	if status.Ready = err == nil; !status.Ready {
		status.Reason = err.Error()
	}
	for _, cell := range status.Cells {
		for i := range cell.Channels {
			c := &cell.Channels[i]
			makeFinite(&c.Load, &c.BackgroundLoad, &c.SlotSeconds)
		}
	}
	for i := range status.Broadcasts {
		b := &status.Broadcasts[i]
		makeFinite(&b.Period, &b.AchievedPeriod, &b.Remaining)
	}
	return status
}

// makeFinite keeps one odd ratio from spoiling a whole document: JSON has no NaN.
func makeFinite(values ...*float64) {
	for _, v := range values {
		if math.IsNaN(*v) || math.IsInf(*v, 0) {
			*v = 0
		}
	}
}

func (s *Server) serveAlarms(w http.ResponseWriter, r *http.Request) {
	answer(w, r, new(s.Alarms.List()))
}

func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) {
	after, err1 := parameter(r, "after", 0, 0, math.MaxUint64)
	limit, err2 := parameter(r, "limit", maxPage, 1, maxPage)
	if err := cmp.Or(err1, err2); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	answer(w, r, new(s.Trail.After(after, int(limit))))
}

func parameter(r *http.Request, name string, fallback, lowest, highest uint64) (uint64, error) {
	query := r.URL.Query()
	if !query.Has(name) {
		return fallback, nil
	}
	n, err := strconv.ParseUint(query.Get(name), 10, 64)
	if err != nil || n < lowest || n > highest {
		return 0, fmt.Errorf("%s: %+.40q is not a whole number from %d to %d", name, query.Get(name), lowest, highest)
	}
	return n, nil
}

// answer streams v. Its JSON is a translation of its MessagePack, so the two
// cannot differ, and neither is ever held whole.
func answer(w http.ResponseWriter, r *http.Request, v msgp.Encodable) {
	contentType := negotiate(strings.Join(r.Header.Values("Accept"), ","))
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Vary", "Accept")
	encode := writeJSON
	if contentType == msgpackType {
		encode = msgp.Encode
	}
	if encode(impatient(w), v) != nil {
		panic(http.ErrAbortHandler) // so that a part does not pass for the whole
	}
}

func writeJSON(w io.Writer, v msgp.Encodable) error {
	from, to := io.Pipe()
	defer from.Close()
	go func() { to.CloseWithError(msgp.Encode(to, v)) }()
	if _, err := msgp.CopyToJSON(w, from); err != nil {
		return err
	}
	_, err := io.WriteString(w, "\n")
	return err
}

// negotiate gives MessagePack to a client that names it and does not like JSON
// better (RFC 9110 12.5.1).
func negotiate(accept string) string {
	var json, msgpack float64
	for item := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(accept, " ", "")), ",") {
		mediaType, _, _ := strings.Cut(item, ";")
		quality := 1.0
		if _, q, ok := strings.Cut(item, ";q="); ok {
			quality, _ = strconv.ParseFloat(q, 64) // one that cannot be read counts as 0
		}
		switch mediaType {
		case jsonType:
			json = quality
		case msgpackType, "application/x-msgpack", "application/vnd.msgpack":
			msgpack = quality
		}
	}
	if msgpack > 0 && msgpack >= json {
		return msgpackType
	}
	return jsonType
}
