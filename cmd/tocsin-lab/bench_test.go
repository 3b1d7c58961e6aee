package main

import (
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

// awaitNoAlarm waits until every link of a bench is up, with no guest MME there.
func awaitNoAlarm(t *testing.T, oam string) {
	t.Helper()
	get := func(path string, into any) bool {
		response, err := http.Get("http://" + oam + path)
		if err != nil {
			return false
		}
		defer response.Body.Close()
		return response.StatusCode == http.StatusOK && json.NewDecoder(response.Body).Decode(into) == nil
	}
	rigtest.Eventually(t, "every link to be up, and no alarm", func() bool {
		var status report.Status
		var alarms report.Alarms
		return get("/api/v1/status", &status) && !slices.ContainsFunc(status.Links, func(l report.Link) bool { return !l.Up }) &&
			get("/api/v1/alarms", &alarms) && len(alarms.Standing) == 0
	})
}

func TestAnAddressNeedsNoPort(t *testing.T) {
	for given, want := range map[string]string{
		"127.0.0.1": "127.0.0.1:48049", "bsc.example": "bsc.example:48049", "::1": "[::1]:48049", "[::1]": "[::1]:48049",
		"[::1]:7": "[::1]:7", ":7": ":7", "48049": "", "tcp://bsc:1": "",
	} {
		if got, err := withPort(given, defaultBSC); got != want || (err != nil) != (want == "") {
			t.Errorf("%s became %q, %v; want %q", given, got, err, want)
		}
	}
}
