package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func init() {
	userCacheDir = func() (string, error) { return "", errors.New("tests leave the user's files alone") }
}

// transcript is output that a test may read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(b)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

func (s *transcript) await(t *testing.T, want string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Log(s)
		}
	}()
	rigtest.Eventually(t, want, func() bool { return strings.Contains(s.String(), want) })
}

func labMain(ctx context.Context, in io.Reader, out io.Writer, args ...string) int {
	root := rootCommand()
	root.SetIn(in)
	err := execute(ctx, root, args, out)
	if err != nil {
		printError(out, err)
	}
	return exitCode(err)
}

// lab runs a command, and checks its exit code and that it printed each of want.
func lab(t *testing.T, code int, args []string, want ...string) string {
	t.Helper()
	var out transcript
	if got := labMain(t.Context(), strings.NewReader(""), &out, args...); got != code {
		t.Fatalf("%q exited with %d; want %d\n%v", args, got, code, &out)
	}
	for _, w := range want {
		if !strings.Contains(out.String(), w) {
			t.Errorf("%q did not print %q:\n%v", args, w, &out)
		}
	}
	return out.String()
}

func words(t *testing.T, format string, args ...any) []string {
	t.Helper()
	split, err := scenario.Split(fmt.Sprintf(format, args...))
	if err != nil {
		t.Fatal(err)
	}
	return split
}

// startAgent waits for the cells too, which refuse a write until their radio has started.
func startAgent(t *testing.T, config string) {
	t.Helper()
	agent := ownAgent{Agent: rigtest.Start(t, rig.Options{Config: config})}
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	defer cancel()
	if err := agent.awaitCells(ctx); err != nil {
		t.Fatal(err)
	}
}

func TestDemoAndItsCapture(t *testing.T) {
	t.Parallel()
	capture := filepath.Join(t.TempDir(), "demo.pcapng")
	agent := fmt.Sprintf("env %q", rigtest.Binary(t, "tocsin")) // stands in for an emulator
	lab(t, 0, []string{"demo", "--speed", "5", "--agent", agent, "--capture", capture}, "every count holds")
	lab(t, 0, []string{"handset", "--read", capture}, demoAlert, demoETWS, "9 alerts from")
	lab(t, 1, []string{"handset", "--read", capture, "--radio", "lte", "--count", "4"}, "3 of 4 alerts came")
}

func TestDemoCatchesWrongCountsAndTexts(t *testing.T) {
	dcs, pages, _ := text.Encode("right", text.Options{})
	got := session.Reception{First: handset.Alert{DCS: dcs, Pages: pages}, Times: 3}
	for counted, ok := range []bool{false, false, true, true, false} {
		if err := checkReception(session.Sent{Radio: handset.GSM, Counted: counted}, got, "right"); (err == nil) != ok {
			t.Errorf("counted %d of 3: %v", counted, err)
		}
	}
	if checkReception(session.Sent{Counted: 3}, got, "wrong") == nil {
		t.Error("the wrong text passed")
	}
}

func TestExampleScenarios(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("scenarios/*.scenario")
	if len(files) == 0 {
		t.Fatal("there are no examples")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			t.Parallel()
			lab(t, 0, []string{"scenario", "--speed", "40", "--timeout", "1m", "--agent", rigtest.Binary(t, "tocsin"), file}, "PASS")
		})
	}
}

func TestFailingScenarios(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		file string
		code int
		want string
	}{
		{"cbc keep-alive\nexpect FAILURE", 1, `x:2: the command on line 1 did not print "FAILURE"`},
		{"handset wait --radio gsm --serial 1 --within 10ms", 1, "x:1: the handset on"},
		{"cbc send --period 1 --count 0\nhandset quiet 1h --within 10ms", 1, "x:2: the handset on"},
		{"cbc send\ncbc kil", 2, `x:2: unknown command "kil"`},
		{"cbc send\n! mme send --cell 7", 2, "x:2: invalid argument"},
		{"cbc send\nmme send --period soon", 2, "want a time such as 30s"},
		{"cbc send\nhandset quiet 20", 2, `x:2: "20" is not a time`},
	} {
		file := filepath.Join(t.TempDir(), "x")
		if err := os.WriteFile(file, []byte(c.file), 0o600); err != nil {
			t.Fatal(err)
		}
		out := lab(t, c.code, []string{"scenario", "--timeout", "1m", "--agent", rigtest.Binary(t, "tocsin"), file}, c.want)
		if c.code == 2 && strings.Contains(out, "WRITE-REPLACE") {
			t.Errorf("a file with a faulty line was begun:\n%s", out)
		}
	}
}

