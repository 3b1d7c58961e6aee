// Package rig runs the real tocsin binary on loopback, for the demo, the
// benchmarks and the end-to-end tests.
package rig

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// Options say how to start an agent.
type Options struct {
	// Command is the binary, after any emulator that runs it.
	Command []string
	// Dir holds the configuration, the log and the state. An agent started in
	// the Dir of an earlier one resumes from it.
	Dir string
	// Config is the configuration without state_dir and oam, which the rig adds.
	Config string
	// Flags follow "run --config FILE".
	Flags []string
	// OAM is the address of the HTTP server; by default a free one.
	OAM string
}

// Agent is a running tocsin process.
type Agent struct {
	Options
	Process *os.Process
	verb    string // "run" or "relay"
	exited  chan struct{}
	err     error // how it exited
}

// Start starts an agent and waits until it is healthy.
func Start(ctx context.Context, o Options) (*Agent, error) {
	return start(ctx, o, "run", func(a *Agent) bool {
		_, err := a.Get(ctx, "/healthz")
		return err == nil
	})
}

// StartRelay starts a relay in place of an agent, and waits until one can attach. The
// result's Options are those to Start that agent with.
func StartRelay(ctx context.Context, o Options) (*Agent, error) {
	if err := os.RemoveAll(filepath.Join(o.Dir, relayLog)); err != nil {
		return nil, err
	}
	return start(ctx, o, "relay", func(a *Agent) bool { return strings.Contains(a.Log(), "the relay has started") })
}

const relayLog = "relay.log"

func start(ctx context.Context, o Options, verb string, healthy func(*Agent) bool) (*Agent, error) {
	a := &Agent{Options: o, verb: verb, exited: make(chan struct{})}
	if a.OAM == "" {
		a.OAM = FreeAddress()
	}
	if err := a.WriteConfig(o.Config); err != nil {
		return nil, err
	}
	log, err := os.OpenFile(a.logPath(), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()

	cmd := exec.Command(o.Command[0], o.Command[1:]...)
	cmd.Args = append(append(cmd.Args, verb, "--config", a.ConfigPath()), o.Flags...)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	a.Process = cmd.Process
	go func() {
		a.err = cmd.Wait()
		close(a.exited)
	}()
	if err := a.waitHealthy(ctx, healthy); err != nil {
		a.Kill()
		return nil, fmt.Errorf("%w; its log:\n%s", err, a.Log())
	}
	return a, nil
}

func (a *Agent) waitHealthy(ctx context.Context, healthy func(*Agent) bool) error {
	for {
		if healthy(a) {
			return nil
		}
		select {
		case <-a.exited:
			return errors.Join(errors.New("the agent exited at its start"), a.err)
		case <-ctx.Done():
			return fmt.Errorf("the agent did not become healthy: %w", ctx.Err())
		case <-time.After(2 * time.Millisecond):
		}
	}
}

// ConfigPath is the agent's configuration file.
func (a *Agent) ConfigPath() string { return filepath.Join(a.Dir, "tocsin.yaml") }

// StateDir is the agent's state_dir.
func (a *Agent) StateDir() string { return filepath.Join(a.Dir, "state") }

func (a *Agent) logPath() string {
	if a.verb == "relay" {
		return filepath.Join(a.Dir, relayLog)
	}
	return filepath.Join(a.Dir, "tocsin.log")
}

// WriteConfig replaces the configuration file, as Options.Config describes.
func (a *Agent) WriteConfig(config string) error {
	text := fmt.Sprintf("state_dir: %q\noam: {listen: %q}\n%s\n", a.StateDir(), a.OAM, config)
	return os.WriteFile(a.ConfigPath(), []byte(text), 0o600)
}

// Log is what the agents in Dir have logged so far.
func (a *Agent) Log() string {
	text, err := os.ReadFile(a.logPath())
	if err != nil {
		return err.Error()
	}
	return string(text)
}

// Get fetches a path from the agent's HTTP server.
func (a *Agent) Get(ctx context.Context, path string) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+a.OAM+path, nil)
	if err != nil {
		return nil, err
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode != http.StatusOK {
		err = fmt.Errorf("GET %s: %s: %s", path, resp.Status, strings.TrimSpace(string(body)))
	}
	return body, err
}

const stopTimeout = 15 * time.Second

// Stop sends SIGTERM and reports whether the agent exited cleanly.
func (a *Agent) Stop() error {
	_ = a.Process.Signal(syscall.SIGTERM) // it may have exited already
	select {
	case <-a.exited:
		return a.err
	case <-time.After(stopTimeout):
		a.Kill()
		return fmt.Errorf("the agent was still running %v after SIGTERM", stopTimeout)
	}
}

// Kill ends the agent as a crash would.
func (a *Agent) Kill() {
	_ = a.Process.Kill() // it may have exited already
	<-a.exited
}

// Exited is closed when the process has ended.
func (a *Agent) Exited() <-chan struct{} { return a.exited }
