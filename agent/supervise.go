package agent

import (
	"context"
	"fmt"
	"strings"

	"github.com/tocsin/tocsin/agent/internal/systemd"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// supervise keeps the service manager informed until the agent is to stop.
func (a *agent) supervise(ctx context.Context) error {
	manager := systemd.Connect()
	defer manager.Close()
	manager.Ready()
	defer manager.Stopping()
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-a.failed:
			return err
		case <-manager.Hungry():
			if a.Live() == nil {
				manager.Feed()
			}
		case <-a.options.Reload:
			manager.Reloading()
			a.alarm(report.ReloadFailed, "configuration", a.reload())
			manager.Ready()
		}
	}
}

// reload applies what can change without a gap on air, or else nothing.
func (a *agent) reload() error {
	next, err := config.Load(a.options.Config)
	if err != nil {
		return fmt.Errorf("the old settings stay in force: %w", err)
	}
	if keys := config.NeedsRestart(a.settings, next); len(keys) > 0 {
		return fmt.Errorf("the old settings stay in force, as it takes a restart to change %s", strings.Join(keys, ", "))
	}
	if a.pool != nil {
		if err := a.pool.set(next.LTE.MMEs); err != nil {
			if back := a.pool.set(a.settings.LTE.MMEs); back != nil {
				return fmt.Errorf("%w; and going back failed too: %w", err, back)
			}
			return fmt.Errorf("the old settings stay in force: %w", err)
		}
		a.enb.SetAreas(next.LTE.Cells)
	}
	if a.cbc != nil {
		a.cbc.SetAllow(next.GSM.CBC.Allow)
	}
	for _, r := range a.radios {
		r.reload(next)
	}
	a.settings = next
	a.log.Info("reloaded the configuration")
	a.log.SetLevel(next.Log.Level)
	a.trail.Add(report.Event{Kind: report.Reloaded})
	return nil
}
