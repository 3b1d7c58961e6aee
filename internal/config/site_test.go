package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestSite(t *testing.T) {
	const cell = "\ngsm: {cells: {plmn: 001-01, lac: 1, ci: 1}}"
	plain := load(t, cell)
	for text, want := range map[string]Site{
		"site: Pier 7": {Name: "Pier 7"},
		"site: {name: 港, labels: {mast: 010, Region_2: 'a: b'}}": {"港", map[string]string{"mast": "010", "Region_2": "a: b"}},
	} {
		c := load(t, text+cell)
		if d := cmp.Diff(want, c.Site) + cmp.Diff(want, load(t, c.String()).Site); d != "" {
			t.Errorf("%s: %s", text, d)
		}
		if keys := NeedsRestart(plain, c); len(keys) > 0 {
			t.Errorf("%s needs a restart for %v", text, keys)
		}
	}
	for text, want := range map[string]string{
		"site: {labels: {2g: a}}":           `site.labels: "2g" is not a label's name`,
		"site: {labels: {a-b: a}}":          `site.labels: "a-b" is not a label's name`,
		"site: {labels: {__name__: a}}":     `site.labels: "__name__" is not a label's name`,
		"site: {labels: {job: a}}":          `already have a label "job"`,
		"site: {labels: {a: b, a: c}}":      `the label "a" is repeated`,
		"site: {labels: {a: }}":             "site.labels.a: missing",
		"site: {labels: [a]}":               "want names with values",
		`site: "a\nb"`:                      "site: ",
		"site: " + strings.Repeat("x", 129): "more than the limit of 128",
	} {
		path := filepath.Join(t.TempDir(), "tocsin.yaml")
		if err := os.WriteFile(path, []byte(text+cell), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v; want %s", text, err, want)
		}
	}
}

func TestCertificatesAreComplainedOfAheadOfTime(t *testing.T) {
	var keys []string
	for _, c := range loadIn(t, secretDir(t), withKeys).Certificates {
		keys = append(keys, c.Key)
		early, soon, late := c.Fault(c.Expires.Add(-renewWithin-1)), c.Fault(c.Expires.Add(-renewWithin)), c.Fault(c.Expires.Add(time.Second))
		if early != nil || soon == nil || late == nil || !strings.Contains(soon.Error(), ".crt expires on") || !strings.Contains(late.Error(), ".crt expired on") {
			t.Errorf("%s gives %v, then %v, then %v", c.Key, early, soon, late)
		}
	}
	if got := strings.Join(keys, " "); got != "oam.tls.cert gsm.cbc.tls.cert gsm.cbc.tls.ca" {
		t.Errorf("the certificates are %s", got)
	}
}
