// Tocsin-lab is the bench: it plays the CBC, the MMEs, the modem and the handset
// around Tocsin, or around any other BSC, RNC or eNB.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/wire/text"
)

func main() {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as nohup would have it
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop) // a second signal ends it at once
	err := execute(ctx, rootCommand(), os.Args[1:], os.Stdout)
	if err != nil {
		printError(os.Stderr, err)
	}
	os.Exit(exitCode(err))
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "tocsin-lab",
		Short: "A bench for cell broadcast: CBC, MMEs, handset and modem",
		Long: `A bench for cell broadcast. It plays the CBC, the MMEs, the handset and the modem
around Tocsin, or around any other BSC, RNC or eNB.

The exit code is 0 if all went as asked, 1 if a peer refused or an expectation was
not met, and 2 if the command could not be carried out.`,
		Example: `  tocsin-lab demo
  tocsin-lab bench
  tocsin-lab cbc send --type amber "This is only a test."`,
	}
	root.AddCommand(
		demoCommand(),
		benchCommand(),
		cbcCommand(),
		sabpCommand(),
		mmeCommand(),
		scenarioCommand(),
		conformanceCommand(),
		handsetCommand(),
		modemCommand(),
		pagesCommand(),
		versionCommand(),
	)
	return root
}

func execute(ctx context.Context, root *cobra.Command, args []string, out io.Writer) error {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.CompletionOptions.DisableDefaultCmd = true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
	})
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Example = "  " + root.Name() + " help cbc send"
	}
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetOut(out)
	return root.ExecuteContext(ctx)
}

// group makes a command that only holds others fail unless one of them is named.
func group(cmd *cobra.Command, members ...*cobra.Command) *cobra.Command {
	cmd.AddCommand(members...)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return errors.Join(cmd.Help(), fmt.Errorf("%q needs one of its commands", cmd.Name()))
	}
	return cmd
}

func printError(out io.Writer, err error) {
	prefix := "tocsin-lab: "
	for _, line := range text.Lines(err.Error()) {
		fmt.Fprintln(out, prefix+line)
		prefix = "  "
	}
}

func exitCode(err error) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, scenario.ErrUnmet):
		return 1
	default:
		return 2
	}
}
