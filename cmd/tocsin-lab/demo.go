package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/text"
)

// demoDeadline leaves time to stop the agent within half a minute.
const demoDeadline = 27 * time.Second

const (
	demoAlert = "This is a test of the public warning system. No action is needed."
	demoETWS  = "これは訓練です。This is a drill."
)

var demoRadios = []handset.Radio{handset.GSM, handset.UMTS, handset.LTE}

func demoCommand() *cobra.Command {
	var agent ownAgent
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Send test warnings through a real agent to a model phone",
		Long: `Start the agent on free loopback ports, play its CBC and two MMEs, and send a test
alert and an ETWS test on GSM, UMTS and LTE. A model phone, which sees only the
octets on air, shows them. The demo then cancels them and checks the counts. It ends
within 30 seconds, and fails if anything was not received.`,
		Example: `  tocsin-lab demo
  tocsin-lab demo --capture demo.pcapng
  tocsin-lab demo --agent "qemu-arm dist/tocsin-linux-armv7"`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			late := scenario.Unmet("the demo's %v are up", demoDeadline)
			ctx, cancel := context.WithTimeoutCause(cmd.Context(), demoDeadline, late)
			defer cancel()
			d := demo{shell: newShell(), agent: &agent, out: cmd.OutOrStdout(), began: time.Now()}
			d.Serials.File, d.Peers.Timeout = "", demoDeadline
			return agent.run(ctx, d.shell, func() error {
				if err := d.run(ctx); err != nil {
					return fmt.Errorf("%w\nThe agent's log:\n%s", err, agent.Log())
				}
				return nil
			})
		},
	}
	agent.flags(cmd, 1)
	return cmd
}

type demo struct {
	*shell
	agent *ownAgent
	out   io.Writer
	began time.Time
}

func (d demo) run(ctx context.Context) error {
	fmt.Fprintf(d.out, "Tocsin is running with a GSM, a UMTS and an LTE cell on virtual radios.\n")
	fmt.Fprintf(d.out, "This program is its CBC, its two MMEs, and an idle phone in each cell.\n")
	err := d.act(ctx, "A test alert. Both MMEs deliver it, and the cell airs it once.",
		`cbc send --type test --language en --period 2 "`+demoAlert+`"`,
		`sabp send --type test --language en --period 4 "`+demoAlert+`"`,
		`mme send --type test --language en --period 4 "`+demoAlert+`"`,
		`handset wait --radio lte`,
		`handset wait --radio umts`,
		`handset wait --radio gsm`)
	if err != nil {
		return err
	}
	err = d.act(ctx, "An ETWS test: first the alarm, and then its text.",
		`cbc send --type etws-test --timestamp now --category high --period 2 "`+demoETWS+`"`,
		`sabp send --type etws-test --period 4 "`+demoETWS+`"`,
		`mme send --type etws-test --timestamp now --period 4 "`+demoETWS+`"`,
		`handset wait --radio lte`,
		`handset wait --radio umts`,
		`handset wait --radio gsm`)
	if err != nil {
		return err
	}
	// A phone may have a message before the broadcast that brought it is over.
	err = d.agent.await(ctx, "a whole broadcast of each text", func(s report.Status) bool {
		return !slices.ContainsFunc(s.Broadcasts, func(b report.Broadcast) bool { return b.WarningType == "" && b.Completed == 0 })
	})
	if err != nil {
		return err
	}
	err = d.act(ctx, "Cancelling them. The air falls silent.",
		`cbc kill --type etws-test`, `cbc kill --type test`,
		`sabp kill --type etws-test`, `sabp kill --type test`,
		`mme kill --type etws-test`, `mme kill --type test`)
	if err != nil {
		return err
	}
	if err := d.awaitSilence(ctx); err != nil {
		return err
	}
	return d.compare(ctx)
}

func (d demo) act(ctx context.Context, title string, lines ...string) error {
	fmt.Fprintf(d.out, "\n── %s\n", title)
	for _, line := range lines {
		fmt.Fprintf(d.out, "\n> %s\n", line)
		words, err := scenario.Split(line)
		if err == nil {
			err = d.executeLine(ctx, words, d.out)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// awaitSilence listens on all radios at once, for longer than any period.
func (d demo) awaitSilence(ctx context.Context) (err error) {
	const span = 4100 * time.Millisecond
	quiet := make(chan bool, len(demoRadios))
	for _, radio := range demoRadios {
		go func() { quiet <- d.Air.AwaitQuiet(ctx, radio, span) }()
	}
	for range demoRadios {
		if !<-quiet {
			return fmt.Errorf("the air did not fall silent: %w", context.Cause(ctx))
		}
	}
	for _, radio := range demoRadios {
		err = errors.Join(err, d.Air.Check(radio))
	}
	return err
}

// compare holds what the agent reported against what the phones received.
func (d demo) compare(ctx context.Context) (err error) {
	fmt.Fprintf(d.out, "\n── The counts.\n\n  %-18s %-14s %-12s %s\n", "", "on the phone", "the agent", "copies received")
	for _, alert := range []struct{ name, text string }{{"test", demoAlert}, {"etws-test", demoETWS}} {
		id, _ := text.ParseAlert(alert.name)
		for _, radio := range demoRadios {
			m := *d.Latest(radio, &id, nil)
			got, _ := d.Air.Await(ctx, m, 1)
			last := got[len(got)-1]
			fmt.Fprintf(d.out, "  %-18s %-14s %-12s %d\n", fmt.Sprint(radio, " ", text.Title(id)),
				fmt.Sprintf("after %.2f s", got[0].At.Sub(m.At).Seconds()), fmt.Sprint("counted ", m.Counted), last.Times)
			err = errors.Join(err, checkReception(m, last, alert.text))
		}
	}
	if err == nil {
		fmt.Fprintf(d.out, "\nEvery warning reached the phone, and every count holds. That took %.0f s.\n", time.Since(d.began).Seconds())
	}
	return err
}

// checkReception never lets the agent count more than was on air. On GSM it may
// count one less, as a page that had begun at the kill is still sent. On LTE one
// broadcast goes round until the last phone is paged, so it brings many copies.
func checkReception(m session.Sent, got session.Reception, want string) error {
	content, _ := got.First.Content()
	switch {
	case content.Text != want:
		return scenario.Unmet("on %s the phone showed %q for %v; want %q", m.Radio, content.Text, m.Reference, want)
	case m.Counted < 1, m.Counted > got.Times, m.Radio == handset.GSM && m.Counted < got.Times-1, m.Radio == handset.UMTS && m.Counted < got.Times:
		return scenario.Unmet("on %s the agent counted %d broadcasts of %v, but the phone received %d", m.Radio, m.Counted, m.Reference, got.Times)
	default:
		return nil
	}
}
