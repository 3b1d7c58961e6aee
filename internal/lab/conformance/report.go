package conformance

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/tocsin/tocsin/internal/wire/text"
)

// Heading starts the table.
var Heading = "RESULT " + Case{Name: "CASE", Clause: "TS AND CLAUSE", Rule: "RULE"}.Row()

// Row is the case in a list.
func (c Case) Row() string { return fmt.Sprintf("%-22s %-19s %s\n", c.Name, c.Clause, c.Rule) }

// Row is the result in the table.
func (r Result) Row() string {
	if r.Verdict == Skipped {
		r.Rule += " (" + r.Reason + ")"
	}
	row := fmt.Sprintf("%-6s %s", r.Verdict, r.Case.Row())
	if r.Verdict == Failed || r.Verdict == Untried {
		row += "       ↳ " + text.Printable(r.Reason) + "\n"
	}
	return row
}

// Summary ends the table.
func (rs Results) Summary() string {
	summary := fmt.Sprintf("%d passed, %d failed, %d skipped", rs.Count(Passed), rs.Count(Failed), rs.Count(Skipped))
	if n := rs.Count(Untried); n > 0 {
		summary += fmt.Sprintf(", %d could not be tried", n)
	}
	summary += "\n"
	for _, r := range rs {
		for _, left := range r.Left {
			summary += fmt.Sprintf("May still be on air on %s: --type %d --serial %v\n", r.Radio, left.ID, left.Serial)
		}
	}
	return summary
}

type junitTotals struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
	Skipped  int `xml:"skipped,attr"`
}

func (rs Results) totals() junitTotals {
	return junitTotals{len(rs), rs.Count(Failed), rs.Count(Untried), rs.Count(Skipped)}
}

type junitFile struct {
	XMLName xml.Name `xml:"testsuites"`
	junitTotals
	Suites []junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitTotals
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string       `xml:"classname,attr"`
	Name    string       `xml:"name,attr"`
	Seconds string       `xml:"time,attr"`
	Failure *junitReason `xml:"failure"`
	Error   *junitReason `xml:"error"`
	Skipped *junitReason `xml:"skipped"`
	Output  string       `xml:"system-out,omitempty"`
}

type junitReason struct {
	Message string `xml:"message,attr"`
}

// WriteJUnit writes a test suite for each radio. The clause is in each case's name,
// since that is all that some readers show.
func (rs Results) WriteJUnit(out io.Writer) error {
	file := junitFile{junitTotals: rs.totals()}
	for len(rs) > 0 {
		suite := junitSuite{Name: string(rs[0].Radio)}
		for _, r := range rs {
			if r.Radio != rs[0].Radio {
				break
			}
			suite.Cases = append(suite.Cases, r.junit())
		}
		suite.junitTotals, rs = rs[:len(suite.Cases)].totals(), rs[len(suite.Cases):]
		file.Suites = append(file.Suites, suite)
	}
	octets, err := xml.MarshalIndent(file, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(out, "%s%s\n", xml.Header, octets)
	}
	return err
}

func (r Result) junit() junitCase {
	c := junitCase{
		Class: strings.ToLower(string(r.Radio)), Name: fmt.Sprintf("%s (TS %s): %s", r.Name, r.Clause, r.Rule),
		Seconds: fmt.Sprintf("%.3f", r.Took.Seconds()), Output: r.Transcript,
	}
	switch reason := (&junitReason{r.Reason}); r.Verdict {
	case Failed:
		c.Failure = reason
	case Untried:
		c.Error = reason
	case Skipped:
		c.Skipped = reason
	}
	return c
}
