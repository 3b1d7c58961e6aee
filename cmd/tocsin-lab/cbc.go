package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
)

func cbcCommand() *cobra.Command {
	d := newShell()
	cmd := d.alone(d.cbcCommand())
	d.bscFlags(cmd)
	return cmd
}

func (d *shell) cbcCommand() *cobra.Command {
	return group(&cobra.Command{
		Use:   "cbc",
		Short: "Be the Cell Broadcast Centre of a GSM BSC, over CBSP",
		Example: `  tocsin-lab cbc send "This is only a test."
  tocsin-lab cbc --bsc 192.0.2.7:48049 --dialect osmocom load`,
	},
		d.cbcSendCommand(), d.cbcReplaceCommand(), d.cbcKillCommand(), d.cbcQueryCommand(),
		d.cbcLoadCommand(), d.cbcDRXCommand(), d.cbcResetCommand(), d.cbcKeepAliveCommand(),
		watchCommand("Print each RESTART and FAILURE that the BSC sends", "  tocsin-lab cbc watch --for 10s", d.ConnectBSC, d.WatchBSC),
	)
}

// gsmTarget is the cells and the channel that a request is for.
type gsmTarget struct {
	list     []cbsp.CellID
	extended bool
}

func (t *gsmTarget) cellFlag(cmd *cobra.Command) {
	cmd.Flags().Func("cell", "a `CELL` as MCC-MNC-LAC-CI, LAC-CI or CI, where a CI of * is the whole area; repeatable (default all cells)", appendTo(&t.list, parseGSMCell))
}

func (t *gsmTarget) register(cmd *cobra.Command) {
	t.cellFlag(cmd)
	cmd.Flags().BoolVar(&t.extended, "extended", false, "use the extended channel, not the basic")
}

func (t *gsmTarget) cells() cbsp.CellList {
	if t.list == nil {
		return cbsp.CellList{{Form: cbsp.AllCells}}
	}
	return t.list
}

// channel is the one that the flag names, or else the usual one.
func (t *gsmTarget) channel(usual cbs.Channel) cbs.Channel {
	if t.extended {
		return cbs.Extended
	}
	return usual
}

func parseGSMCell(s string) (id cbsp.CellID, err error) {
	parts := strings.Split(s, "-")
	n, wholeArea := len(parts), strings.HasSuffix(s, "-*")
	forms := map[int]cbsp.Form{1: cbsp.ByCI, 2: cbsp.ByLACCI, 4: cbsp.ByCGI}
	if wholeArea {
		forms, parts[n-1] = map[int]cbsp.Form{2: cbsp.ByLAC, 4: cbsp.ByLAI}, "0"
	}
	form, ok := forms[n]
	if !ok {
		return id, errors.New("want a cell as in 001-01-23-1, 23-1 or 1, or an area as in 001-01-23-* or 23-*")
	}
	id.Form = form
	if id.CGI.CI, err = number[cbs.CI](parts[n-1]); err == nil && n >= 2 {
		id.CGI.LAC, err = number[cbs.LAC](parts[n-2])
	}
	if err == nil && n == 4 {
		id.CGI.PLMN, err = cbs.ParsePLMN(parts[0] + "-" + parts[1])
	}
	return id, err
}

func (d *shell) cbcKillCommand() *cobra.Command {
	var which referenceFlags
	var target gsmTarget
	var only string
	cmd := &cobra.Command{
		Use:     "kill",
		Short:   "Stop a message, and show how often it was broadcast",
		Example: "  tocsin-lab cbc kill --type test --serial 0x4010",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return which.each(d, handset.GSM, func(m session.Sent) error {
				primary, text := d.Parts(m)
				return d.killOnGSM(cmd, narrow(primary, only), narrow(text, only), target)
			})
		},
	}
	which.register(cmd, earlierSerialUsage)
	target.register(cmd)
	onlyFlag(cmd, &only)
	return cmd
}

