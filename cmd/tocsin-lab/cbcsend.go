package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
)

const freshSerialUsage = "the serial `NUMBER` (default a fresh one)"

const categoryUsage = "the text's `PRIORITY`: normal (the default), high or background"

func parseCategory(s string) (cbs.Category, error) {
	return oneOf(s, cbs.Normal, cbs.High, cbs.Background)
}

// gsmWrite is a WRITE-REPLACE for each part of a message.
type gsmWrite struct {
	messageFlags
	target   gsmTarget
	category cbs.Category
	duration time.Duration
}

func (w *gsmWrite) register(cmd *cobra.Command, serialUsage string) {
	w.messageFlags.register(cmd, serialUsage, "slots of 1.883 s")
	w.target.register(cmd)
	cmd.Flags().Func("category", categoryUsage, func(s string) (err error) {
		w.category, err = parseCategory(s)
		return err
	})
	cmd.Flags().DurationVar(&w.duration, "duration", 30*time.Second, "how long a primary notification is sent; 0 is until it is killed")
}

func (d *shell) cbcSendCommand() *cobra.Command {
	var w gsmWrite
	cmd := &cobra.Command{
		Use:   "send [TEXT]",
		Short: "Broadcast a message",
		Long: `Broadcast a message, by default a monthly test (4380) with a fresh serial number.
An ETWS alert is sent as a primary notification, and then its text if it has one.`,
		Example: `  tocsin-lab cbc send
  tocsin-lab cbc send --type amber --period 30s --count 0 --file alert.txt
  tocsin-lab cbc send --language en --language es "A test." "Una prueba."
  tocsin-lab cbc send --cap alert.cap
  tocsin-lab cbc send --type etws-test --timestamp now --language ja "これは訓練です"`,
		RunE: func(cmd *cobra.Command, words []string) error {
			return w.send(d, cmd, words, w.route(d, cmd))
		},
	}
	w.register(cmd, freshSerialUsage)
	return cmd
}

func (d *shell) cbcReplaceCommand() *cobra.Command {
	var w gsmWrite
	cmd := d.replaceCommand("cbc", &w.messageFlags, w.route)
	w.register(cmd, earlierSerialUsage)
	return cmd
}

// replaceCommand is that of a protocol which names the old version.
func (d *shell) replaceCommand(group string, w *messageFlags, routeOf func(*shell, *cobra.Command) route) *cobra.Command {
	var serial *cbs.SerialNumber
	cmd := &cobra.Command{
		Use:     "replace [TEXT]",
		Short:   "Put a new version of a message in its place",
		Example: "  tocsin-lab " + group + ` replace --type test --serial 0x4010 "The test is over."`,
		RunE: func(cmd *cobra.Command, words []string) error {
			via := routeOf(d, cmd)
			old, err := w.earlier(d, via.radio)
			if err != nil {
				return err
			}
			if serial == nil {
				serial = new(session.Updated(old.Serial))
			}
			return w.replace(d, cmd, words, old, *serial, via)
		},
	}
	cmd.Flags().Func("new-serial", "the new version's serial `NUMBER` (default the next update number)", optional(&serial, number[cbs.SerialNumber]))
	return cmd
}

func (w *gsmWrite) route(d *shell, cmd *cobra.Command) route {
	return route{
		radio: handset.GSM,
		check: func(m message) error {
			_, err := w.slots(len(m.pages))
			return err
		},
		write: func(m message) error { return w.write(d, cmd, m) },
		kill: func(m session.Sent) error {
			if m.Cells == nil {
				m.Cells = w.target.list
			}
			return d.killOnGSM(cmd, m, m, gsmTarget{list: m.Cells})
		},
	}
}

// write replaces the parts that the old message has, and writes any other afresh.
func (w *gsmWrite) write(d *shell, cmd *cobra.Command, m message) error {
	r, old := m.Reference, m.old
	slots, err := w.slots(len(m.pages))
	if err != nil {
		return err
	}
	if err := d.ConnectBSC(cmd.Context(), cmd.OutOrStdout()); err != nil {
		return err
	}
	m.Radio, m.Channel, m.Cells = handset.GSM, w.target.channel(old.Channel), w.target.cells()
	d.Remember(m.Sent)

	taken := false
	write := func(request cbsp.WriteReplace, replaces bool, summary string) error {
		request.ID, request.NewSerial, request.Cells = r.ID, r.Serial, w.target.cells()
		if replaces {
			request.OldSerial, summary = &old.Serial, fmt.Sprintf("%s, in place of %v", summary, old.Serial)
		}
		answer, err := d.AskBSC(cmd.Context(), cmd.OutOrStdout(), &request, named(r)+": "+summary)
		taken = taken || err == nil || len(cbc.Outcome(answer).Cells) > 0
		return err
	}
	if m.Primary {
		emergency := &cbsp.Emergency{Type: m.warningType, Security: w.security, Period: w.duration}
		err = write(cbsp.WriteReplace{Emergency: emergency}, old.Primary, "primary notification")
	}
	// One cell's refusal of the primary notification does not cost the others their text.
	if m.Text && (err == nil || errors.Is(err, scenario.ErrUnmet)) {
		period := cbs.GSMDuration(int64(slots) * cbs.SlotFrames)
		pages := &cbsp.CBS{Channel: m.Channel, Category: w.category, Period: slots, Broadcasts: w.broadcasts(m, period), DCS: m.dcs, Pages: m.pages}
		err = cmp.Or(write(cbsp.WriteReplace{CBS: pages}, old.Text, m.summary()+", "+repetition(pages.Broadcasts, period)), err)
	}
	if !taken {
		d.Retract()
	}
	return err
}

// slots is the repetition period. By default a long message gets a longer one, so
// that it takes at most half the channel.
func (w *gsmWrite) slots(pages int) (int, error) {
	slots, err := w.periodIn(cbs.GSMDuration(cbs.SlotFrames), cbsp.MaxRepetitionPeriod)
	if err == nil && slots == 0 {
		return 0, errors.New("--period 0: the shortest on GSM is 1 slot")
	}
	if w.period == "" {
		slots = max(slots, 2*pages)
	}
	return slots, err
}