func TestKillStopsPartsThatWereSentApart(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "x")
	const lines = `
cbc send --type tsunami --serial 0x7000 --duration 0 --only primary
cbc send --type tsunami --serial 0x7000 --count 0 --only text "Leave the coast."
cbc kill
expect KILL 4353/0x7000 (Tsunami warning): primary notification
expect-not FAILURE
cbc send --type tsunami --serial 0x7010 --duration 0 --count 0 "Leave the coast."
cbc replace --duration 0
cbc kill
expect KILL 4353/0x7011 (Tsunami warning): primary notification
expect KILL 4353/0x7010
expect-not FAILURE
handset quiet 20s`
	if err := os.WriteFile(file, []byte(lines), 0o600); err != nil {
		t.Fatal(err)
	}
	lab(t, 0, []string{"scenario", "--speed", "40", "--timeout", "1m", "--agent", rigtest.Binary(t, "tocsin"), file}, "PASS")
}

func TestBenchTakesTypedLinesAndOtherTerminals(t *testing.T) {
	t.Parallel()
	oam, bsc, gsmtap, mmePort := rig.FreeAddress(), rig.FreeAddress(), rig.FreeAddress(), rig.FreePort()
	mme := fmt.Sprintf("--mme 127.0.0.1:%d --udp-port %d", mmePort, mmePort)
	start := words(t, "bench --speed 40 --agent %q --oam %s --bsc %s --gsmtap %s %s", rigtest.Binary(t, "tocsin"), oam, bsc, gsmtap, mme)
	keyboard, typed := io.Pipe()
	var screen transcript
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	exited := make(chan int, 1)
	running.Go(func() { exited <- labMain(t.Context(), keyboard, &screen, start...) })
	screen.await(t, "The bench is up")
	lab(t, 2, start, "another bench")
	awaitNoAlarm(t, oam)

	fmt.Fprintln(typed, "nonsense\nmme send \"<script>\x1b[2J\"")
	screen.await(t, `│  <script>\x1b[2J`)

	serial := regexp.MustCompile(`To stop it: \w+ (kill .*)`)
	sent := lab(t, 0, words(t, "cbc --bsc %s send --type tsunami --duration 0", bsc))
	lab(t, 0, words(t, "handset --gsmtap %s --radio gsm --count 1 --for 1m", gsmtap), "Tsunami warning, primary notification")
	kill := words(t, "cbc --bsc %s %s", bsc, serial.FindStringSubmatch(sent)[1])
	lab(t, 0, kill, "KILL COMPLETE")
	lab(t, 1, kill, "message-reference-not-identified")
	lab(t, 0, words(t, "cbc --bsc %s watch --count 2 --for 1m", bsc), "RESTART for CBS messages", "RESTART for emergency messages")
	lab(t, 1, words(t, "cbc --bsc %s load --cell 23-1,23-9", bsc), "load 0%", "cell-identity-not-valid")

	lab(t, 0, words(t, "mme %s --timeout 1m replace --hex 1b5b --dcs 0x60 --coordinates 3028c0000080000000a0", mme), "S1 SETUP REQUEST from 001-01 macro eNB 411")
	screen.await(t, "(compressed, in hex) 1b5b")
	screen.await(t, "10 octets of coordinates")
	screen.await(t, "circle of 2.500 km around 45.00000,-135.00000")

	fmt.Fprintln(typed, "quit")
	if code := <-exited; code != 0 || strings.Contains(screen.String(), "\x1b") {
		t.Errorf("exited with %d after printing %q", code, &screen)
	}
}

