// Package osmocom runs osmo-bsc and osmo-bts-virtual as examples/osmobts sets them
// up. Their ports are fixed and their air is multicast, so it is for use inside a
// network namespace only.
package osmocom

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Programs are the ones that a Site runs.
var Programs = []string{"osmo-bsc", "osmo-bts-virtual"}

// Network readies a new network namespace, and refuses to touch any other.
func Network() error {
	interfaces, err := net.Interfaces()
	if err != nil {
		return err
	}
	if slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Flags&(net.FlagUp|net.FlagLoopback) == net.FlagUp }) {
		return errors.New("this network namespace reaches beyond loopback; Osmocom runs only in one of its own")
	}
	for _, words := range []string{"link set lo up multicast on", "route replace 224.0.0.0/4 dev lo"} {
		if out, err := exec.Command("ip", strings.Fields(words)...).CombinedOutput(); err != nil {
			return fmt.Errorf("ip %s: %w: %s", words, err, out)
		}
	}
	return nil
}

// Site is one BSC with one BTS.
type Site struct {
	Root string // of the checkout
	Dir  string // for the configuration and the logs
	// Number, from 0 to 255, keeps the addresses of several sites apart.
	Number int
	// Inline sends the RSL link through an agent. Otherwise the BSC serves CBSP.
	Inline bool
	// Edits are pairs of old and new text, for both configuration files.
	Edits []string

	bsc, bts *exec.Cmd
}

func (s *Site) host(n int) string { return fmt.Sprintf("127.0.%d.%d", s.Number, n) }
func (s *Site) port(n int) string { return fmt.Sprint(n + 2*s.Number) }

// CBSP is where the CBC connects, to the BSC or to the agent.
func (s *Site) CBSP() string { return s.host(1) + ":48049" }

// Downlink is the multicast group that the BTS sends to.
func (s *Site) Downlink() string { return "239.193.23.1:" + s.port(4729) }

// Uplink is the multicast group that the BTS listens to.
func (s *Site) Uplink() string { return "239.193.23.2:" + s.port(4730) }

// AgentConfig is the configuration of an Inline site's agent. It ends with the
// abis keys, so more can be added.
func (s *Site) AgentConfig() string {
	return fmt.Sprintf(`gsm:
  radio: abis
  cbc: {listen: %q}
  cells: [{plmn: "001-01", lac: 23, ci: 1, extended_cbch: true}]
abis:
  listen: %s:3003
  bsc: %s:3003
`, s.CBSP(), s.host(2), s.host(1))
}

// StartBSC returns once a BTS can connect.
func (s *Site) StartBSC(ctx context.Context) (err error) {
	file := "osmo-bsc-alone.cfg"
	if s.Inline {
		file = "osmo-bsc.cfg"
	}
	if s.bsc, err = s.start("osmo-bsc", file, nil); err != nil {
		return err
	}
	// It binds its ports one after the other, and serves none until it has them all.
	for {
		if conn, err := net.Dial("tcp", s.host(1)+":3002"); err == nil {
			return conn.Close()
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("osmo-bsc did not start: %w; its log:\n%s", ctx.Err(), s.Log("osmo-bsc"))
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// StartBTS needs the BSC, and the agent of an Inline site, to be running.
func (s *Site) StartBTS() (err error) {
	s.bts, err = s.start("osmo-bts-virtual", "osmo-bts.cfg", []string{
		"port 4729", "port " + s.port(4729),
		"port 4730", "port " + s.port(4730),
		"/tmp/osmobts-pcu.sock", "pcu.sock",
	})
	return err
}

func (s *Site) start(program, file string, edits []string) (*exec.Cmd, error) {
	example, err := os.ReadFile(filepath.Join(s.Root, "examples", "osmobts", file))
	if err != nil {
		return nil, err
	}
	edits = slices.Concat(s.Edits, edits, []string{"127.0.0.1", s.host(1), "127.0.0.2", s.host(2)})
	if err := os.WriteFile(filepath.Join(s.Dir, file), []byte(strings.NewReplacer(edits...).Replace(string(example))), 0o600); err != nil {
		return nil, err
	}
	log, err := os.OpenFile(filepath.Join(s.Dir, program+".log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(program, "-c", file)
	cmd.Dir, cmd.Stdout, cmd.Stderr = s.Dir, log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return cmd, nil
}

// Log is what one of the Programs has logged.
func (s *Site) Log(program string) string {
	text, err := os.ReadFile(filepath.Join(s.Dir, program+".log"))
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// BSC is the running BSC's process.
func (s *Site) BSC() *os.Process { return s.bsc.Process }

// KillBTS ends the BTS as a crash would.
func (s *Site) KillBTS() { kill(&s.bts) }

// Close ends both programs.
func (s *Site) Close() {
	kill(&s.bts)
	kill(&s.bsc)
}

func kill(cmd **exec.Cmd) {
	if *cmd != nil {
		_ = (*cmd).Process.Kill() // it may have exited already
		_ = (*cmd).Wait()
		*cmd = nil
	}
}