// killOnGSM stops each part with a KILL of its own. Of an ETWS warning's two, one
// may be over, or may never have been sent.
func (d *shell) killOnGSM(cmd *cobra.Command, primary, text session.Sent, target gsmTarget) error {
	kill := func(m session.Sent, channel *cbs.Channel, summary string) error {
		request := &cbsp.Kill{ID: m.ID, OldSerial: m.Serial, Cells: target.cells(), Channel: channel}
		_, err := d.AskBSC(cmd.Context(), cmd.OutOrStdout(), request, summary)
		return err
	}
	ofPrimary, ofText := session.ErrNoSuchMessage, session.ErrNoSuchMessage
	if primary.Primary {
		ofPrimary = kill(primary, nil, named(primary.Reference)+": primary notification")
	}
	if text.Text {
		ofText = kill(text, new(target.channel(text.Channel)), named(text.Reference))
	}
	switch {
	case errors.Is(ofPrimary, session.ErrNoSuchMessage) && text.Text:
		return ofText
	case errors.Is(ofText, session.ErrNoSuchMessage):
		return ofPrimary
	default:
		return cmp.Or(ofText, ofPrimary)
	}
}

// asking makes a command of one request.
func (d *shell) asking(cmd *cobra.Command, build func() (request cbsp.Message, summary string, err error)) *cobra.Command {
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		request, summary, err := build()
		if err == nil {
			_, err = d.AskBSC(cmd.Context(), cmd.OutOrStdout(), request, summary)
		}
		return err
	}
	return cmd
}

func (d *shell) cbcQueryCommand() *cobra.Command {
	var which referenceFlags
	var target gsmTarget
	cmd := &cobra.Command{
		Use:     "query",
		Short:   "Show how often a message has been broadcast",
		Example: "  tocsin-lab cbc query --type test --serial 0x4010",
	}
	which.register(cmd, earlierSerialUsage)
	target.register(cmd)
	return d.asking(cmd, func() (cbsp.Message, string, error) {
		m, err := which.earlier(d, handset.GSM)
		return &cbsp.MessageStatusQuery{ID: m.ID, OldSerial: m.Serial, Cells: target.cells(), Channel: target.channel(m.Channel)}, named(m.Reference), err
	})
}

func (d *shell) cbcLoadCommand() *cobra.Command {
	var target gsmTarget
	cmd := &cobra.Command{Use: "load", Short: "Show how full a channel is", Example: "  tocsin-lab cbc load --extended"}
	target.register(cmd)
	return d.asking(cmd, func() (cbsp.Message, string, error) {
		channel := target.channel(cbs.Basic)
		return &cbsp.LoadQuery{Cells: target.cells(), Channel: channel}, fmt.Sprintf("on the %v channel", channel), nil
	})
}

func (d *shell) cbcDRXCommand() *cobra.Command {
	var target gsmTarget
	var request cbsp.SetDRX
	cmd := &cobra.Command{
		Use:   "drx",
		Short: "Have a channel announce its schedule, so that handsets can sleep",
		Example: `  tocsin-lab cbc drx --period 8 --reserved 2
  tocsin-lab cbc drx --period 0`,
	}
	target.register(cmd)
	cmd.Flags().Func("period", "the `SLOTS` that one Schedule Message covers, up to 40; 0 turns DRX off", optional(&request.SchedulePeriod, number[uint8]))
	cmd.Flags().Func("reserved", "the `SLOTS` of each period kept for high-priority messages", optional(&request.ReservedSlots, number[uint8]))
	cmd.MarkFlagsOneRequired("period", "reserved")
	return d.asking(cmd, func() (cbsp.Message, string, error) {
		request.Cells, request.Channel = target.cells(), target.channel(cbs.Basic)
		return &request, fmt.Sprintf("on the %v channel", request.Channel), nil
	})
}

func (d *shell) cbcResetCommand() *cobra.Command {
	var target gsmTarget
	cmd := &cobra.Command{Use: "reset", Short: "Stop every message, whoever sent it", Example: "  tocsin-lab cbc reset --cell 001-01-23-1"}
	target.cellFlag(cmd)
	return d.asking(cmd, func() (cbsp.Message, string, error) { return &cbsp.Reset{Cells: target.cells()}, "", nil })
}

func (d *shell) cbcKeepAliveCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "keep-alive", Short: "Check that the BSC answers", Example: "  tocsin-lab cbc keep-alive"}
	return d.asking(cmd, func() (cbsp.Message, string, error) { return &cbsp.KeepAlive{Period: 2 * time.Minute}, "", nil })
}
