package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/capture"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/pcap"
	"github.com/tocsin/tocsin/internal/wire/utra"
	"github.com/tocsin/tocsin/internal/wire/wac"
)

// maxFaultsShown keeps a stream of bad datagrams from hiding the alerts.
const maxFaultsShown = 10

// listener is a handset with a screen.
type listener struct {
	capture.Receiver
	position *wac.Point // nil if it does not know
	out      io.Writer
	until    limit
	faults   int
}

func handsetCommand() *cobra.Command {
	var l listener
	var address, file string
	var slots bool
	options := handset.Options{Arriving: true}
	cmd := &cobra.Command{
		Use:   "handset",
		Short: "Show what a phone would, from live GSMTAP or a capture",
		Long: `Show what a phone would, live or from a pcap or pcapng file, which may be gzipped.
It reads the GSMTAP of Tocsin, OsmoBTS, gr-gsm, QCSuper and SCAT, and srsRAN's MAC
captures. As a phone does, it shows each message once. If it finds no alert, it lists
what it heard and what it skipped.`,
		Example: `  tocsin-lab handset
  tocsin-lab handset --gsmtap 239.193.23.1:4729     # osmo-bts-virtual
  tocsin-lab handset --read run.pcapng --repeats
  tocsin-lab handset --at 52.37,4.89`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if slots {
				options.OnSlot = func(s handset.Slot) { cmd.Print(screen.Slot(s)) }
				options.OnCTCHSchedule = func(c handset.Cell, frame uint32, s *utra.Schedule) { cmd.Print(screen.CTCHSchedule(c, frame, s)) }
			}
			l.Handset, l.out = handset.New(options), cmd.OutOrStdout()
			ctx, cancel := l.until.context(cmd.Context())
			defer cancel()
			var err error
			if file != "" {
				err = l.read(ctx, cmd, file)
			} else {
				err = l.listen(ctx, address)
			}
			if err == nil || l.Datagrams > 0 {
				l.summarize()
			}
			return cmp.Or(err, l.until.verdict())
		},
	}
	f := cmd.Flags()
	f.Var(hostPort(&address, defaultGSMTAP), "gsmtap", "listen on `HOST:PORT`, which may be a multicast group")
	f.StringVar(&file, "read", "", "read a pcap or pcapng `FILE` instead; - is standard input")
	radioFlag(cmd, &options.Radio, "hear only one `RADIO`: gsm, umts or lte")
	f.Func("arfcn", "hear only the cell with this `NUMBER`; repeatable", appendTo(&options.ARFCNs, number[uint32]))
	f.BoolVar(&options.Repeats, "repeats", false, "show a message each time it comes")
	f.BoolVar(&options.DRX, "drx", false, "sleep through the GSM and UMTS slots that Schedule Messages allow")
	f.BoolVar(&options.InCall, "in-call", false, "be in a GSM or UMTS call, and hear only its dedicated channel")
	f.BoolVar(&options.Proposal, "etws-proposal", false, "follow the 2008 GSM proposal: read the CBCH only when the page mode says so, and SMS for the SIM in a call")
	f.BoolVar(&options.OnFACH, "cell-fach", false, "be in CELL_FACH on UMTS, and hear only the BCCH")
	f.BoolVar(&slots, "slots", false, "also list each GSM page, and each Schedule Message")
	positionFlag(cmd, &l.position)
	l.until.flags(cmd, "alerts")
	cmd.MarkFlagsMutuallyExclusive("gsmtap", "read")
	cmd.MarkFlagsMutuallyExclusive("in-call", "cell-fach")
	return cmd
}

func radioFlag(cmd *cobra.Command, radio *handset.Radio, usage string) {
	cmd.Flags().Func("radio", usage, func(s string) (err error) {
		*radio, err = oneOf(s, handset.GSM, handset.UMTS, handset.LTE)
		return err
	})
}

func (l *listener) listen(ctx context.Context, address string) error {
	conn, err := session.ListenGSMTAP(address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	fmt.Fprintf(l.out, "Listening for GSMTAP on %s\n", address)
	buffer := make([]byte, session.MaxDatagram)
	for !l.until.reached() {
		n, err := conn.Read(buffer)
		switch {
		case err == nil:
			l.hear(pcap.Datagram{Time: time.Now(), Port: gsmtap.Port, Payload: buffer[:n]})
		case ctx.Err() != nil:
			return nil
		default:
			return err
		}
	}
	return nil
}

func (l *listener) read(ctx context.Context, cmd *cobra.Command, name string) error {
	in, err := new(shell).open(cmd, name)
	if err != nil {
		return err
	}
	defer in.Close()
	for d, err := range l.File(in) {
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if l.hear(d); ctx.Err() != nil || l.until.reached() {
			break
		}
	}
	return nil
}

func (l *listener) hear(d pcap.Datagram) {
	alerts, err := l.Receive(d)
	if err != nil {
		if l.faults++; l.faults <= maxFaultsShown {
			fmt.Fprintf(l.out, "Malformed: %v\n", err)
		}
	}
	for _, a := range alerts {
		card, shown := screen.CardAt(a, l.position, d.Time.Format(time.TimeOnly+".000"))
		if fmt.Fprint(l.out, card); shown {
			l.until.seen++
		}
	}
}

func (l *listener) summarize() {
	counts := l.Handset.Counts()
	line := fmt.Sprintf("%s from %s", screen.Count(int(l.until.seen), "alert"), screen.Count(l.Datagrams, "datagram"))
	for _, c := range []struct {
		n    int
		what string
	}{
		{counts.Repeats, "repeats"},
		{counts.SlotsSlept, fmt.Sprintf("slots slept, of %d", counts.SlotsSlept+counts.SlotsRead)},
		{counts.BlocksSlept, "blocks slept in short pages"},
		{counts.BrokenPages, "pages that lacked a block"},
		{counts.Unscheduled, "SIBs outside their window"},
		{counts.Untimed, "SIBs taken without a check of their paging and window"},
		{counts.LatePrimaries, "primary notifications that came after their text"},
		{counts.Unannounced, "CTCH blocks or messages that were not announced"},
		{l.faults, "malformed"},
	} {
		if c.n > 0 {
			line += fmt.Sprintf("; %s: %d", c.what, c.n)
		}
	}
	fmt.Fprintln(l.out, line)
	if l.until.seen == 0 {
		l.explain(counts)
	}
}

// explain says why there may have been no alert.
func (l *listener) explain(counts handset.Counts) {
	if len(l.Heard) > 0 {
		fmt.Fprint(l.out, "Heard:\n", l.Heard)
	}
	if len(l.Skipped) > 0 {
		fmt.Fprint(l.out, "Skipped:\n", l.Skipped)
	}
	if counts.Unawaited > 0 {
		fmt.Fprintf(l.out, "A phone would have missed %s, as no paging had sent it to a SIB1 that listed them.\n", screen.Count(counts.Unawaited, "warning SIB"))
	}
	if n := l.Handset.Unfinished(); n > 0 {
		fmt.Fprintf(l.out, "A page or a segment is missing from %s.\n", screen.Count(n, "message"))
	}
}
