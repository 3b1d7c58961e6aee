package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
)

const benchWelcome = `The bench is up: an agent with a GSM, a UMTS and an LTE cell, a CBC, two MMEs and a phone.

  Its page      http://%s/
  Its log       %s

Type commands here, and the phone shows what it receives:

  cbc send --type amber "This is only a test."
  mme send --type etws-test --language ja "これは訓練です"
  sabp send --count 3
  cbc kill
  help

Other terminals can use it too. The BSC is on %s and the RNC on
%s. GSMTAP is copied to %s, and "tocsin-lab mme" can play
a third MME on %s.
Ctrl-C or "quit" stops the bench.

`

const prompt = "bench> "

func benchCommand() *cobra.Command {
	var agent ownAgent
	var gsmtap, mme string
	var udpPort uint16
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Leave an agent, its peers and its page running, to play with",
		Example: `  tocsin-lab bench
  tocsin-lab bench --speed 10 --capture bench.pcapng`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if agent.air.Forward, err = net.ResolveUDPAddr("udp", gsmtap); err != nil {
				return fmt.Errorf("--gsmtap: %w", err)
			}
			d, out := newShell(), &console{out: cmd.OutOrStdout()}
			agent.air.OnAlert = func(a handset.Alert) { out.interject(screen.Card(a, time.Now().Format(time.TimeOnly))) }
			if err := checkFree(agent.oam, agent.bsc); err != nil {
				return err
			}
			if agent.bsc == defaultBSC && checkFree(defaultRNC) == nil { // a second bench gets a free port
				agent.rnc = defaultRNC
			}
			guest, err := openGuestSeat(mme, udpPort)
			if err != nil {
				return err
			}
			defer guest.Close()
			agent.guestMME = guest.entry()
			return agent.run(cmd.Context(), d, func() error {
				fmt.Fprintf(out, benchWelcome, agent.OAM, filepath.Join(agent.Dir, "tocsin.log"), agent.bsc, d.Peers.RNC, gsmtap, mme)
				return d.converse(cmd.Context(), cmd.InOrStdin(), out, agent.Exited())
			})
		},
	}
	agent.flags(cmd, 1)
	f := cmd.Flags()
	f.Var(hostPort(&agent.oam, "127.0.0.1:9480"), "oam", "serve the page on `HOST:PORT`")
	f.Var(hostPort(&agent.bsc, defaultBSC), "bsc", "take CBSP on `HOST:PORT`")
	f.Var(hostPort(&mme, defaultMME), "mme", "look for a third MME on `HOST:PORT`")
	f.Uint16Var(&udpPort, "udp-port", sctp.DefaultUDPPort, "that MME's `PORT` for SCTP over UDP")
	f.Var(hostPort(&gsmtap, defaultGSMTAP), "gsmtap", "copy what is on air to `HOST:PORT`")
	return cmd
}

// checkFree keeps the bench from taking another agent for its own, and sending
// warnings through it.
func checkFree(addresses ...string) error {
	for _, address := range addresses {
		l, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("%w; if another bench or agent is running, stop it, or choose other ports with --oam and --bsc", err)
		}
		l.Close()
	}
	return nil
}

// converse runs the lines that are typed. It outlasts its input, so that the bench
// can run in the background.
func (d *shell) converse(ctx context.Context, in io.Reader, out *console, agentExited <-chan struct{}) error {
	signal.Ignore(syscall.SIGTTIN) // reading in the background then fails, and does not stop the process
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	lines := readLines(ctx, in)
	for {
		if lines != nil && isTerminal(in) {
			out.prompt()
		}
		select {
		case <-ctx.Done():
			return nil
		case <-agentExited:
			// Ctrl-C reaches the agent too, and maybe first.
			if backoff.Sleep(ctx, time.Second) {
				return errors.New("the agent has exited")
			}
		case line, ok := <-lines:
			out.answered()
			words, err := scenario.Split(line)
			switch {
			case !ok:
				lines = nil
			case len(words) == 1 && (words[0] == "quit" || words[0] == "exit"):
				return nil
			case len(words) > 0:
				err = d.executeLine(ctx, words, out)
			}
			if err != nil {
				printError(out, err)
			}
		}
	}
}

func readLines(ctx context.Context, in io.Reader) <-chan string {
	lines := make(chan string)
	go func() {
		defer close(lines)
		scanner := bufio.NewScanner(in)
		for scanner.Buffer(nil, text.MaxFile); scanner.Scan(); {
			select {
			case lines <- scanner.Text():
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}

func isTerminal(in io.Reader) bool {
	file, ok := in.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// console lets the phone interrupt the prompt.
type console struct {
	mu        sync.Mutex
	out       io.Writer
	prompting bool
}

func (c *console) Write(b []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.out.Write(b)
}

func (c *console) prompt() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.prompting = true
	fmt.Fprint(c.out, prompt)
}

func (c *console) answered() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.prompting = false
}

func (c *console) interject(s string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.prompting {
		s = "\n" + s + prompt
	}
	fmt.Fprint(c.out, s)
}
