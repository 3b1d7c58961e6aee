package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/transport/local"
)

func silenceCommand() *cobra.Command {
	var path string
	var all bool
	cmd := &cobra.Command{
		Use:   "silence [ID[/SERIAL]]",
		Short: "End one warning, or all of them, without the core network",
		Long: `End one warning, or all of them, in every cell. Run it on the board, as root or
as the agent's user.

What it ends stays ended through a restart. The core network is not told, so a
CBC that still wants a warning sends it again the next time that it reloads.`,
		Example: `  tocsin silence                # every warning and test
  tocsin silence 4370/0x3000    # one, as tocsin status names it
  tocsin silence --all          # ordinary messages too`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			what := "warnings"
			switch {
			case all && len(args) > 0:
				return errors.New("give a message or --all, not both")
			case all:
				what = "all"
			case len(args) > 0:
				what = args[0]
			}
			stateDir, err := config.StateDirOf(path)
			if err != nil {
				return err
			}
			answer, err := local.Ask(stateDir, "silence "+what)
			fmt.Fprint(cmd.OutOrStdout(), answer)
			return err
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", config.DefaultPath, "the agent's configuration `FILE`")
	cmd.Flags().BoolVar(&all, "all", false, "end ordinary messages too")
	return cmd
}
