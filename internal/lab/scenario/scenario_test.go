package scenario

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
)

func TestSplit(t *testing.T) {
	for line, want := range map[string][]string{
		"  a\tb\u00a0c # d":       {"a", "b", "c"},
		`say "a # b" --x='c "d"'`: {"say", "a # b", `--x=c "d"`},
		`it's "1\n2\"\\\q" ""`:    {"it's", "1\n2\"\\\\q", ""},
	} {
		if got, err := Split(line); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v; want %q", line, got, err, want)
		}
	}
}

func execute(words []string, out io.Writer) error {
	fmt.Fprintln(out, strings.Join(words[1:], "   "))
	return map[string]error{"refuse": Unmet("refused"), "break": errors.New("broken")}[words[0]]
}

func TestOutcomes(t *testing.T) {
	for _, c := range []struct {
		file, want string
		unmet      bool
	}{
		{"\ufeff# hello\r\n\r\nsay a b c\r\n  expect a b\r\nexpect-not d\r\n! refuse e\r\nexpect e", "", false},
		{"say a\nsay b\nexpect a", `f:3: the command on line 2 did not print "a"`, true},
		{"say a\nexpect say", `f:2: the command on line 1 did not print "say"`, true},
		{"say a\nexpect-not a", `f:2: the command on line 1 printed "a"`, true},
		{"refuse\nbreak", "f:1: refused", true},
		{"! say", "f:1: it succeeded", true},
		{"! break", "f:1: broken", false},
		{"# nothing", "f has no commands", false},
		{"expect a", `f:1: want "expect TEXT"`, false},
		{"say\nexpect ' '", `f:2: want "expect TEXT"`, false},
		{"say\nsay \"a", `f:2: a " is not closed`, false},
		{"say “a b”", "f:1: “ is a typographic quote", false},
	} {
		s, err := Parse("f", strings.NewReader(c.file))
		if err == nil {
			err = s.Run(io.Discard, execute)
		}
		if (err == nil) != (c.want == "") || err != nil && !strings.HasPrefix(err.Error(), c.want) || errors.Is(err, ErrUnmet) != c.unmet {
			t.Errorf("%q: got %v; want %q, unmet: %v", c.file, err, c.want, c.unmet)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("! say --x=\"a\\n\" 'b' # c\nexpect-not d")
	f.Fuzz(func(t *testing.T, file string) {
		s, _ := Parse("f", strings.NewReader(file))
		for _, step := range s.Steps {
			if len(step.Words) == 0 || slices.ContainsFunc(step.Expectations, func(e Expectation) bool { return e.Text == "" }) {
				t.Errorf("a step is vacuous: %+v", step)
			}
		}
	})
}
