// Tocsin gives a small cell its cell broadcast and public warning function.
package main

import (
	"fmt"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/version"
)

func main() {
	root := &cobra.Command{
		Use:   "tocsin",
		Short: "Cell broadcast and public warnings for a GSM, UMTS or LTE small cell",
		Example: `  tocsin check --config /etc/tocsin/tocsin.yaml
  tocsin run --config /etc/tocsin/tocsin.yaml`,
		Version:           version.Version,
		SilenceUsage:      true,
		SilenceErrors:     true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	root.AddCommand(
		runCommand(),
		relayCommand(),
		checkCommand(),
		statusCommand(),
		historyCommand(),
		snmpCommand(),
		silenceCommand(),
		selftestCommand(),
		boardsCommand(),
		versionCommand(),
	)
	if err := root.Execute(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the release and the platform",
		Example: "  tocsin version",
		Args:    cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) {
			fmt.Fprintf(cmd.OutOrStdout(), "tocsin %s (%s, %s/%s)\n", version.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
