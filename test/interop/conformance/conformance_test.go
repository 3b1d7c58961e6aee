//go:build interop

// Package conformance runs the bench's conformance suite on the agent and on Debian's OsmoBSC.
package conformance

import (
	"context"
	"encoding/xml"
	"errors"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/osmocom"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

// report is what a run's JUnit file says, by the name of each case.
type report struct {
	exit            int
	passed, skipped []string
	failed          map[string]string
}

func runSuite(t *testing.T, args ...string) report {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "junit.xml")
	cmd := exec.CommandContext(t.Context(), rigtest.Binary(t, "tocsin-lab"), append([]string{"conformance", "--verbose", "--junit", path}, args...)...)
	cmd.Env = append(os.Environ(), "XDG_CACHE_HOME="+dir)
	out, runErr := cmd.CombinedOutput()
	t.Logf("%s", out)

	type reason struct {
		Message string `xml:"message,attr"`
	}
	var file struct {
		Cases []struct {
			Name    string  `xml:"name,attr"`
			Failure *reason `xml:"failure"`
			Error   *reason `xml:"error"`
			Skipped *reason `xml:"skipped"`
		} `xml:"testsuite>testcase"`
	}
	octets, err := os.ReadFile(path)
	if err = errors.Join(err, xml.Unmarshal(octets, &file)); err != nil {
		t.Fatal(runErr, err)
	}
	r := report{exit: cmd.ProcessState.ExitCode(), failed: map[string]string{}}
	for _, c := range file.Cases {
		switch name, clause, _ := strings.Cut(c.Name, " "); {
		case c.Error != nil || !strings.HasPrefix(clause, "(TS "):
			t.Errorf("%s: %v", c.Name, c.Error)
		case c.Failure != nil:
			r.failed[name] = c.Failure.Message
		case c.Skipped != nil:
			r.skipped = append(r.skipped, name)
		default:
			r.passed = append(r.passed, name)
		}
	}
	if r.failed[crashCase] == "" && strings.Contains(string(out), "May still be on air") {
		t.Error("the suite did not clean up")
	}
	return r
}

// together runs subtests at once, whatever -parallel says, as they mostly wait for the air.
func together(t *testing.T, subtests map[string]func(*testing.T)) {
	var all sync.WaitGroup
	for name, subtest := range subtests {
		all.Go(func() { t.Run(name, subtest) })
	}
	all.Wait()
}

func TestTheSuitePassesOnTocsin(t *testing.T) {
	r := runSuite(t, "--agent", rigtest.Binary(t, "tocsin"))
	if r.exit != 0 || len(r.failed) > 0 || r.skipped != nil {
		t.Errorf("exit code %d; failed %v; skipped %v", r.exit, r.failed, r.skipped)
	}
	for _, radio := range []string{"gsm", "umts", "lte"} {
		if !strings.Contains(strings.Join(r.passed, " "), radio+".air-etws") {
			t.Errorf("the air of %s was not checked", radio)
		}
	}
}

// crashCase corrupts OsmoBSC's schedule. Which request it then dies of varies.
const crashCase = "gsm.replace-fails"

// osmoBSCFaults are those of OsmoBSC 1.9.0, with what the suite must say of each.
var osmoBSCFaults = map[string]string{
	"gsm.unknown-cell":    "the unknown cell got the cause parameter-not-recognised; want the cause cell-identity-not-valid",
	"gsm.update-number":   "the second write got success; want the cause message-reference-already-used",
	"gsm.until-killed":    "the query got the cause message-reference-not-identified; want success",
	"gsm.load":            "the BSC did not answer LOAD QUERY within 5s",
	"gsm.drx":             "the BSC did not answer SET-DRX within 5s",
	"gsm.etws-replace":    "the replace got success; want a refusal",
	"gsm.unknown-message": "the BSC did not answer within 5s",
	"gsm.reset-etws":      "a write after it got the cause bsc-capacity-exceeded; want success",
}

