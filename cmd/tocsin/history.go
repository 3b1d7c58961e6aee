package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "history [ADDRESS]",
		Short: "Show which cells sent which text, when and how often",
		Long:  "Show which cells sent which text, when and how often. Times are in UTC.\n\n" + whichAgent,
		Example: `  tocsin history --real --since 24h
  tocsin history --id presidential --since 2026-01-02 --csv > report.csv`,
	}
	find, flags := agentFlags(cmd), cmd.Flags()
	id := flags.String("id", "", "only this message `IDENTIFIER`, as a number or a name")
	since := flags.String("since", "", "only what was on air after a `TIME`: 2026-01-02, 2026-01-02T03:04:05Z, or an age such as 24h")
	onlyReal := flags.Bool("real", false, "only real warnings, without tests and ordinary messages")
	asJSON := flags.Bool("json", false, "print /api/v1/history")
	asCSV := flags.Bool("csv", false, "print a row for each cell, for a spreadsheet")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		query, err := historyQuery(*id, *since, *onlyReal)
		if err != nil {
			return err
		}
		c, err := find()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), answerTimeout)
		defer cancel()

		const path = "/api/v1/history?"
		var h report.History
		var body []byte
		if *asCSV {
			if body, err = c.fetch(ctx, path+"format=csv&"+query.Encode()); err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\r\n", body)
			}
		} else if body, err = c.get(ctx, path+query.Encode(), &h); err == nil && *asJSON {
			err = c.printJSON(cmd.OutOrStdout(), body)
		} else if err == nil {
			err = printHistory(cmd.OutOrStdout(), &h)
		}
		return err
	}
	return cmd
}

func historyQuery(id, since string, onlyReal bool) (url.Values, error) {
	query := url.Values{"real": {fmt.Sprint(onlyReal)}}
	if id != "" {
		n, err := text.ParseAlert(id)
		if err != nil {
			return nil, fmt.Errorf("--id: %w", err)
		}
		query.Set("id", fmt.Sprint(uint16(n)))
	}
	if since != "" {
		t, err := parseSince(since)
		if err != nil {
			return nil, fmt.Errorf("--since: %q is not like 24h, 2026-01-02 or 2026-01-02T03:04:05Z", since)
		}
		query.Set("since", t.UTC().Format(time.RFC3339Nano))
	}
	return query, nil
}

func parseSince(s string) (time.Time, error) {
	if ago, err := time.ParseDuration(s); err == nil {
		return time.Now().Add(-ago.Abs()), nil
	}
	if len(s) == len(time.DateOnly) {
		return time.Parse(time.DateOnly, s)
	}
	return time.Parse(time.RFC3339, s)
}

func printHistory(out io.Writer, h *report.History) error {
	t := newTable()
	t.row(fmt.Sprintf("Messages recorded at %s: %d. Times are in UTC.", h.Site, len(h.Records)))
	if !h.Durable {
		t.row("The history is NOT reaching the disk; the agent's log says why.")
	}
	for i := range h.Records {
		r := &h.Records[i]
		t.message(&report.Broadcast{ID: r.ID, Serial: r.Serial, Title: r.Title, WarningType: r.WarningType, Coding: r.Coding, Text: r.Text, Shapes: r.Shapes})
		t.row(fmt.Sprintf("  Received %s from %s, for %s", utc(&r.Received), cmp.Or(r.Requester, "the store"), cmp.Or(r.Area, "its cells")))
		if r.SHA256 != "" {
			times := "until killed"
			if r.Requested > 0 {
				times = fmt.Sprintf("%d times", r.Requested)
			}
			t.row(fmt.Sprintf("  Asked every %.1f s, %s", r.Period, times))
			t.row("  SHA-256 " + r.SHA256)
		}
		t.row("  CELL", "CHANNEL", "SENT", "EVERY", "FIRST", "LAST", "ENDED")
		for _, c := range r.Cells {
			sent, every := fmt.Sprint(c.Completed), ""
			if c.AtLeast {
				sent += " or more"
			}
			if c.AchievedPeriod > 0 {
				every = fmt.Sprintf("%.1f s", c.AchievedPeriod)
			}
			t.row("  "+cellName(r.Technology, c.Cell), c.Channel, sent, every, utc(c.FirstAired), utc(c.LastAired), cmp.Or(c.Reason, "no, still running"))
		}
	}
	return t.print(out)
}

func utc(t *time.Time) string {
	if t == nil {
		return "never"
	}
	return t.UTC().Format(time.DateTime)
}
