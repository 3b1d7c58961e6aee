package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/sabp"
)

// umtsWrite is a WRITE-REPLACE for each message.
type umtsWrite struct {
	messageFlags
	areas    serviceAreas
	category *cbs.Category
}

func (w *umtsWrite) register(cmd *cobra.Command, serialUsage string) {
	w.messageFlags.register(cmd, serialUsage, "seconds")
	w.areas.register(cmd)
	cmd.Flags().Func("category", categoryUsage, optional(&w.category, parseCategory))
}

func (d *shell) sabpSendCommand() *cobra.Command {
	var w umtsWrite
	cmd := &cobra.Command{
		Use:   "send [TEXT]",
		Short: "Broadcast a message",
		Long: `Broadcast a message, by default a monthly test (4380) with a fresh serial number.
An ETWS alert has a primary notification, and a text if one is given.`,
		Example: `  tocsin-lab sabp send
  tocsin-lab sabp send --type amber --period 30s --count 0 --file alert.txt
  tocsin-lab sabp send --cap alert.cap
  tocsin-lab sabp send --type etws-test --language ja "これは訓練です"`,
		RunE: func(cmd *cobra.Command, words []string) error { return w.send(d, cmd, words, w.route(d, cmd)) },
	}
	w.register(cmd, freshSerialUsage)
	return cmd
}

func (d *shell) sabpReplaceCommand() *cobra.Command {
	var w umtsWrite
	cmd := d.replaceCommand("sabp", &w.messageFlags, w.route)
	w.register(cmd, earlierSerialUsage)
	return cmd
}

func (w *umtsWrite) route(d *shell, cmd *cobra.Command) route {
	return route{
		radio: handset.UMTS,
		check: func(m message) error {
			_, _, err := w.request(m)
			return err
		},
		write: func(m message) error { return w.write(d, cmd, m) },
		kill: func(m session.Sent) error {
			if m.Areas == nil {
				m.Areas = w.areas
			}
			return serviceAreas(m.Areas).kill(d, cmd, m)
		},
	}
}

func (w *umtsWrite) request(m message) (request *sabp.WriteReplace, summary string, err error) {
	const maxPeriod = 4096 // TS 25.419 9.2.8
	// A primary notification alone must still have some content.
	request = &sabp.WriteReplace{Reference: m.Reference, Category: w.category, NoContent: !m.Text, Content: []byte{0}}
	if request.Period, err = w.periodIn(time.Second, maxPeriod); err != nil {
		return nil, "", err
	} else if request.Period == 0 {
		return nil, "", errors.New("--period 0: the shortest on UMTS is 1s")
	}
	period := time.Duration(request.Period) * time.Second
	request.Broadcasts = w.broadcasts(m, period)
	var parts []string
	if m.Primary {
		request.Paging, request.Type, request.Security = true, &m.warningType, w.security
		parts = append(parts, "primary notification")
	}
	if m.Text {
		request.DCS, request.Content = m.dcs, text.CBData(m.pages)
		parts = append(parts, m.summary()+", "+repetition(request.Broadcasts, period))
	}
	summary = named(m.Reference) + ": " + strings.Join(parts, " and ")
	if m.old.Primary || m.old.Text {
		request.OldSerial, summary = &m.old.Serial, fmt.Sprintf("%s, in place of %v", summary, m.old.Serial)
	}
	return request, summary, nil
}

func (w *umtsWrite) write(d *shell, cmd *cobra.Command, m message) error {
	request, summary, err := w.request(m)
	if err == nil {
		request.Areas, err = w.areas.connect(d, cmd)
	}
	if err != nil {
		return err
	}
	m.Radio, m.Areas = handset.UMTS, request.Areas
	d.Remember(m.Sent)
	outcome, err := d.AskRNC(cmd.Context(), cmd.OutOrStdout(), request, summary)
	if len(outcome.Failures) >= len(request.Areas) {
		d.Retract()
	}
	return err
}
