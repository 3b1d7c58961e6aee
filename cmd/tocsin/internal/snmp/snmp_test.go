package snmp

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/report"
)

func TestPassPersist(t *testing.T) {
	var asked int
	up := func() (*report.Status, []report.Alarm, error) {
		asked++
		now := time.Now()
		return &report.Status{
			Ready: true, Time: now,
			Links:    []report.Link{{Peer: "x\n.1.2\ninteger\n1"}, {Peer: strings.Repeat("震", 100)}},
			Requests: []report.Requests{{Result: report.OK, Count: 1 << 40}, {Result: report.Partial, Count: 2}},
		}, []report.Alarm{{ID: 10, Severity: report.Minor, Raised: now.Add(-time.Second)}, {ID: 9, Severity: "unheard of"}}, nil
	}
	down := func() (*report.Status, []report.Alarm, error) { return nil, nil, errors.New("no agent") }
	for _, c := range []struct {
		source     Source
		ask, reply string
	}{
		{up, "PING", "PONG"},
		{up, "get|.7.1.1.2.0|getnext|.7|getnext|.1", ".7.1.1.2.0|integer|1|.7.1.1.1.0|integer|1|.7.1.1.1.0|integer|1"},
		{up, "getnext|.7.1.1.9.0", ".7.1.1.10.0|counter64|2"},
		{up, "get|.7.1.1.9.0", ".7.1.1.9.0|counter64|1099511627778"},
		{up, "get|.7.1.2.1.4.1", `.7.1.2.1.4.1|string|x\n.1.2\ninteger\n1`},
		{up, "get|.7.1.2.1.4.2", ".7.1.2.1.4.2|string|" + strings.Repeat("震", 85)},
		{up, "getnext|.7.1.4.1.4|getnext|.7.1.4.1.4.9", ".7.1.4.1.4.9|integer|1|.7.1.4.1.4.10|integer|4"},
		{up, "get|.7.1.4.1.8.10|getnext|.7.1.4.1.8.10", ".7.1.4.1.8.10|timeticks|100|NONE"},
		{up, "get|.7.1.1.2|getnext|iso.3|what", "NONE|NONE|NONE"},
		{up, "set|.7.1.1.2.0|integer 2|PING||PING", "not-writable|PONG"},
		{down, "getnext|.7.1.1.1.0|getnext|.7.1.1.2.0|getnext|.7.1.1.3.0", ".7.1.1.2.0|integer|2|.7.1.1.3.0|string|no agent|NONE"},
	} {
		var out strings.Builder
		asked = 0
		err := Serve(strings.NewReader(strings.ReplaceAll(c.ask+"|", "|", "\n")), &out, OID{7}, c.source)
		if got := strings.ReplaceAll(out.String(), "\n", "|"); err != nil || got != c.reply+"|" || asked > 1 || !utf8.ValidString(got) {
			t.Errorf("%s gets %s, %v, after %d requests to the agent; want %s", c.ask, got, err, asked, c.reply)
		}
	}
}
