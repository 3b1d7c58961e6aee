package agent

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/systemd"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// supervise keeps the service manager informed until the agent is to stop.
func (a *agent) supervise(ctx context.Context, manager *systemd.Manager) error {
	manager.Ready()
	defer manager.Stopping()
	watch := time.Tick(watchEvery)
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-a.failed:
			return err
		case <-a.stalled:
			if err := a.reconnect(); err != nil {
				return err
			}
		case <-manager.PingDue():
			if a.Live() == nil {
				manager.Ping()
			}
		case <-watch:
			a.watch()
		case <-a.options.Reload:
			manager.Reloading()
			a.alarms.Set(report.ReloadFailed, "configuration", a.reload())
			manager.Ready()
		}
	}
}

// reconnect drops, unread, the links that have lived through an outage.
func (a *agent) reconnect() error {
	for _, t := range a.technologies {
		if node := t.Procedures(); node.NeedsNewLinks() {
			t.Disconnect()
			node.LinksDropped()
			if err := t.Connect(a.settings); err != nil {
				return err
			}
		}
	}
	return nil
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
	if err := a.apply(next); err != nil {
		if back := a.apply(a.settings); back != nil {
			return fmt.Errorf("%w; and going back failed too: %w", err, back)
		}
		return fmt.Errorf("the old settings stay in force: %w", err)
	}
	a.forgetLinks(next)
	a.settings = next
	a.publish()
	a.log.Info("reloaded the configuration")
	a.log.SetLevel(next.Log.Level)
	a.trail.Add(report.Event{Kind: report.Reloaded})
	return nil
}

// apply starts with the inline links, so that an address that cannot be bound is
// found before anything has been dropped.
func (a *agent) apply(settings *config.Config) error {
	if err := a.relay.Set(settings.InlineLinks()); err != nil {
		return err
	}
	for _, t := range a.technologies {
		if err := t.Reload(settings); err != nil {
			return err
		}
	}
	return nil
}
