package main

import (
	"context"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/capfile"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// The well-known ports, on loopback.
const (
	defaultBSC    = "127.0.0.1:48049"
	defaultMME    = "127.0.0.1:36412"
	defaultGSMTAP = "127.0.0.1:4729"
)

// A shell is what a command runs in: its own session on the command line, or the one
// that the lines of a scenario or a prompt share.
type shell struct {
	session.Session
	dir string // that file names are relative to

	lastAlert  []session.Sent // a message for each of its languages
	capHistory capfile.History

	tlsCert, tlsKey, tlsCA string
}

var userCacheDir = os.UserCacheDir

func newShell() *shell {
	d := &shell{}
	d.Peers.Transport, d.Peers.Timeout = sctp.UDP, 15*time.Second
	if cache, err := userCacheDir(); err == nil {
		d.Serials.File = filepath.Join(cache, "tocsin-lab", "serial")
		d.capHistory.File = filepath.Join(cache, "tocsin-lab", "cap.json")
	}
	return d
}

// lineCommands are what a line of a scenario or a prompt may hold.
func (d *shell) lineCommands() *cobra.Command {
	root := &cobra.Command{
		Use:     "tocsin-lab",
		Short:   `These commands share their links, and need no "tocsin-lab" in front.`,
		Example: "  cbc send --type amber \"This is only a test.\"\n  handset wait\n  cbc kill",
	}
	root.SetIn(strings.NewReader("")) // standard input may be where the lines come from
	root.AddCommand(d.cbcCommand(), d.sabpCommand(), d.mmeCommand(), d.handsetCommand(), d.pagesCommand())
	return root
}

func (d *shell) executeLine(ctx context.Context, words []string, out io.Writer) error {
	if err := ctx.Err(); err != nil {
		return context.Cause(ctx)
	}
	return execute(ctx, d.lineCommands(), withoutProgram(words), out)
}

// withoutProgram lets a line be pasted from a shell.
func withoutProgram(words []string) []string {
	if len(words) > 1 && filepath.Base(words[0]) == "tocsin-lab" {
		return words[1:]
	}
	return words
}

// alone fits a group's commands for the command line, where no session outlives
// them to remember what was sent.
func (d *shell) alone(cmd *cobra.Command) *cobra.Command {
	for _, member := range cmd.Commands() {
		run := member.RunE
		member.RunE = func(cmd *cobra.Command, args []string) error {
			defer d.Close()
			if err := d.loadTLS(); err != nil {
				return err
			}
			err := run(cmd, args)
			if last := d.Latest("", nil, nil); last != nil {
				for _, m := range d.alertOf(*last) {
					cmd.Printf("To stop it: %s kill %s\n", cmd.Parent().Name(), killFlags(m))
				}
			}
			return err
		}
	}
	d.timeoutFlag(cmd)
	return cmd
}

func killFlags(m session.Sent) string {
	flags := fmt.Sprintf("--type %d --serial %v", m.ID, m.Serial)
	if m.Channel == cbs.Extended {
		flags += " --extended"
	}
	if m.Radio == handset.GSM && m.Primary && !m.ID.IsETWS() {
		flags += ", and again with --only primary"
	}
	return flags
}

func (d *shell) timeoutFlag(cmd *cobra.Command) {
	cmd.PersistentFlags().DurationVar(&d.Peers.Timeout, "timeout", d.Peers.Timeout, "how long a peer may take to connect or to answer")
}

func (d *shell) bscFlags(cmd *cobra.Command) {
	f := cmd.PersistentFlags()
	f.Var(hostPort(&d.Peers.BSC, defaultBSC), "bsc", "connect to the BSC at `HOST:PORT`")
	f.Var(&addressValue{&d.Peers.CBC, defaultBSC}, "cbc", "listen on `HOST:PORT` for a BSC that connects, in place of --bsc")
	f.Func("dialect", "the `NAME` of the CBSP coding: standard (the default) or osmocom", func(s string) (err error) {
		d.Peers.Dialect, err = oneOf(s, cbsp.Standard, cbsp.Osmocom)
		return err
	})
	f.StringVar(&d.tlsCert, "tls-cert", "", "the CBC's certificate, a PEM `FILE`, for CBSP over mutual TLS")
	f.StringVar(&d.tlsKey, "tls-key", "", "the `FILE` of its key")
	f.StringVar(&d.tlsCA, "tls-ca", "", "the `FILE` of the authority that signed the BSC's certificate")
	cmd.MarkFlagsMutuallyExclusive("bsc", "cbc")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key", "tls-ca")
}

func (d *shell) loadTLS() (err error) {
	if d.tlsCert != "" {
		d.Peers.TLS, err = cbsp.MutualTLS(d.tlsCert, d.tlsKey, d.tlsCA)
	}
	return err
}

func (d *shell) poolFlags(cmd *cobra.Command) {
	f := cmd.PersistentFlags()
	var pool []string
	d.Peers.MMEs = []string{defaultMME}
	f.Func("mme", "be an MME on `HOST:PORT`; repeat it for a pool (default "+defaultMME+")", func(s string) error {
		err := appendTo(&pool, func(s string) (string, error) { return withPort(s, defaultMME) })(s)
		d.Peers.MMEs = pool
		return err
	})
	d.sctpFlags(cmd)
}

func (d *shell) sctpFlags(cmd *cobra.Command) {
	f := cmd.PersistentFlags()
	f.Func("transport", "the `KIND` of SCTP: udp (the default), kernel, raw or auto", func(s string) error {
		return d.Peers.Transport.UnmarshalText([]byte(s))
	})
	f.Uint16Var(&d.Peers.UDPPort, "udp-port", sctp.DefaultUDPPort, "the `PORT` for SCTP over UDP of a gateway or the first MME, from which other MMEs count up; 0 uses each one's SCTP port")
	f.Func("allow", "admit eNBs and HNBs from this address or `PREFIX`, in place of loopback; repeatable", appendTo(&d.Peers.Allow, parsePrefix))
}

func parsePrefix(s string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(s); err == nil {
		return address.Prefix(address.BitLen())
	}
	return netip.ParsePrefix(s)
}
