package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

func mmeCommand() *cobra.Command {
	d := newShell()
	cmd := d.alone(d.mmeCommand())
	d.poolFlags(cmd)
	return cmd
}

func (d *shell) mmeCommand() *cobra.Command {
	via := new([]int)
	cmd := group(&cobra.Command{
		Use:   "mme",
		Short: "Be the MME of an LTE eNB, or a pool of them, over S1AP",
		Long: `Be the MME of an LTE eNB, or a pool of them, over S1AP. The eNB is the one to
connect, so each MME listens until it has. Every MME of a pool sends each request.`,
		Example: `  tocsin-lab mme send "This is only a test."
  tocsin-lab mme --mme 127.0.0.1:36412 --mme 127.0.0.1:36413 send --type etws-test`,
	},
		d.mmeSendCommand(via), d.mmeReplaceCommand(via), d.mmeKillCommand(via), d.mmeResetCommand(via),
		watchCommand("Print each PWS Restart and PWS Failure Indication that the eNB sends", "  tocsin-lab mme watch --for 10s",
			func(ctx context.Context, out io.Writer) error { return d.AwaitENB(ctx, out, *via) },
			func(ctx context.Context, out io.Writer) error { return d.WatchENB(ctx, out, *via) }),
	)
	cmd.PersistentFlags().IntSliceVar(via, "via", nil, "use only these `MEMBERS` of the pool, counted from 1")
	return cmd
}

func areaFlags(cmd *cobra.Command, area *s1ap.WarningArea) {
	const most28Bits, most24Bits = 1<<28 - 1, 1<<24 - 1
	f := cmd.Flags()
	f.Func("cell", "a `CELL` as MCC-MNC-ECI; repeatable (default all cells)", appendTo(&area.Cells, func(s string) (cbs.ECGI, error) {
		plmn, eci, err := inPLMN[cbs.ECI](s, most28Bits)
		return cbs.ECGI{PLMN: plmn, ECI: eci}, err
	}))
	f.Func("tai", "a tracking `AREA` as MCC-MNC-TAC; repeatable", appendTo(&area.TAIs, func(s string) (cbs.TAI, error) {
		plmn, tac, err := inPLMN(s, ^cbs.TAC(0))
		return cbs.TAI{PLMN: plmn, TAC: tac}, err
	}))
	f.Func("emergency-area", "an emergency area's `ID`; repeatable", appendTo(&area.EmergencyAreas, func(s string) (cbs.EmergencyArea, error) {
		return numberUpTo[cbs.EmergencyArea](s, most24Bits)
	}))
	cmd.MarkFlagsMutuallyExclusive("cell", "tai", "emergency-area")
}

func inPLMN[T unsigned](s string, most T) (plmn cbs.PLMN, n T, err error) {
	parts := strings.Split(s, "-")
	if len(parts) != 3 {
		return plmn, 0, errors.New("want MCC-MNC and a number, as in 001-01-7 or 001-01-0x19b01")
	}
	if plmn, err = cbs.ParsePLMN(parts[0] + "-" + parts[1]); err != nil {
		return plmn, 0, err
	}
	n, err = numberUpTo(parts[2], most)
	return plmn, n, err
}

func (d *shell) mmeSendCommand(via *[]int) *cobra.Command {
	return d.writingOnLTE(via, true, &cobra.Command{
		Use:   "send [TEXT]",
		Short: "Broadcast a warning, beside any others",
		Long: `Broadcast a warning beside any others, by default a monthly test (4380) with a
fresh serial number. An ETWS alert has a primary notification, and a text if one
is given.`,
		Example: `  tocsin-lab mme send
  tocsin-lab mme send --type amber --tai 001-01-1 --file alert.txt
  tocsin-lab mme send --circle "52.37,4.89 2.5" "This is only a test."
  tocsin-lab mme send --cap alert.cap
  tocsin-lab mme send --type etws-test --language ja "これは訓練です"`,
	})
}

func (d *shell) mmeReplaceCommand(via *[]int) *cobra.Command {
	return d.writingOnLTE(via, false, &cobra.Command{
		Use:   "replace [TEXT]",
		Short: "Broadcast a warning in place of all others",
		Long: `Broadcast a warning without the Concurrent Warning Message Indicator, so that it
replaces all that runs in its cells. An eNB does not send such a text if --count is 0.`,
		Example: `  tocsin-lab mme replace "The test is over."`,
	})
}