// TestTheSuiteFindsOsmoBSCsFaults shares the cases out among sites, as they run in real time.
func TestTheSuiteFindsOsmoBSCsFaults(t *testing.T) {
	rigtest.Binary(t, "tocsin-lab")
	for _, program := range osmocom.Programs {
		rigtest.Tool(t, program)
	}
	if !sandbox.Enter(t) {
		return
	}
	if err := osmocom.Network(); err != nil {
		t.Fatal(err)
	}
	suite := func(t *testing.T, site *osmocom.Site, args ...string) report {
		return runSuite(t, append(args, "--bsc", site.CBSP(), "--dialect", "osmocom", "--cell", "001-01-23-1", "--timeout", "5s")...)
	}
	onAir := func(number int, cases string, want int) func(*testing.T) {
		return func(t *testing.T) {
			site := startSite(t, number)
			if r := suite(t, site, "--gsmtap", site.Downlink(), "--run", cases); r.exit != 0 || len(r.passed) != want {
				t.Errorf("exit code %d; passed %v; failed %v", r.exit, r.passed, r.failed)
			}
		}
	}
	together(t, map[string]func(*testing.T){
		"without the air": func(t *testing.T) {
			r := suite(t, startSite(t, 0), "--disruptive")
			delete(r.failed, crashCase)
			if r.exit != 1 || !maps.Equal(r.failed, osmoBSCFaults) || len(r.skipped) != 6 {
				t.Errorf("exit code %d; passed %v; skipped %v; failed %q", r.exit, r.passed, r.skipped, r.failed)
			}
		},
		"with the defaults": func(t *testing.T) {
			if r := suite(t, startSite(t, 5)); r.exit != 1 || len(r.failed) != len(osmoBSCFaults)-2 { // two are disruptive
				t.Errorf("exit code %d; failed %q", r.exit, r.failed)
			}
		},
		"periods on air": func(t *testing.T) {
			site := startSite(t, 6) // on an idle channel it repeats twice as often as asked
			if r := suite(t, site, "--gsmtap", site.Downlink(), "--run", "air-period"); !strings.HasPrefix(r.failed["gsm.air-period"], "two periods took") {
				t.Errorf("failed %q", r.failed)
			}
		},
		"texts on air":  onAir(1, "air-(text|replace|etws)", 3),
		"counts on air": onAir(2, "air-count", 1),
		"kills on air":  onAir(3, "air-kill", 1),
		"the manual's commands": func(t *testing.T) {
			site := startSite(t, 4)
			scenario := filepath.Join(rigtest.Root(t), "examples", "osmobts", "bench.scenario")
			cmd := exec.CommandContext(t.Context(), rigtest.Binary(t, "tocsin-lab"), "scenario", "--bsc", site.CBSP(), "--dialect", "osmocom", "--gsmtap", site.Downlink(), scenario)
			cmd.Env = append(os.Environ(), "XDG_CACHE_HOME="+t.TempDir())
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Errorf("%v:\n%s", err, out)
			}
		},
	})
}

// startSite returns once the BSC says that its cell is up, and is free for a CBC.
func startSite(t *testing.T, number int) *osmocom.Site {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	site := &osmocom.Site{Root: rigtest.Root(t), Dir: t.TempDir(), Number: number}
	t.Cleanup(site.Close)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%v\n%s", err, site.Log("osmo-bsc"))
		}
	}
	must(site.StartBSC(ctx))
	var conn *cbc.Conn
	rigtest.Eventually(t, "the BSC to serve CBSP", func() bool {
		conn, _ = cbc.Dial(ctx, site.CBSP(), cbc.Options{Dialect: cbsp.Osmocom}) // it binds that port last
		return conn != nil
	})
	defer conn.Close()
	must(site.StartBTS())
	for {
		m, err := conn.Indication(ctx)
		must(err)
		if restart, ok := m.(*cbsp.Restart); ok && restart.Cells[0].Form != cbsp.AllCells {
			conn.Close()
			rigtest.Eventually(t, "the BSC to have room for another CBC", func() bool { return strings.Contains(site.Log("osmo-bsc"), "CBSP Server lost connection") })
			return site
		}
	}
}
