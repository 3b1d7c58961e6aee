package text

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/tocsin/tocsin/cbs"
)

func TestAlerts(t *testing.T) {
	for s, want := range map[string]cbs.MessageID{"Tsunami": 4353, "amber": 4379, "test": 4380, "050": 50, "0x1112": 4370} {
		if got, err := ParseAlert(s); got != want || err != nil {
			t.Errorf("%s is %d, %v; want %d", s, got, err, want)
		}
	}
	for _, s := range []string{"flood", "65536", "-1", ""} {
		if _, err := ParseAlert(s); err == nil {
			t.Errorf("%q was accepted", s)
		}
	}
	for id, want := range map[cbs.MessageID]string{0: "Cell broadcast", 4385: "Extreme alert", 4391: "Severe alert", 4392: "Amber alert", 4413: "Emergency warning"} {
		if got := Title(id); got != want {
			t.Errorf("%d is %q; want %q", id, got, want)
		}
	}
}

func TestTimestamp(t *testing.T) {
	for moment, want := range map[string]string{
		"2011-03-11T14:46:24+09:00": "11301141644263",
		"2029-11-18T17:02:00-03:30": "92118171200049",
	} {
		at, _ := time.Parse(time.RFC3339, moment)
		info, err := Stamp(at)
		if err != nil || hex.EncodeToString(info[:7]) != want {
			t.Fatalf("%s: got %x, %v; want %s", moment, info, err, want)
		}
		if got, ok := Timestamp(info); !ok || got.Format(time.RFC3339) != moment {
			t.Errorf("%s reads back as %v", moment, got)
		}
	}
	if _, err := Stamp(time.Unix(0, 0)); err == nil {
		t.Error("1970 was accepted")
	}
	for _, info := range []*cbs.SecurityInfo{nil, {}, {0x11, 0x31, 0x11}} {
		if got, ok := Timestamp(info); ok {
			t.Errorf("%x reads as %v", info, got)
		}
	}
}

func TestIndex(t *testing.T) {
	const message = "EI1\r\n20 Hospitals\r\na News\r\nb Finance\r\na201 Local\r\nba Quotes\r\nba412 Industrial\r\nb420.Tokyo\r\n"
	index, err := ParseIndex(strings.ReplaceAll(message[5:], "\r", ""))
	if err != nil || index.Message() != message {
		t.Fatalf("built %q, %v", index.Message(), err)
	}
	received, _ := IndexIn(0x6aa0, message)
	want := []string{"Hospitals (20)", "News", "  Local (201)", "Finance", "  Quotes", "    Industrial (412)", "  Tokyo (more in index 420)"}
	if diff := cmp.Diff(want, received.Tree()); diff != "" {
		t.Error(diff)
	}
	if _, ok := IndexIn(0x6ab0, message); ok {
		t.Error("another message code passed for an index")
	}
	for text, want := range map[string]string{"EI1": "no entries", "20": "want a service", "a.News": "want a service", "\na1 X": "line 2", "70000 X": "above 65535"} {
		if _, err := ParseIndex(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v; want an error with %q", text, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	for _, file := range []string{
		"é\n🌊", "\ufeffé\r\n🌊\r\n\r\n", "é\r🌊\r\x1a",
		"\xff\xfe\xe9\x00\r\x00\n\x00\x3c\xd8\x0a\xdf",
		"\xfe\xff\x00\xe9\x00\n\xd8\x3c\xdf\x0a",
		"\xff\xfe\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00\x0a\xf3\x01\x00",
	} {
		if got, err := Read(strings.NewReader(file)); got != "é\n🌊" || err != nil {
			t.Errorf("%q reads as %q, %v", file, got, err)
		}
	}
	for file, want := range map[string]string{
		"a\ncaf\xe9":                   `line 2 is not valid Unicode (caf\xe9)`,
		"a\x00b\x00":                   "UTF-16 without a byte-order mark",
		"\xff\xfe\x3c\xd8a\x00":        "not valid Unicode",
		"\xff\xfea\x00b":               "not valid Unicode",
		strings.Repeat("a", MaxFile+1): "larger than",
	} {
		if _, err := Read(strings.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v; want an error with %q", file, err, want)
		}
	}
}

func FuzzIndexFile(f *testing.F) {
	f.Add("\ufeffEI1\r\na News\r\naa Local\r\naa7.More\r\n")
	f.Add("\xff\xfe1\x00 \x00a\x00")
	f.Fuzz(func(t *testing.T, file string) {
		text, err := Read(strings.NewReader(file))
		if !utf8.ValidString(text) {
			t.Fatalf("read %q, %v", text, err)
		}
		index, err := ParseIndex(text)
		if err != nil {
			return
		}
		again, _ := IndexIn(IndexCode<<4, index.Message())
		if diff := cmp.Diff(index.Tree(), again.Tree()); diff != "" {
			t.Error(diff)
		}
	})
}
