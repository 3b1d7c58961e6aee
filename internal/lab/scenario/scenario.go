// Package scenario runs text files of bench commands and expectations.
//
//	# A comment.
//	cbc send --type amber "Child missing"
//	expect WRITE-REPLACE COMPLETE
//	expect-not FAILURE
//	! cbc kill --serial 0x0001
//
// A command must succeed, or be refused if "!" comes first. An expectation is
// about what the command before it printed.
package scenario

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/tocsin/tocsin/internal/wire/text"
)

// ErrUnmet marks a command that was carried out and did not get what it asked for.
// Any other error means that it could not be tried, which "!" does not excuse.
var ErrUnmet = errors.New("not as asked")

type unmetError struct{ error }

func (unmetError) Is(target error) bool { return target == ErrUnmet }

// Unmet formats an error that is ErrUnmet.
func Unmet(format string, args ...any) error { return unmetError{fmt.Errorf(format, args...)} }

// Scenario is a parsed file.
type Scenario struct {
	Name  string
	Steps []Step
}

// Step is a command and what is expected of it.
type Step struct {
	Line         int
	Source       string
	Words        []string
	Refused      bool
	Expectations []Expectation
}

// Expectation is text that a command prints, or does not. The amount of blank
// space between words does not matter.
type Expectation struct {
	Line   int
	Text   string
	Absent bool
}

// Parse reads a scenario file, in any form that text.Read accepts.
func Parse(name string, r io.Reader) (Scenario, error) {
	source, err := text.Read(r)
	if err != nil {
		return Scenario{}, fmt.Errorf("%s: %w", name, err)
	}
	s := Scenario{Name: name}
	for i, line := range strings.Split(source, "\n") {
		if err := s.add(i+1, strings.TrimSpace(line)); err != nil {
			return Scenario{}, fmt.Errorf("%s:%d: %w", name, i+1, err)
		}
	}
	if len(s.Steps) == 0 {
		return Scenario{}, fmt.Errorf("%s has no commands", name)
	}
	return s, nil
}

func (s *Scenario) add(n int, line string) error {
	command, refused := strings.CutPrefix(line, "!")
	words, err := Split(command)
	switch {
	case err != nil:
		return err
	case len(words) == 0 && !refused:
	case len(words) == 0:
		return errors.New(`"!" needs a command after it`)
	case words[0] != "expect" && words[0] != "expect-not":
		s.Steps = append(s.Steps, Step{Line: n, Source: line, Words: words, Refused: refused})
	case refused || len(s.Steps) == 0 || squeeze(strings.Join(words[1:], "")) == "":
		return fmt.Errorf(`want "%s TEXT" on a line of its own, after a command`, words[0])
	default:
		last := &s.Steps[len(s.Steps)-1]
		last.Expectations = append(last.Expectations, Expectation{n, squeeze(strings.Join(words[1:], " ")), words[0] == "expect-not"})
	}
	return nil
}

func squeeze(s string) string { return strings.Join(strings.Fields(s), " ") }

// Split cuts a line into words, up to any word that starts with "#". Quotes at the
// start of a word or after "=" hold blank space; an apostrophe within a word is
// just that. Within double quotes, \n, \" and \\ are escapes.
func Split(line string) (words []string, err error) {
	for {
		line = strings.TrimLeftFunc(line, unicode.IsSpace)
		if line == "" || line[0] == '#' {
			return words, nil
		}
		var word string
		if word, line, err = cutWord(line); err != nil {
			return nil, err
		}
		words = append(words, word)
	}
}

func cutWord(line string) (word, rest string, err error) {
	for i, r := range line {
		opens := i == 0 || line[i-1] == '='
		switch {
		case unicode.IsSpace(r):
			return line[:i], line[i:], nil
		case opens && (r == '"' || r == '\''):
			word, rest, err = cutQuoted(line[i+1:], byte(r))
			return line[:i] + word, rest, err
		case opens && (r == '“' || r == '‘'):
			return "", "", fmt.Errorf(`%c is a typographic quote; use a straight one (")`, r)
		}
	}
	return line, "", nil
}

func cutQuoted(line string, quote byte) (word, rest string, err error) {
	var w strings.Builder
	for i := 0; i < len(line); i++ {
		c := line[i]
		if c == quote {
			return w.String(), line[i+1:], nil
		}
		if c == '\\' && quote == '"' && i+1 < len(line) {
			if n := strings.IndexByte(`n"\`, line[i+1]); n >= 0 {
				c, i = "\n\"\\"[n], i+1
			}
		}
		w.WriteByte(c)
	}
	return "", "", fmt.Errorf("a %c is not closed", quote)
}

// Run executes each step in turn, and stops at the first that fails.
func (s Scenario) Run(out io.Writer, execute func(words []string, out io.Writer) error) error {
	for _, step := range s.Steps {
		fmt.Fprintf(out, "> %s\n", text.Printable(step.Source))
		var printed strings.Builder
		err := execute(step.Words, io.MultiWriter(out, &printed))
		switch {
		case step.Refused && err == nil:
			return Unmet(`%s:%d: it succeeded, but "!" expects it not to`, s.Name, step.Line)
		case step.Refused && errors.Is(err, ErrUnmet):
			fmt.Fprintf(out, "as expected: %v\n", err)
		case err != nil:
			return fmt.Errorf("%s:%d: %w", s.Name, step.Line, err)
		}
		for _, e := range step.Expectations {
			switch found := strings.Contains(squeeze(printed.String()), e.Text); {
			case found && e.Absent:
				return Unmet("%s:%d: the command on line %d printed %q", s.Name, e.Line, step.Line, e.Text)
			case !found && !e.Absent:
				return Unmet("%s:%d: the command on line %d did not print %q", s.Name, e.Line, step.Line, e.Text)
			}
		}
	}
	return nil
}
