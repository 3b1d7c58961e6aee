package main

import (
	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/version"
)

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  tocsin-lab version",
		Args:    cobra.NoArgs,
		Run:     func(cmd *cobra.Command, _ []string) { cmd.Println("tocsin-lab", version.Version) },
	}
}
