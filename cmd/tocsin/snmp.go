package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cmd/tocsin/internal/snmp"
	"github.com/tocsin/tocsin/internal/report"
)

// snmpTimeout is short because all of snmpd waits for an answer.
const snmpTimeout = 2 * time.Second

func snmpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "snmp [ADDRESS]",
		Short: "Serve TOCSIN-MIB, read-only, as a pass_persist program of snmpd",
		Long:  "Serve TOCSIN-MIB, read-only, as a pass_persist program of snmpd.\n\n" + whichAgent,
		Example: `  # in snmpd.conf
  pass_persist ` + snmp.DefaultRoot + ` /usr/bin/tocsin snmp`,
	}
	find := agentFlags(cmd)
	oid := cmd.Flags().String("oid", snmp.DefaultRoot, "the `OID` of the MIB's root, as in snmpd.conf")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		root, err := snmp.ParseOID(*oid)
		if err != nil {
			return fmt.Errorf("--oid: %w", err)
		}
		// snmpd outlives any token or certificate, so the agent is found anew each time.
		return snmp.Serve(cmd.InOrStdin(), cmd.OutOrStdout(), root, func() (*report.Status, []report.Alarm, error) {
			ctx, cancel := context.WithTimeout(cmd.Context(), snmpTimeout)
			defer cancel()
			var status report.Status
			var alarms report.Alarms
			c, err := find()
			if err == nil {
				_, err = c.get(ctx, "/api/v1/status?limit=0", &status)
			}
			if err == nil {
				_, err = c.get(ctx, "/api/v1/alarms", &alarms)
			}
			return &status, alarms.Standing, err
		})
	}
	return cmd
}
