package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
)

func checkCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Validate a configuration file, and print the settings in force",
		Long: `Validate a configuration file, and print the settings in force with every
default filled in. Each fault gets its file, line, key and reason, and the
exit status is 1 if there is any. A certificate near its end gets a warning.`,
		Example: "  tocsin check --config /etc/tocsin/tocsin.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			settings, err := config.Load(path)
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), settings)
			for _, c := range settings.Certificates {
				if fault := c.Fault(time.Now()); fault != nil {
					cmd.PrintErrf("warning: %s: %v\n", c.Key, fault)
				}
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", config.DefaultPath, "the configuration `FILE`")
	return cmd
}
