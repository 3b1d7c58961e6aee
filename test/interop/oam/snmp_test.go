//go:build interop

package oam

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
)

const mibFile = "../../../packaging/TOCSIN-MIB.txt"

// mibPath finds the modules that ours imports. Debian's net-snmp has none of the
// IETF's, but its Erlang does.
func mibPath(t *testing.T) string {
	ietf, _ := filepath.Glob("/usr/lib/erlang/lib/snmp-*/mibs")
	if len(ietf) == 0 {
		t.Fatal("erlang-snmp is missing; scripts/install-tools installs it")
	}
	return ietf[0] + ":/usr/share/snmp/mibs"
}

func TestSmilintAcceptsTheMIB(t *testing.T) {
	lint := func(file string) string {
		cmd := exec.Command(rigtest.Tool(t, "smilint"), "--config=/dev/null", "--level=6", file)
		cmd.Env = append(os.Environ(), "SMIPATH="+mibPath(t))
		return run(t, cmd)
	}
	if out := lint(mibFile); out != "" {
		t.Error(out)
	}

	// It exits with 0 whatever it finds, so see that it does find.
	mib, err := os.ReadFile(mibFile)
	must(t, err)
	spoilt := filepath.Join(t.TempDir(), "TOCSIN-MIB.txt")
	must(t, os.WriteFile(spoilt, []byte(strings.Replace(string(mib), "{ tocsinAgent 2 }", "{ tocsinAgent 1 }", 1)), 0o600))
	if lint(spoilt) == "" {
		t.Error("smilint accepts two objects with one OID")
	}
}

func TestSnmpdServesTheMIB(t *testing.T) {
	if !enter(t) {
		return
	}
	s, dir := newSite(t, 10), t.TempDir()
	s.send(warning{Reference: cbs.Reference{ID: 4380, Serial: 0x3000}, text: "Test", slots: 2, seconds: 5})

	// The line is the manual's. The community may write, so that the refusal is ours.
	manual, err := os.ReadFile("../../../docs/fleet.md")
	must(t, err)
	line := strings.Replace(regexp.MustCompile(`pass_persist \..*`).FindString(string(manual)), "/usr/bin/tocsin", s.agent.Command[0], 1)
	config := fmt.Sprintf("rwcommunity test 127.0.0.1\n%s --token-file %s\n", line, filepath.Join(s.agent.Dir, "token"))
	must(t, os.WriteFile(filepath.Join(dir, "our.conf"), []byte(config), 0o600))
	t.Setenv("SNMP_PERSISTENT_DIR", dir)
	t.Setenv("MIBS", "")
	background(t, exec.Command(rigtest.Tool(t, "snmpd"), "-f", "-Le", "-C", "-c", filepath.Join(dir, "our.conf"), "-I", "-smux", "udp:127.0.0.1:161"))

	ask := func(tool string, words ...string) string {
		options := []string{"-v2c", "-c", "test", "-t", "5", "-M", mibPath(t) + ":" + filepath.Dir(mibFile), "-m", "TOCSIN-MIB", "-Os", "-Ir", "127.0.0.1"}
		out, _ := exec.Command(rigtest.Tool(t, tool), append(options, words...)...).CombinedOutput() // the text is judged
		return string(out)
	}
	var walk string
	defer func() { t.Log("the last walk:\n" + walk) }()
	await := func(lines ...string) {
		t.Helper()
		for _, line := range lines {
			rigtest.Eventually(t, line, func() bool {
				if matches := regexp.MustCompile("(?m)^" + line + "$").MatchString; matches(walk) {
					return true
				}
				walk = ask("snmpwalk", "TOCSIN-MIB::tocsinMIB")
				return false
			})
		}
	}
	await(
		`tocsinCellBroadcasts.1 = Counter64: [1-9]\d*`,
		`tocsinReady.0 = INTEGER: true\(1\)`,
		`tocsinReason.0 = STRING: `,
		`tocsinSite.0 = STRING: pier-7`,
		`tocsinRequests.0 = Counter64: 2`,
		`tocsinRefusedRequests.0 = Counter64: 0`,
		`tocsinStandingAlarms.0 = Gauge32: 1`,
		`tocsinLinkPeer.2 = STRING: mme-north`,
		`tocsinLinkUp.3 = INTEGER: false\(2\)`,
		`tocsinLinkConnects.1 = Counter64: 1`,
		`tocsinCellName.1 = STRING: 001-01-23-1`,
		`tocsinCellMessages.2 = Gauge32: 1`,
		`tocsinCellLoad.1 = Gauge32: 50 percent`,
		`tocsinAlarmObject.\d+ = STRING: MME `+secondMME,
		`tocsinAlarmSeverity.\d+ = INTEGER: major\(3\)`,
		`tocsinAlarmEventType.\d+ = INTEGER: communicationsAlarm\(2\)`,
		`tocsinAlarmProbableCause.\d+ = STRING: lossOfSignal`,
	)
	mib, err := os.ReadFile(mibFile)
	must(t, err)
	objects := regexp.MustCompile(`OBJECTS \{([^}]*)\}`).FindSubmatch(mib)[1]
	for object := range strings.FieldsSeq(strings.ReplaceAll(string(objects), ",", "")) {
		if !strings.Contains("\n"+walk, "\n"+object+".") {
			t.Errorf("%s is not served", object)
		}
	}
	if strange := regexp.MustCompile(`(?m)^.*(Wrong Type|Entry\.|tocsinAgent\.|not increasing).*`).FindString(walk); strange != "" {
		t.Errorf("this is not in the MIB: %s", strange)
	}
	if out := ask("snmpset", "TOCSIN-MIB::tocsinReady.0", "i", "2"); !strings.Contains(out, "notWritable") {
		t.Errorf("a set gets %s", out)
	}

	s.nameSecondMME("a\n.1.3\ninteger\n1")
	await(`tocsinLinkPeer.3 = STRING: a.+1\.3.+integer.+1`, `tocsinStandingAlarms.0 = Gauge32: 0`)
	must(t, s.agent.Stop())
	await(`tocsinRunning.0 = INTEGER: false\(2\)`, `tocsinReady.0 = INTEGER: false\(2\)`, `tocsinReason.0 = STRING: no agent answers.*`)
}