// lteWrite is a WRITE-REPLACE WARNING REQUEST for each message.
type lteWrite struct {
	messageFlags
	area       s1ap.WarningArea
	concurrent bool
}

func (d *shell) writingOnLTE(via *[]int, concurrent bool, cmd *cobra.Command) *cobra.Command {
	w := lteWrite{concurrent: concurrent}
	w.register(cmd, freshSerialUsage, "seconds")
	areaFlags(cmd, &w.area)
	cmd.RunE = func(cmd *cobra.Command, words []string) error {
		return w.send(d, cmd, words, route{
			radio: handset.LTE,
			check: func(m message) error {
				_, _, err := w.request(m)
				return err
			},
			write: func(m message) error { return w.write(d, cmd, *via, m) },
			kill: func(m session.Sent) error { // wherever it runs, as an Update may be for other cells
				return d.AskENB(cmd.Context(), cmd.OutOrStdout(), *via, &s1ap.KillRequest{Reference: m.Reference}, named(m.Reference))
			},
		})
	}
	return cmd
}

func (w *lteWrite) request(m message) (request *s1ap.WriteReplaceWarningRequest, summary string, err error) {
	const maxPeriod = 131071 // TS 36.413 9.2.1.75
	request = &s1ap.WriteReplaceWarningRequest{Reference: m.Reference, Area: w.area, Concurrent: w.concurrent, Coordinates: m.coordinates}
	if request.Period, err = w.periodIn(time.Second, maxPeriod); err != nil {
		return nil, "", err
	}
	period := time.Duration(request.Period) * time.Second
	request.Broadcasts = w.broadcasts(m, period)
	var parts []string
	if m.Primary {
		request.Type, request.Security = &m.warningType, w.security
		parts = append(parts, "primary notification")
	}
	if m.Text {
		request.DCS, request.Contents = &m.dcs, text.CBData(m.pages)
		parts = append(parts, m.summary()+", "+repetition(request.Broadcasts, period))
	}
	_, err = s1ap.Encode(request)
	return request, named(m.Reference) + ": " + strings.Join(parts, " and "), err
}

func (w *lteWrite) write(d *shell, cmd *cobra.Command, via []int, m message) error {
	// The time to the handset starts once there is a link.
	if err := d.AwaitENB(cmd.Context(), cmd.OutOrStdout(), via); err != nil {
		return err
	}
	request, summary, err := w.request(m)
	if err != nil {
		return err
	}
	m.Radio = handset.LTE
	d.Remember(m.Sent)
	if err = d.AskENB(cmd.Context(), cmd.OutOrStdout(), via, request, summary); errors.Is(err, scenario.ErrUnmet) {
		d.Retract()
	}
	w.concurrent = true // or the next language would replace this one
	return err
}

func (d *shell) mmeKillCommand(via *[]int) *cobra.Command {
	var which referenceFlags
	var request s1ap.KillRequest
	cmd := &cobra.Command{
		Use:   "kill",
		Short: "Stop a warning, and show how often it was broadcast",
		Example: `  tocsin-lab mme kill --type test --serial 0x4010
  tocsin-lab mme kill --all`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			kill := func(m session.Sent, summary string) error {
				request.Reference = m.Reference
				return d.AskENB(cmd.Context(), cmd.OutOrStdout(), *via, &request, summary)
			}
			switch m, err := which.earlier(d, handset.LTE); {
			case request.All:
				return kill(m, "for all warnings") // which ignores the reference
			case err != nil:
				return fmt.Errorf("%w; or give --all", err)
			}
			return which.each(d, handset.LTE, func(m session.Sent) error { return kill(m, named(m.Reference)) })
		},
	}
	which.register(cmd, earlierSerialUsage)
	areaFlags(cmd, &request.Area)
	cmd.Flags().BoolVar(&request.All, "all", false, "stop every warning, whoever sent it")
	return cmd
}

func (d *shell) mmeResetCommand(via *[]int) *cobra.Command {
	return &cobra.Command{
		Use:     "reset",
		Short:   "Reset the S1 interface, which leaves warnings on air",
		Example: "  tocsin-lab mme reset",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return d.AskENB(cmd.Context(), cmd.OutOrStdout(), *via, &s1ap.Reset{Cause: s1ap.OMIntervention}, "")
		},
	}
}
