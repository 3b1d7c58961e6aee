//go:build interop

package oam

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

// member starts an agent that has sent a warning, and has since lost its CBC.
func member(t *testing.T, name string) *rig.Agent {
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	address := rig.FreeAddress()
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
site: {name: %s, labels: {region: north}}
virtual: {speed: 10}
gsm: {cbc: {listen: %q}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}`, name, address)})
	centre, err := cbc.Dial(ctx, address, cbc.Options{})
	must(t, err)
	defer centre.Close()
	_, err = centre.Do(ctx, &cbsp.WriteReplace{ID: 4380, Cells: allCells, CBS: &cbsp.CBS{Period: 2, Pages: make([]cbs.Page, 1)}})
	must(t, err)
	return agent
}

// TestDashboardOfThreeAgents runs the example's own configuration, but faster.
func TestDashboardOfThreeAgents(t *testing.T) {
	if !enter(t) {
		return
	}
	examples := t.TempDir()
	must(t, os.CopyFS(examples, os.DirFS("../../../examples")))
	read := func(name string) []byte {
		text, err := os.ReadFile(filepath.Join(examples, "fleet", name))
		must(t, err)
		return text
	}
	write := func(name, text string) {
		must(t, os.WriteFile(filepath.Join(examples, "fleet", name), []byte(text), 0o600))
	}

	sites, targets := []string{"pier", "harbour", "hill"}, string(read("targets.yaml"))
	var last *rig.Agent
	for i, name := range sites {
		last = member(t, name)
		targets = strings.Replace(targets, fmt.Sprintf("192.0.2.1%d:9480", i+1), last.OAM, 1)
	}
	if strings.Contains(targets, "192.0.2.") {
		t.Fatalf("a target is not one of ours:\n%s", targets)
	}
	write("targets.yaml", targets)
	write("token", token)
	write("prometheus.yaml", strings.ReplaceAll(string(read("prometheus.yaml")), "15s", "1s"))
	background(t, exec.Command(rigtest.Tool(t, "prometheus"), "--config.file", filepath.Join(examples, "fleet/prometheus.yaml"),
		"--storage.tsdb.path", t.TempDir(), "--web.listen-address", "127.0.0.1:9090"))

	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	must(t, json.Unmarshal(read("dashboard.json"), &dashboard))
	await := func(expression string) { rigtest.Eventually(t, expression, func() bool { return holds(expression) }) }
	queries := map[string]string{}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			for _, site := range append(sites, ".*") {
				queries[panel.Title] = strings.NewReplacer("$site", site, "$__rate_interval", "1m").Replace(target.Expr)
				await("(" + queries[panel.Title] + ") >= 0") // which NaN is not
			}
		}
	}
	await(`count(tocsin_site_info{region="north"}) == 3`)
	await("count(" + queries["Broadcasts a minute"] + " > 0) == 3")
	for title, want := range map[string]int{"Agents answering": 3, "Agents silent": 0, "Agents not ready": 3, "Cells down": 0, "Critical alarms": 3, "Messages on air": 3} {
		await(fmt.Sprint(queries[title], " == ", want))
	}
	last.Kill()
	await(queries["Agents silent"] + " == 1")
}

func TestARemoteCBCOnAVirtualRadioIsAnAlarm(t *testing.T) {
	if !enter(t) {
		return
	}
	const address = "192.0.2.1"
	sandbox.Run(t, "ip address add "+address+" dev lo")
	agent := rigtest.Start(t, rig.Options{Config: fmt.Sprintf("gsm: {cbc: {listen: %s, allow: %[1]s}, cells: [{plmn: 001-01, lac: 23, ci: 1}]}", address)})
	await := func(stands bool) (status string) {
		rigtest.Eventually(t, fmt.Sprint("the alarm to stand: ", stands), func() bool {
			status = run(t, exec.Command(agent.Command[0], "status", agent.OAM))
			return strings.Contains(status, "virtual_radio") == stands
		})
		return status
	}
	centre, err := cbc.Dial(t.Context(), address+":48049", cbc.Options{})
	must(t, err)
	if status := await(true); !strings.Contains(status, "set gsm.radio") || !strings.Contains(status, "NOTHING IS TRANSMITTED") {
		t.Error(status)
	}
	centre.Close()
	await(false)
}
