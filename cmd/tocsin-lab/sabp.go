package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/sabp"
)

// The well-known ports of UMTS, on loopback.
const (
	defaultRNC     = "127.0.0.1:3452"
	defaultGateway = "127.0.0.1:29169"
)

func sabpCommand() *cobra.Command {
	d := newShell()
	cmd := d.alone(d.sabpCommand())
	d.rncFlags(cmd)
	d.sctpFlags(cmd)
	if watch, _, err := cmd.Find([]string{"watch"}); err == nil {
		watch.Flags().Var(&addressValue{&d.Peers.Reports, defaultRNC}, "listen", "listen on `HOST:PORT` for an RNC that connects to report, in place of --rnc")
	}
	return cmd
}

func (d *shell) rncFlags(cmd *cobra.Command) {
	f := cmd.PersistentFlags()
	f.Var(hostPort(&d.Peers.RNC, defaultRNC), "rnc", "connect to the RNC at `HOST:PORT`")
	f.Var(&addressValue{&d.Peers.Gateway, defaultGateway}, "gateway", "be a home NodeB's gateway on `HOST:PORT`, in place of --rnc")
	cmd.MarkFlagsMutuallyExclusive("rnc", "gateway")
}

func (d *shell) sabpCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:   "sabp",
		Short: "Be the Cell Broadcast Centre of a UMTS RNC or home NodeB, over SABP",
		Example: `  tocsin-lab sabp send "This is only a test."
  tocsin-lab sabp --rnc 192.0.2.7 load --sai 001-01-23-1 --sai 001-01-23-2
  tocsin-lab sabp --gateway 127.0.0.1 send --type etws-test`,
	},
		d.sabpSendCommand(), d.sabpReplaceCommand(), d.sabpKillCommand(), d.sabpQueryCommand(),
		d.askingRNC(&cobra.Command{Use: "load", Short: "Show how much bandwidth is free", Example: "  tocsin-lab sabp load"},
			func(areas []cbs.SAI) sabp.Request { return &sabp.LoadQuery{Areas: areas} }),
		d.askingRNC(&cobra.Command{Use: "reset", Short: "Stop every message, whoever sent it", Example: "  tocsin-lab sabp reset --sai 001-01-23-1"},
			func(areas []cbs.SAI) sabp.Request { return &sabp.Reset{Areas: areas} }),
		watchCommand("Print each RESTART and FAILURE that the RNC sends", "  tocsin-lab sabp watch --for 10s", d.ListenForRNC, d.WatchRNC),
	)
}

// serviceAreas are those that a request is for.
type serviceAreas []cbs.SAI

func (a *serviceAreas) register(cmd *cobra.Command) {
	usage := "a service `AREA` as MCC-MNC-LAC-SAC; repeatable (default a home NodeB's own, or " + session.UsualArea.String() + ")"
	cmd.Flags().Func("sai", usage, appendTo((*[]cbs.SAI)(a), parseSAI))
}

func parseSAI(s string) (area cbs.SAI, err error) {
	parts := strings.Split(s, "-")
	if len(parts) != 4 {
		return area, errors.New("want MCC-MNC-LAC-SAC, as in 001-01-23-1")
	}
	if area.PLMN, area.LAC, err = inPLMN(strings.Join(parts[:3], "-"), ^cbs.LAC(0)); err == nil {
		area.SAC, err = number[cbs.SAC](parts[3])
	}
	return area, err
}

// connect opens the link, and returns the areas.
func (a serviceAreas) connect(d *shell, cmd *cobra.Command) ([]cbs.SAI, error) {
	usual, err := d.ConnectRNC(cmd.Context(), cmd.OutOrStdout())
	if a == nil {
		return []cbs.SAI{usual}, err
	}
	return a, err
}

func (a serviceAreas) ask(d *shell, cmd *cobra.Command, summary string, build func([]cbs.SAI) sabp.Request) error {
	areas, err := a.connect(d, cmd)
	if err == nil {
		_, err = d.AskRNC(cmd.Context(), cmd.OutOrStdout(), build(areas), summary)
	}
	return err
}

func (a serviceAreas) kill(d *shell, cmd *cobra.Command, m session.Sent) error {
	return a.ask(d, cmd, named(m.Reference), func(areas []cbs.SAI) sabp.Request { return &sabp.Kill{Reference: m.Reference, Areas: areas} })
}

// askingRNC makes a command of a request that names only areas.
func (d *shell) askingRNC(cmd *cobra.Command, build func([]cbs.SAI) sabp.Request) *cobra.Command {
	var areas serviceAreas
	areas.register(cmd)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return areas.ask(d, cmd, "", build) }
	return cmd
}

func (d *shell) sabpKillCommand() *cobra.Command {
	var which referenceFlags
	var areas serviceAreas
	cmd := &cobra.Command{
		Use:     "kill",
		Short:   "Stop a message, and show how often it was broadcast",
		Example: "  tocsin-lab sabp kill --type test --serial 0x4010",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return which.each(d, handset.UMTS, func(m session.Sent) error { return areas.kill(d, cmd, m) })
		},
	}
	which.register(cmd, earlierSerialUsage)
	areas.register(cmd)
	return cmd
}

func (d *shell) sabpQueryCommand() *cobra.Command {
	var which referenceFlags
	var areas serviceAreas
	cmd := &cobra.Command{
		Use:     "query",
		Short:   "Show how often a message has been broadcast",
		Example: "  tocsin-lab sabp query --type test --serial 0x4010",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return which.each(d, handset.UMTS, func(m session.Sent) error {
				return areas.ask(d, cmd, named(m.Reference), func(areas []cbs.SAI) sabp.Request {
					return &sabp.StatusQuery{Reference: m.Reference, Areas: areas}
				})
			})
		},
	}
	which.register(cmd, earlierSerialUsage)
	areas.register(cmd)
	return cmd
}
