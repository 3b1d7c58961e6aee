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
			_, err := w.requests(d.Peers.Dialect, m)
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

// gsmPart is the request for a primary notification, or for a text.
type gsmPart struct {
	cbsp.WriteReplace
	summary string
}

// requests replace the parts that the old message has, and write any other afresh.
func (w *gsmWrite) requests(dialect cbsp.Dialect, m message) (parts []gsmPart, err error) {
	slots, err := w.slots(len(m.pages))
	if err != nil {
		return nil, err
	}
	add := func(request cbsp.WriteReplace, replaces bool, summary string) {
		request.ID, request.NewSerial, request.Cells = m.ID, m.Serial, w.target.cells()
		if replaces {
			request.OldSerial, summary = &m.old.Serial, fmt.Sprintf("%s, in place of %v", summary, m.old.Serial)
		}
		_, fault := dialect.Encode(&request)
		parts, err = append(parts, gsmPart{request, named(m.Reference) + ": " + summary}), cmp.Or(err, fault)
	}
	if m.Primary {
		emergency := &cbsp.Emergency{Type: m.warningType, Security: w.security, Period: w.duration}
		add(cbsp.WriteReplace{Emergency: emergency}, m.old.Primary, "primary notification")
	}
	if m.Text {
		period := cbs.GSMDuration(int64(slots) * cbs.SlotFrames)
		pages := &cbsp.CBS{Channel: w.target.channel(m.old.Channel), Category: w.category, Period: slots, Broadcasts: w.broadcasts(m, period), DCS: m.dcs, Pages: m.pages}
		add(cbsp.WriteReplace{CBS: pages}, m.old.Text, m.summary()+", "+repetition(pages.Broadcasts, period))
	}
	return parts, err
}

func (w *gsmWrite) write(d *shell, cmd *cobra.Command, m message) (refusal error) {
	if err := d.ConnectBSC(cmd.Context(), cmd.OutOrStdout()); err != nil {
		return err
	}
	parts, err := w.requests(d.Peers.Dialect, m)
	if err != nil {
		return err
	}
	m.Radio, m.Channel, m.Cells = handset.GSM, w.target.channel(m.old.Channel), w.target.cells()
	d.Remember(m.Sent)
	taken := false
	// One cell's refusal of the primary notification does not cost the others their text.
	for _, part := range parts {
		answer, err := d.AskBSC(cmd.Context(), cmd.OutOrStdout(), &part.WriteReplace, part.summary)
		if err != nil && !errors.Is(err, scenario.ErrUnmet) {
			return err // with no answer, it may be on air
		}
		taken, refusal = taken || err == nil || len(cbc.Outcome(answer).Cells) > 0, cmp.Or(err, refusal)
	}
	if !taken {
		d.Retract()
	}
	return refusal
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
