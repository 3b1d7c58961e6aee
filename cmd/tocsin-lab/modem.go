package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/sirupsen/logrus"
	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

func modemCommand() *cobra.Command {
	var options modem.Options
	var listen, air, cells string
	cmd := &cobra.Command{
		Use:   "modem",
		Short: "Emulate a modem on a socket, and send its air as GSMTAP",
		Long: `Emulate a modem on a socket, and send its air as GSMTAP. Give an agent
"radio: modem", and the same address as modem.socket. The emulator speaks version 1
of the protocol and takes its cells from the agent. With --lte-cells it speaks
version 2: it has LTE cells of its own, reports them, and the agent needs no timing keys.

SIGUSR1 reboots it. SIGUSR2 makes its radio fail, or work again.`,
		Example: `  tocsin-lab modem
  tocsin-lab modem --lte-cells examples/tocsin.yaml
  tocsin-lab modem --listen unix:/tmp/modem.sock --speed 10`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			sender, err := gsmtap.NewSender(air)
			if err != nil {
				return err
			}
			defer sender.Close()
			log := logrus.New()
			log.SetOutput(cmd.OutOrStdout())
			options.Log, options.Air = log, func(datagram []byte) bool { return sender.Send(datagram) == nil }
			if options.LTE, err = ownLTECells(cells); err != nil {
				return err
			}
			emulator, err := modem.New(options)
			if err != nil {
				return err
			}
			listener, err := modem.Listen(listen)
			if err != nil {
				return err
			}
			signals := make(chan os.Signal, 1)
			signal.Notify(signals, syscall.SIGUSR1, syscall.SIGUSR2)
			defer signal.Stop(signals)
			fmt.Fprintf(cmd.OutOrStdout(), "Modem on %s:%v as process %d, sending GSMTAP to %s\n",
				listener.Addr().Network(), listener.Addr(), os.Getpid(), air)
			go injectFaults(cmd.Context(), emulator, signals, log)
			return emulator.Serve(cmd.Context(), listener)
		},
	}
	f := cmd.Flags()
	f.StringVar(&listen, "listen", "tcp:127.0.0.1:4730", "listen on this `ADDRESS`: unix:PATH or tcp:HOST:PORT")
	f.StringVar(&air, "gsmtap", defaultGSMTAP, "send the air to `HOST:PORT`")
	f.StringVar(&cells, "lte-cells", "", "have the LTE cells of this configuration `FILE` as its own")
	f.Float64Var(&options.Speed, "speed", 1, fmt.Sprintf("radio time per real time, from 1 to %d", modem.MaxSpeed))
	f.DurationVar(&options.Lead, "lead", modem.DefaultLead, "the real time that the agent gets to answer a tick")
	return cmd
}

func ownLTECells(path string) (own []modem.LTECell, err error) {
	if path == "" {
		return nil, nil
	}
	settings, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	if settings.LTE == nil {
		return nil, fmt.Errorf("--lte-cells: %s has no lte section", path)
	}
	for _, c := range settings.LTE.Cells {
		for n := range c.Timing.OwnMessages {
			c.Timing.OwnPeriods[n] = uint16(cmp.Or(c.OwnPeriod, c.Timing.Period))
		}
		own = append(own, modem.LTECell{LTECell: c.LTECell, SISize: c.SISize})
	}
	return own, nil
}

func injectFaults(ctx context.Context, emulator *modem.Emulator, signals <-chan os.Signal, log logrus.FieldLogger) {
	for works := true; ; {
		select {
		case <-ctx.Done():
			return
		case s := <-signals:
			if s == syscall.SIGUSR1 {
				emulator.Reboot()
				log.Info("rebooted")
				continue
			}
			works = !works
			emulator.SetRadio(works)
			log.WithField("works", works).Info("the radio has changed")
		}
	}
}
