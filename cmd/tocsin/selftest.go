package main

import (
	"errors"
	"io/fs"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/boards"
	"github.com/tocsin/tocsin/cmd/tocsin/internal/selftest"
	"github.com/tocsin/tocsin/hal/modem"
	"github.com/tocsin/tocsin/internal/config"
)

func selftestCommand() *cobra.Command {
	var path, board string
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Check the SPI port, pins, modem, SCTP and state folder, without transmitting",
		Long: `Check the SPI port, the pins, the modem, SCTP support and the state folder, and
say how to mend each fault. The exit status is 1 if there is any.

Nothing is transmitted: the modem is greeted, and reset only if it is silent.
Stop the agent first, and run the test as the agent's user.

With --board alone, no configuration file is read.`,
		Example: `  tocsin selftest --config /etc/tocsin/tocsin.yaml
  tocsin selftest --board raspberry-pi-4`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			needs := selftest.Needs{StateDir: config.DefaultStateDir}
			if given := cmd.Flags().Changed("config"); given || board == "" {
				if needs, err = needsOf(path); errors.Is(err, fs.ErrNotExist) && !given {
					return errors.Join(err, errors.New("give --config FILE, or --board NAME to test a board with no configuration"))
				} else if err != nil {
					return err
				}
			}
			if board != "" {
				profile, err := boards.Load(board)
				if err != nil {
					return err
				}
				if needs.Modem == nil {
					needs.Modem = &modem.Config{}
				}
				needs.Modem.Board, needs.Modem.Socket = &profile, modem.Socket{}
			}
			// An interrupted test still leaves the pins safe.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
			defer stop()
			return selftest.Run(ctx, needs, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVarP(&path, "config", "c", config.DefaultPath, "the configuration `FILE`")
	cmd.Flags().StringVar(&board, "board", "", "test this board profile, by `NAME` or file, in place of the configuration's modem")
	return cmd
}

func needsOf(path string) (n selftest.Needs, err error) {
	settings, err := config.Load(path)
	if err != nil {
		return n, err
	}
	n.StateDir, n.Certificates = settings.StateDir, settings.Certificates
	if settings.Modem != nil {
		n.Modem = new(settings.ModemConfig())
	}
	var links []config.MME
	if settings.LTE != nil {
		links = settings.LTE.MMEs
	}
	if settings.UMTS != nil && settings.UMTS.Gateway != nil {
		links = append(links, settings.UMTS.Gateway.MME)
	}
	for _, link := range links {
		if n.Transports = append(n.Transports, link.Transport); link.Relay.Listen.IsValid() {
			n.Transports = append(n.Transports, link.Relay.Transport)
		}
	}
	return n, nil
}
