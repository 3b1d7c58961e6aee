package main

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/lab/session"
)

func scenarioCommand() *cobra.Command {
	d := newShell()
	var agent ownAgent
	var start bool
	var gsmtap string
	cmd := &cobra.Command{
		Use:   "scenario FILE...",
		Short: "Run files of commands and expectations",
		Long: `Run files of commands and expectations, and stop at the first that is not met.

  cbc send --type amber "Only a test."    any cbc, sabp, mme or pages command
  expect WRITE-REPLACE COMPLETE           that command printed this
  handset wait                            the message reaches a phone
  expect-not UCS-2                        that command did not print this
  cbc kill                                by default, the last message sent
  ! cbc query                             this command is refused
  handset quiet 20s                       nothing more is on air`,
		Example: `  tocsin-lab scenario --start cmd/tocsin-lab/scenarios/gsm.scenario
  tocsin-lab scenario --bsc 192.0.2.7:48049 --dialect osmocom acceptance.scenario`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, names []string) error {
			scenarios, err := d.loadScenarios(cmd, names)
			if err != nil {
				return err
			}
			run := func() error { return d.runScenarios(cmd, scenarios) }
			if start || cmd.Flags().Changed("agent") || cmd.Flags().Changed("speed") || agent.capture != "" {
				d.capHistory.File = "" // a new agent has nothing of an earlier run
				return agent.run(cmd.Context(), d, run)
			}
			defer d.Close()
			if err := d.loadTLS(); err != nil {
				return err
			}
			if slices.ContainsFunc(scenarios, usesHandset) {
				if d.Air, err = session.ListenAir(gsmtap, session.AirOptions{Handset: handset.Options{Arriving: true}}); err != nil {
					return err
				}
			}
			return run()
		},
	}
	cmd.Flags().BoolVar(&start, "start", false, "start an agent for the run, on free ports; --agent, --capture and --speed imply it")
	agent.flags(cmd, 20)
	cmd.Flags().Var(hostPort(&gsmtap, defaultGSMTAP), "gsmtap", "the handset listens on `HOST:PORT`, which may be a multicast group")
	d.bscFlags(cmd)
	d.rncFlags(cmd)
	d.poolFlags(cmd)
	d.timeoutFlag(cmd)
	for _, own := range []string{"start", "agent", "capture", "speed"} {
		for _, foreign := range []string{"bsc", "cbc", "dialect", "tls-cert", "rnc", "gateway", "mme", "transport", "udp-port", "allow", "gsmtap"} {
			cmd.MarkFlagsMutuallyExclusive(own, foreign)
		}
	}
	return cmd
}

func usesHandset(s scenario.Scenario) bool {
	return slices.ContainsFunc(s.Steps, func(step scenario.Step) bool { return slices.Contains(step.Words, "handset") })
}

// loadScenarios checks every line before any is run, so that a slip of the pen does
// not leave a warning on air.
func (d *shell) loadScenarios(cmd *cobra.Command, names []string) (scenarios []scenario.Scenario, err error) {
	for _, name := range names {
		in, err := d.open(cmd, name)
		if err != nil {
			return nil, err
		}
		s, err := scenario.Parse(name, in)
		in.Close()
		if err != nil {
			return nil, err
		}
		for _, step := range s.Steps {
			commands := d.lineCommands()
			disarm(commands)
			if err := execute(cmd.Context(), commands, withoutProgram(step.Words), io.Discard); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", name, step.Line, err)
			}
		}
		scenarios = append(scenarios, s)
	}
	return scenarios, nil
}

// disarm leaves commands that only check their flags and arguments.
func disarm(cmd *cobra.Command) {
	if !cmd.HasSubCommands() {
		cmd.RunE = func(*cobra.Command, []string) error { return nil }
	}
	for _, member := range cmd.Commands() {
		disarm(member)
	}
}

func (d *shell) runScenarios(cmd *cobra.Command, scenarios []scenario.Scenario) error {
	for _, s := range scenarios {
		d.dir = filepath.Dir(s.Name)
		err := s.Run(cmd.OutOrStdout(), func(words []string, out io.Writer) error {
			return d.executeLine(cmd.Context(), words, out)
		})
		if err != nil {
			return err
		}
		cmd.Printf("PASS %s: %s\n", s.Name, screen.Count(len(s.Steps), "command"))
	}
	return nil
}
