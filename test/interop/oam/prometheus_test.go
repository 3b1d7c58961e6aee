//go:build interop

package oam

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

const rules = "../../../examples/prometheus-rules.yaml"

func TestPromtoolAcceptsAndTestsTheRules(t *testing.T) {
	promtool := rigtest.Tool(t, "promtool")
	run(t, exec.Command(promtool, "check", "rules", "--lint-fatal", rules))
	run(t, exec.Command(promtool, "test", "rules", "testdata/rules_test.yaml"))
}

// holds reports whether a PromQL expression has any result.
func holds(expression string) bool {
	response, err := http.Get("http://127.0.0.1:9090/api/v1/query?query=" + url.QueryEscape(expression))
	if err != nil {
		return false
	}
	defer response.Body.Close()
	var answer struct {
		Data struct{ Result []json.RawMessage }
	}
	return json.NewDecoder(response.Body).Decode(&answer) == nil && len(answer.Data.Result) > 0
}

func TestPrometheusScrapes(t *testing.T) {
	if !enter(t) {
		return
	}
	s := newSite(t, 10)
	s.send(warning{Reference: cbs.Reference{ID: 4380, Serial: 0x3000}, text: "Test", slots: 2, seconds: 5})

	rulesPath, err := filepath.Abs(rules)
	must(t, err)
	config := filepath.Join(s.agent.Dir, "prometheus.yaml")
	must(t, os.WriteFile(config, fmt.Appendf(nil, `
global: {scrape_interval: 1s, evaluation_interval: 1s}
rule_files: [%q]
scrape_configs:
  - job_name: tocsin
    authorization: {credentials_file: token}
    static_configs: [{targets: [%q]}]
  - job_name: stranger
    static_configs: [{targets: [%[2]q]}]
`, rulesPath, oamAddress), 0o600))
	background(t, exec.Command(rigtest.Tool(t, "prometheus"),
		"--config.file", config, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", "127.0.0.1:9090"))

	expressions := []string{
		`up{job="tocsin"} == 1`,
		`up{job="stranger"} == 0`,
		`scrape_samples_scraped{job="tocsin"} == scalar(count({__name__=~"tocsin_.*"}))`,
		`sum(tocsin_link_up) == 2`,
		`sum(tocsin_requests_total{procedure="write", result="ok"}) == 2`,
		`tocsin_channel_load_ratio{channel="basic"} == 0.5`,
		`count(tocsin_broadcasts_total > 1) == 2`,
		`count(histogram_quantile(0.5, tocsin_request_to_air_seconds_bucket) > 0) == 2`,
		`tocsin_alarms{kind="link_down"} == 1`,
		`ALERTS{alertname="TocsinMMEDown", link="` + secondMME + `"}`,
		`absent(ALERTS{severity="critical"})`,
	}
	source, err := os.ReadFile(rules)
	must(t, err)
	for _, expression := range append(expressions, regexp.MustCompile(`tocsin_\w+`).FindAllString(string(source), -1)...) {
		rigtest.Eventually(t, expression, func() bool { return holds(expression) })
	}

	request, err := http.NewRequest(http.MethodGet, "http://"+oamAddress+"/metrics", nil)
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	lint := exec.Command(rigtest.Tool(t, "promtool"), "check", "metrics")
	lint.Stdin = response.Body
	run(t, lint)
}
