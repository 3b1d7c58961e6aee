package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// watchCommand prints indications with next, which waits for one. Its time starts
// once there is a link, as a peer may be seconds from its next attempt.
func watchCommand(short, example string, connect, next func(context.Context, io.Writer) error) *cobra.Command {
	var until limit
	cmd := &cobra.Command{Use: "watch", Short: short, Example: example, Args: cobra.NoArgs}
	until.flags(cmd, "indications")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := connect(cmd.Context(), cmd.OutOrStdout()); err != nil {
			return err
		}
		ctx, cancel := until.context(cmd.Context())
		defer cancel()
		for !until.reached() && ctx.Err() == nil {
			if err := next(ctx, cmd.OutOrStdout()); err == nil {
				until.seen++
			} else if ctx.Err() == nil {
				return fmt.Errorf("watching: %w", err)
			}
		}
		return until.verdict()
	}
	return cmd
}