func TestCBCWaitsForABSCThatConnects(t *testing.T) {
	t.Parallel()
	cbc := rig.FreeAddress()
	rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
gsm: {radio: virtual, cbc: {connect: %q}, cells: [{plmn: "001-01", lac: 23, ci: 1}]}
virtual: {gsmtap: %q}`, cbc, rig.FreeAddress())})
	lab(t, 0, words(t, "cbc --cbc %s --timeout 1m keep-alive", cbc), "KEEP-ALIVE COMPLETE")
	lab(t, 0, words(t, "cbc --cbc %s --timeout 1m watch --for 1ms", cbc)) // far less than the BSC takes to come back
}

func TestPagesSaysWhyItUsesUCS2(t *testing.T) {
	lab(t, 0, []string{"pages", "cafe\u0301"}, "1 page, GSM 7-bit", "4 of 82 octets: e3b0b9d068")
	lab(t, 0, []string{"pages", "5\u00a0km"}, `UCS-2 (for '\u00a0')`)
}

func TestBadInputIsExplained(t *testing.T) {
	nobody := rig.FreeAddress()
	for line, want := range map[string]string{
		"cbc":                                         "needs one of its commands",
		"cbc --bsc @ load":                            "no BSC at",
		"cbc --cbc @ --timeout 1ms load":              "no BSC connected to",
		"cbc --bsc @ kill":                            "Give its --type and --serial",
		"cbc --bsc @ send --type flood":               "nor one of earthquake, tsunami",
		"cbc --bsc @ send --serial 0x10000":           "from 0 to 65535",
		"cbc --bsc @ send --period 3h":                "up to 4095",
		"cbc --bsc @ send --period 0":                 "shortest on GSM",
		"cbc --bsc @ send --cell 1-2-3":               "want a cell as in",
		"cbc --bsc @ send --timestamp now":            "for a primary notification",
		"mme --mme @ --udp-port 0 --timeout 1ms send": "no eNB set up with MME 1",
		"mme --mme @ --udp-port 0 --via 2 reset":      "the pool has 1 MME",
		"handset --read lab_test.go":                  "not a pcap",
		"pages --file absent.txt":                     "absent.txt",
		"pages --hex 00 text":                         "not both",
		"demo --agent ./absent":                       "name it with --agent",
	} {
		lab(t, 2, strings.Fields(strings.ReplaceAll(line, "@", nobody)), want)
	}
}

func TestEveryHelpHasExamplesThatParse(t *testing.T) {
	var check func(cmd *cobra.Command, fresh func() *cobra.Command)
	check = func(cmd *cobra.Command, fresh func() *cobra.Command) {
		if cmd.Example == "" {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for line := range strings.Lines(cmd.Example) {
			args := words(t, "%s", line)
			if len(args) == 0 {
				continue
			}
			root := fresh()
			if args[0] == "tocsin-lab" {
				root = rootCommand()
			}
			disarm(root)
			if err := execute(t.Context(), root, withoutProgram(args), io.Discard); err != nil {
				t.Errorf("%s: %v", strings.TrimSpace(line), err)
			}
		}
		for _, member := range cmd.Commands() {
			check(member, fresh)
		}
	}
	check(rootCommand(), rootCommand)
	check(newShell().lineCommands(), newShell().lineCommands)
}

func TestSerialsStayFreshFromRunToRun(t *testing.T) {
	file := filepath.Join(t.TempDir(), "cache", "serial")
	for _, id := range []cbs.MessageID{4380, 4355} {
		seen := map[uint16]bool{}
		for range 256 {
			serial := (&session.Serials{File: file}).Next(id)
			if seen[serial.Code()] || id.IsETWS() && serial&0x3000 != 0x3000 {
				t.Fatalf("%d got %v", id, serial)
			}
			seen[serial.Code()] = true
		}
	}
}
