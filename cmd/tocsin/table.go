package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// A table makes every field Printable, since any of them may hold what a peer wrote.
type table struct {
	page *strings.Builder
	w    *tabwriter.Writer
}

func newTable() table {
	page := new(strings.Builder)
	return table{page, tabwriter.NewWriter(page, 0, 0, 2, ' ', 0)}
}

func (t table) row(fields ...string) {
	for i, f := range fields {
		fields[i] = text.Printable(f)
	}
	fmt.Fprintln(t.w, strings.Join(fields, "\t"))
}

func (t table) print(out io.Writer) error {
	_ = t.w.Flush() // a Builder takes any write
	var trimmed strings.Builder
	for line := range strings.Lines(t.page.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	_, err := io.WriteString(out, trimmed.String())
	return err
}

// message heads the places that send one.
func (t table) message(b *report.Broadcast) {
	notes := []string{reference(b.ID, b.Serial).String() + " " + b.Title}
	if b.WarningType != "" {
		notes = append(notes, "primary notification: "+b.WarningType)
	}
	if b.Coding == text.Data.String() || b.Coding == text.Compressed.String() {
		notes = append(notes, b.Coding+", shown as hex")
	}
	t.row()
	t.row(strings.Join(notes, ", "))
	if b.Text != "" {
		for _, line := range text.Lines(b.Text) {
			t.row("  | " + line)
		}
	}
	t.area(b)
}

func reference(id, serial uint16) cbs.Reference {
	return cbs.Reference{ID: cbs.MessageID(id), Serial: cbs.SerialNumber(serial)}
}

func cellName(t report.Technology, cell string) string {
	return strings.ToUpper(string(t)) + " " + cell
}
