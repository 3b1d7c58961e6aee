package scenario

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/agent/internal/disk/disktest"
	"github.com/tocsin/tocsin/cbs"
)

var update = flag.Bool("update", false, "rewrite the scenarios' output")

func TestScenarios(t *testing.T) {
	files, _ := filepath.Glob("testdata/*/*.txt")
	if len(files) == 0 {
		t.Fatal("no scenario files")
	}
	for _, file := range files {
		t.Run(strings.TrimPrefix(file, "testdata/"), func(t *testing.T) {
			t.Parallel()
			playFile(t, file)
		})
	}
}

func playFile(t *testing.T, file string) {
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	sections := strings.Split(string(text), "\n== ")
	var yaml string
	for i, section := range sections {
		if name, _, _ := strings.Cut(section, "\n"); i > 0 {
			t.Run(name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { sections[i] = play(t, yaml, section) })
				if diff := cmp.Diff(section, sections[i]); diff != "" && !*update {
					t.Errorf("(-want +got)\n%s", diff)
				}
			})
		}
		if _, config, ok := strings.Cut(section, "\nconfig "); ok {
			yaml = strings.ReplaceAll(config, "\nconfig ", "\n")
		}
	}
	if *update {
		if err := os.WriteFile(file, []byte(strings.Join(sections, "\n== ")), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

// A player runs the commands of one scenario.
type player struct {
	*world
	yaml     string
	out      []string
	commands map[string]func(*args)
	started  func() // is called at each start of the agent
}

func (p *player) printf(format string, a ...any) { p.out = append(p.out, fmt.Sprintf(format, a...)) }

// play returns the scenario with the output that its commands give now.
func play(t *testing.T, yaml, scenario string) string {
	p := &player{world: newWorld(t, settings(t, yaml), disktest.New(nil)), yaml: yaml}
	p.log = new(logtest.Hook)
	p.commands = p.sharedCommands()
	switch {
	case p.settings.GSM != nil:
		playGSM(p)
	case p.settings.UMTS != nil:
		playUMTS(p)
	default:
		playLTE(p)
	}
	p.start()
	p.started()
	p.out = nil

	for i, line := range strings.Split(scenario, "\n") {
		command, isCommand := strings.CutPrefix(line, "> ")
		if i == 0 || isCommand || line == "" || line[0] == '#' || strings.HasPrefix(line, "config ") {
			p.printf("%s", line)
		}
		if isCommand {
			p.do(command)
		}
	}
	return strings.Join(p.out, "\n")
}

func (p *player) do(command string) {
	words := strings.Fields(command)
	run := p.commands[words[0]]
	if run == nil {
		p.Fatalf("%s: no such command", command)
	}
	a := &args{p.T, words[1:]}
	if run(a); len(a.words) > 0 {
		p.Fatalf("%s: %q is not understood", command, a.words)
	}
}

// args are a command's words: values by position, then flags and key=value.
type args struct {
	t     *testing.T
	words []string
}

func (a *args) next() (word string) {
	word, a.words = a.words[0], a.words[1:]
	return word
}

func (a *args) flag(name string) bool {
	n := len(a.words)
	a.words = slices.DeleteFunc(a.words, func(word string) bool { return word == name })
	return len(a.words) < n
}

func (a *args) text(key, otherwise string) string {
	for _, word := range a.words {
		if value, ok := strings.CutPrefix(word, key+"="); ok {
			a.flag(word)
			return value
		}
	}
	return otherwise
}

func (a *args) parse(number string) int {
	n, err := strconv.ParseInt(number, 0, 32)
	if err != nil {
		a.t.Fatal(err)
	}
	return int(n)
}

func (a *args) number(key string, otherwise int) int {
	return a.parse(a.text(key, strconv.Itoa(otherwise)))
}

// numbers reads a list such as 1,2,100-3000.
func (a *args) numbers(list string) (numbers []int) {
	for item := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		for n := a.parse(from); n <= a.parse(to); n++ {
			numbers = append(numbers, n)
		}
	}
	return numbers
}

func (a *args) duration(word string) time.Duration {
	d, err := time.ParseDuration(word)
	if err != nil {
		a.t.Fatal(err)
	}
	return d
}

// usualSerial is left out of references, in commands and in output.
const usualSerial = 0x3000

// references reads ID or ID/SERIAL, where each may be a list.
func (a *args) references() (refs []cbs.Reference) {
	ids, serial, ok := strings.Cut(a.next(), "/")
	if !ok {
		serial = strconv.Itoa(usualSerial)
	}
	for _, id := range a.numbers(ids) {
		for _, serial := range a.numbers(serial) {
			refs = append(refs, cbs.Reference{ID: cbs.MessageID(id), Serial: cbs.SerialNumber(serial)})
		}
	}
	return refs
}

// forEach runs a command for each of its references, and returns the replies.
func forEach(a *args, command func(cbs.Reference, *args) string) (replies []string) {
	refs := a.references()
	words := a.words
	for _, ref := range refs {
		a.words = slices.Clone(words)
		replies = append(replies, command(ref, a))
	}
	return replies
}

func short(ref cbs.Reference) string {
	if ref.Serial == usualSerial {
		return strconv.Itoa(int(ref.ID))
	}
	return ref.String()
}

// printRuns prints lines, with each run of equal ones as one.
func (p *player) printRuns(lines []string) {
	for len(lines) > 0 {
		n := 1
		for n < len(lines) && lines[n] == lines[0] {
			n++
		}
		if n == 1 {
			p.printf("%s", lines[0])
		} else {
			p.printf("%d times: %s", n, lines[0])
		}
		lines = lines[n:]
	}
}
