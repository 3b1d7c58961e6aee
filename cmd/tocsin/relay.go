package main

import (
	"errors"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/agent"
	"github.com/tocsin/tocsin/internal/config"
)

func relayCommand() *cobra.Command {
	var o agent.Options
	var needed bool
	cmd := &cobra.Command{
		Use:   "relay",
		Short: "Hold the inline links, so that calls outlive the agent",
		Long: `Hold the links that carry the cell's calls as well as its warnings, while the
agent is restarted or updated. Give it the agent's own configuration file, and
start it first. It exits at once if that file has no inline link.

Stopping the relay ends the calls. To change its links, reload the agent.`,
		Example: "  tocsin relay --config /etc/tocsin/tocsin.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !needed {
				if os.Getenv("GOMAXPROCS") == "" {
					runtime.GOMAXPROCS(1) // more would cost memory, and a wake-up for each message
				}
				return serve(cmd.Context(), o, relayGCPercent, agent.RunRelay)
			}
			settings, err := config.Load(o.Config)
			if err == nil && len(settings.InlineLinks()) == 0 {
				err = errors.New("the configuration has no inline link, so it needs no relay")
			}
			return err
		},
	}
	serviceFlags(cmd, &o)
	cmd.Flags().BoolVar(&needed, "needed", false, "start nothing, and fail unless the configuration has an inline link")
	return cmd
}
