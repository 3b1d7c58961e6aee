package main

import (
	"context"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/agent"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

const mebibyte = 1 << 20

// The agent's heap is collected from 1 MiB on, and the relay's from 0.4, in place of
// 4. They are small and the schedulers allocate nothing, so that costs little.
const agentGCPercent, relayGCPercent = 25, 10

func runCommand() *cobra.Command {
	var o agent.Options
	var captureMiB uint32
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the agent",
		Long: `Run the agent, with its log on standard error.

SIGTERM and SIGINT stop it cleanly. SIGHUP reloads the site, log level, token,
certificates, allow-lists, MMEs and emergency areas, with no gap on air.`,
		Example: `  tocsin run --config /etc/tocsin/tocsin.yaml
  tocsin run --config site.yaml --capture run.pcapng`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			o.CaptureSize = int64(captureMiB) * mebibyte
			return serve(cmd.Context(), o, agentGCPercent, agent.Run)
		},
	}
	serviceFlags(cmd, &o)
	cmd.Flags().StringVar(&o.Capture, "capture", "", "write the links and the air to a pcapng `FILE`")
	cmd.Flags().Uint32Var(&captureMiB, "capture-size", pcap.DefaultSize/mebibyte, "stop the capture at so many `MiB`")
	return cmd
}

func serviceFlags(cmd *cobra.Command, o *agent.Options) {
	cmd.Flags().StringVarP(&o.Config, "config", "c", config.DefaultPath, "the configuration `FILE`")
	cmd.Flags().DurationVar(&o.Watchdog, "watchdog", 0, "exit if stuck for this `TIME`, for an init system that has no watchdog")
}

// serve runs the agent or the relay as a service.
func serve(ctx context.Context, o agent.Options, gcPercent int, run func(context.Context, agent.Options) error) error {
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGTERM, syscall.SIGINT)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // the loss of the log's reader must not end the warnings

	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}

	o.Log, o.Reload = os.Stderr, reload
	return run(ctx, o)
}
