//go:build linux

package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// line is one line of the table.
type line struct {
	measure, tocsin string
	osmocom, ratio  string // empty where Osmocom lacks the feature, or did not run
	target          string
	verdict         verdict
}

type verdict string

// A line without a verdict only informs, or its target needs Osmocom.
const (
	met    verdict = "met"
	missed verdict = "**missed**"
)

func judge(holds bool) verdict {
	if holds {
		return met
	}
	return missed
}

func ratio(ours, theirs time.Duration) float64 { return float64(ours) / float64(theirs) }

func times(r float64) string { return fmt.Sprintf("%.2f", r) }

// printTable writes Markdown that also reads well in a terminal.
func printTable(w io.Writer, lines []line) {
	cells := [][]string{{"Measure", "Tocsin", "Osmocom", "Ratio", "Target", ""}, make([]string, 6)}
	for _, l := range lines {
		cells = append(cells, []string{l.measure, l.tocsin, l.osmocom, l.ratio, l.target, string(l.verdict)})
	}
	for column := range cells[0] {
		width := 3
		for _, row := range cells {
			width = max(width, len(row[column]))
		}
		cells[1][column] = strings.Repeat("-", width)
		for _, row := range cells {
			row[column] = fmt.Sprintf("%-*s", width, row[column])
		}
	}
	for _, row := range cells {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | "))
	}
}

// sample is the times of some trials. It is not empty.
type sample []time.Duration

// quantile interpolates between the two nearest trials.
func (s sample) quantile(q float64) time.Duration {
	sorted := slices.Sorted(slices.Values(s))
	place := q * float64(len(s)-1)
	below := int(place)
	above := min(below+1, len(s)-1)
	return sorted[below] + time.Duration((place-float64(below))*float64(sorted[above]-sorted[below]))
}

func (s sample) median() time.Duration { return s.quantile(0.5) }
func (s sample) worst() time.Duration  { return slices.Max(s) }

func (s sample) String() string {
	return fmt.Sprintf("median %s, worst %s", show(s.median()), show(s.worst()))
}

func show(d time.Duration) string {
	switch {
	case d >= 200*time.Millisecond:
		return fmt.Sprintf("%.2f s", d.Seconds())
	case d >= 10*time.Millisecond:
		return fmt.Sprintf("%.0f ms", d.Seconds()*1000)
	default:
		return fmt.Sprintf("%.2f ms", d.Seconds()*1000)
	}
}

const mebibyte = 1 << 20

func showSize(octets int64) string { return fmt.Sprintf("%.1f MiB", float64(octets)/mebibyte) }
