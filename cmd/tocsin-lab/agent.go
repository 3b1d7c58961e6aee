package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/sctp"
)

// ownConfig gives the bench's own agent one cell on each radio.
const ownConfig = `gsm:
  radio: virtual
  cbc: {listen: %q}
  cells:
    - plmn: "001-01"
      lac: 23
      ci: 1
      extended_cbch: true
      ccch: {combined: true, timeslots: 1, grant_blocks: 1, paging_multiframes: 2}
umts:
  radio: virtual
  cbc: {listen: %q}
  cells:
    - {plmn: "001-01", lac: 23, sac: 1}
lte:
  radio: virtual
  enb: {plmn: "001-01", id: 411}
  mmes: [%s]
  cells:
    - {id: 1, tac: 1, emergency_areas: [0x010203], paging_cycle: 128, nb: T}
virtual: {gsmtap: %q, speed: %v}`

// idlePhone reads only its own paging in the cells of ownConfig.
func idlePhone() handset.Options {
	const imsi = 1010000000123
	return handset.Options{
		PagingGroup:    &handset.PagingGroup{IMSI: imsi, CCCH: cbs.CCCH{Combined: true, Timeslots: 1, GrantBlocks: 1, Multiframes: 2}},
		PagingFrame:    &handset.PagingFrame{IMSI: imsi, Cycle: 128},
		PagingOccasion: &handset.PagingOccasion{UEID: imsi % 1024, Cycle: 128, NB: 128},
	}
}

// ownAgent is a tocsin process that the bench starts, with a pool of two MMEs.
type ownAgent struct {
	*rig.Agent
	command, capture string
	speed            float64

	// These are free loopback ports, or absent, unless they are set.
	oam, bsc, rnc string
	guestMME      string // a third one, in the configuration's syntax
	air           session.AirOptions
}

func (a *ownAgent) flags(cmd *cobra.Command, speed float64) {
	f := cmd.Flags()
	f.StringVar(&a.command, "agent", "", "the agent's `COMMAND`, such as \"qemu-arm dist/tocsin-linux-armv7\" (default the tocsin beside this program)")
	f.StringVar(&a.capture, "capture", "", "have the agent write a pcapng `FILE` for Wireshark")
	f.Float64Var(&a.speed, "speed", speed, "run its radios `N` times as fast as real ones, up to 200")
}

func (a *ownAgent) argv() (words []string, err error) {
	if a.command == "" {
		self, err := os.Executable()
		if err != nil {
			return nil, err
		}
		words = []string{filepath.Join(filepath.Dir(self), "tocsin")}
	} else if _, statErr := os.Stat(a.command); statErr == nil && strings.Contains(a.command, "/") {
		words = []string{a.command} // a path may have spaces
	} else if words, err = scenario.Split(a.command); err != nil || len(words) == 0 {
		return nil, errors.Join(fmt.Errorf("--agent %q is no command", a.command), err)
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("cannot run the agent: %w; run make build, or name it with --agent", err)
	}
	return words, nil
}

// run starts the agent with d as all its peers, calls use once every link and cell
// is up, and stops it.
func (a *ownAgent) run(ctx context.Context, d *shell, use func() error) (err error) {
	signal.Ignore(syscall.SIGPIPE) // dying of "| head" would leave the agent running
	options := rig.Options{OAM: a.oam}
	if options.Command, err = a.argv(); err != nil {
		return err
	}
	if a.capture != "" {
		options.Flags = []string{"--capture", a.capture}
	}
	if options.Dir, err = os.MkdirTemp("", "tocsin-lab-"); err != nil {
		return err
	}
	defer os.RemoveAll(options.Dir)
	defer d.Close()
	if options.Config, err = a.openPeers(d); err != nil {
		return err
	}
	starting, cancel := context.WithTimeout(ctx, d.Peers.Timeout)
	defer cancel()
	if a.Agent, err = rig.Start(starting, options); err != nil {
		return err
	}
	if err = a.awaitReady(starting, d); err == nil {
		err = use()
	}
	if unclean := a.Stop(); unclean != nil {
		return errors.Join(err, fmt.Errorf("the agent did not stop cleanly: %w; its log:\n%s", unclean, a.Log()))
	}
	return err
}

func (a *ownAgent) openPeers(d *shell) (config string, err error) {
	a.air.Handset = idlePhone()
	if d.Air, err = session.ListenAir("127.0.0.1:0", a.air); err != nil {
		return "", err
	}
	d.Peers = session.Peers{BSC: cmp.Or(a.bsc, rig.FreeAddress()), RNC: cmp.Or(a.rnc, rig.FreeAddress()), Transport: sctp.UDP, Timeout: d.Peers.Timeout}
	var mmes []string
	for range 2 {
		port := rig.FreePort()
		address := fmt.Sprint("127.0.0.1:", port)
		d.Peers.MMEs, mmes = append(d.Peers.MMEs, address), append(mmes, mmeEntry(address, port))
	}
	if a.guestMME != "" {
		mmes = append(mmes, a.guestMME)
	}
	return fmt.Sprintf(ownConfig, d.Peers.BSC, d.Peers.RNC, strings.Join(mmes, ", "), d.Air.Address(), a.speed), d.OpenPool()
}

func mmeEntry(address string, udpPort int) string {
	return fmt.Sprintf("{address: %q, transport: udp, udp_port: %d}", address, udpPort)
}

func (a *ownAgent) awaitReady(ctx context.Context, d *shell) error {
	err := d.AwaitENB(ctx, io.Discard, nil)
	if err == nil {
		err = a.awaitCells(ctx)
	}
	if err == nil {
		err = d.ConnectBSC(ctx, io.Discard)
	}
	if err != nil {
		return fmt.Errorf("%w; the agent's log:\n%s", err, a.Log())
	}
	return nil
}

func (a *ownAgent) awaitCells(ctx context.Context) error {
	return a.await(ctx, "its cells to come up", func(s report.Status) bool {
		return len(s.Cells) > 0 && !slices.ContainsFunc(s.Cells, func(c report.Cell) bool { return !c.Up })
	})
}

// await polls the agent's status.
func (a *ownAgent) await(ctx context.Context, what string, done func(report.Status) bool) error {
	for {
		var status report.Status
		body, err := a.Get(ctx, "/api/v1/status")
		if err == nil {
			err = json.Unmarshal(body, &status)
		}
		if err == nil && done(status) {
			return nil
		}
		if !backoff.Sleep(ctx, 50*time.Millisecond) {
			return fmt.Errorf("waiting on the agent for %s: %w", what, cmp.Or(err, context.Cause(ctx)))
		}
	}
}
