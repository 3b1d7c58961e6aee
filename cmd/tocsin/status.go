package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/report"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [ADDRESS]",
		Short: "Show a running agent's links, cells, alarms and broadcasts",
		Long:  "Show a running agent's links, cells, alarms and broadcasts.\n\n" + whichAgent,
		Example: `  tocsin status
  tocsin status --config site.yaml --json
  tocsin status https://cell7.example:9480 --token-file token --ca ca.crt`,
	}
	find := agentFlags(cmd)
	asJSON := cmd.Flags().Bool("json", false, `print /api/v1/status, with /api/v1/alarms as its "alarms"`)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := find()
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), answerTimeout)
		defer cancel()
		return c.show(ctx, cmd.OutOrStdout(), *asJSON)
	}
	return cmd
}

func (c *oamClient) show(ctx context.Context, out io.Writer, asJSON bool) error {
	var status report.Status
	var alarms report.Alarms
	statusJSON, err := c.get(ctx, "/api/v1/status", &status)
	if err != nil {
		return err
	}
	alarmsJSON, err := c.get(ctx, "/api/v1/alarms", &alarms)
	if err != nil {
		return err
	}
	if !asJSON {
		return printStatus(out, &status, alarms.Standing)
	}
	// The agent's own text is kept, as a newer one may have more fields.
	return c.printJSON(out, fmt.Appendf(nil, "%s,\"alarms\":%s}", bytes.TrimSuffix(statusJSON, []byte("}")), alarmsJSON))
}

func (c *oamClient) printJSON(out io.Writer, document []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, append(document, '\n'), "", "  "); err != nil {
		return fmt.Errorf("what answers at %s is not a Tocsin agent: %w", c.address, err)
	}
	_, err := out.Write(report.PrintableJSON(indented.Bytes()))
	return err
}
