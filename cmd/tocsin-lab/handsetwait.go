package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// handsetCommand asks the handsets that listen all through a scenario.
func (d *shell) handsetCommand() *cobra.Command {
	var w waiting
	cmd := group(&cobra.Command{
		Use:     "handset",
		Short:   "Check what reaches a phone",
		Example: "  handset wait\n  handset quiet 20s",
	}, d.handsetWaitCommand(&w), d.handsetQuietCommand(&w))
	for _, member := range cmd.Commands() {
		radioFlag(member, &w.radio, "the `RADIO`: gsm, umts or lte (default that of the last message sent)")
		member.Flags().DurationVar(&w.within, "within", time.Minute, "fail after this long")
	}
	return cmd
}

type waiting struct {
	radio  handset.Radio
	within time.Duration
}

// wait fails as unmet if its own time runs out, and otherwise if it is interrupted
// or the radio has sent something malformed.
func (w *waiting) wait(cmd *cobra.Command, d *shell, what string, until func(context.Context) bool) error {
	ctx, cancel := context.WithTimeout(cmd.Context(), w.within)
	defer cancel()
	done := until(ctx)
	switch fault := d.Air.Check(w.radio); {
	case fault != nil:
		return fmt.Errorf("the handset heard something malformed: %w", fault)
	case done:
		return nil
	case cmd.Context().Err() != nil:
		return fmt.Errorf("waiting for %s on %s: %w", what, w.radio, context.Cause(cmd.Context()))
	default:
		return scenario.Unmet("the handset on %s waited %v for %s on %s", d.Air.Address(), w.within, what, w.radio)
	}
}

// chooseRadio falls back on that of the last message sent.
func (w *waiting) chooseRadio(d *shell, which referenceFlags) error {
	if last := d.Latest("", which.id, which.serial); w.radio == "" && last != nil {
		w.radio = last.Radio
	}
	if w.radio == "" {
		return errors.New("no such message has been sent, so say which --radio")
	}
	return nil
}

func (d *shell) handsetWaitCommand(w *waiting) *cobra.Command {
	var which referenceFlags
	var only string
	var times uint16
	var position *wac.Point
	cmd := &cobra.Command{
		Use:     "wait",
		Short:   "Wait until a message has reached the phone, and show it",
		Example: "  handset wait\n  handset wait --radio gsm --type amber --times 3",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := w.chooseRadio(d, which); err != nil {
				return err
			}
			return which.each(d, w.radio, func(m session.Sent) error {
				return w.wait(cmd, d, named(m.Reference), func(ctx context.Context) bool {
					got, ok := d.Air.Await(ctx, narrow(m, only), int(times))
					for _, r := range got {
						note := ""
						if !m.At.IsZero() {
							note = fmt.Sprintf("%.2f s after the request", r.At.Sub(m.At).Seconds())
						}
						card, _ := screen.CardAt(r.First, position, note)
						cmd.Print(card)
						if times > 1 {
							cmd.Println("  received", screen.Count(r.Times, "time"))
						}
					}
					return ok
				})
			})
		},
	}
	which.register(cmd, earlierSerialUsage)
	onlyFlag(cmd, &only)
	positionFlag(cmd, &position)
	cmd.Flags().Uint16Var(&times, "times", 1, "wait until it has come whole `N` times")
	return cmd
}

func (d *shell) handsetQuietCommand(w *waiting) *cobra.Command {
	var span time.Duration
	return &cobra.Command{
		Use:     "quiet TIME",
		Short:   "Wait until no message has come for a span of radio time",
		Example: "  handset quiet 20s",
		Args: cobra.MatchAll(cobra.ExactArgs(1), func(_ *cobra.Command, args []string) (err error) {
			if span, err = time.ParseDuration(args[0]); err != nil || span <= 0 {
				return fmt.Errorf("%q is not a time such as 20s", args[0])
			}
			return nil
		}),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := w.chooseRadio(d, referenceFlags{}); err != nil {
				return err
			}
			err := w.wait(cmd, d, fmt.Sprintf("%v of quiet", span), func(ctx context.Context) bool {
				return d.Air.AwaitQuiet(ctx, w.radio, span)
			})
			if err == nil {
				cmd.Printf("%s has been quiet for %v\n", w.radio, span)
			}
			return err
		},
	}
}
