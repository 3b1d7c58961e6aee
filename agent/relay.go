package agent

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/logging"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/systemd"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/version"
)

// RunRelay holds the inline links of the agent that has the same configuration, until
// ctx ends. It returns at once if there are none, and ignores the options of a capture.
func RunRelay(ctx context.Context, o Options) error {
	settings, err := config.Load(o.Config)
	if err != nil {
		return err
	}
	log := logging.New(o.Log, settings.Log.Level, settings.Log.JSON)
	defer log.Close()
	links := settings.InlineLinks()
	if len(links) == 0 {
		log.Info("the configuration has no inline link, so there is nothing to relay")
		return nil
	}
	manager, err := systemd.Connect(o.Watchdog)
	if err != nil {
		return err
	}
	defer manager.Close()
	server, err := relay.Listen(settings.StateDir)
	if err != nil {
		return err
	}
	r := relay.New(log)
	defer log.Info("stopped")
	defer r.Close()
	err = r.Set(links, false)
	defer ran.Background(func(ctx context.Context) { server.Serve(ctx, r) })()
	if err != nil {
		return err
	}
	log.WithFields(logrus.Fields{"version": version.Version, "links": fmt.Sprint(links)}).Info("the relay has started")
	debug.FreeOSMemory() // reading the file takes more than relaying does

	manager.Ready()
	defer manager.Stopping()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-manager.PingDue():
			r.HasAgent() // it hangs with any link that does, and then the watchdog is not fed
			manager.Ping()
		case <-r.CollectionDue():
			runtime.GC()
		case <-o.Reload:
			if err := reloadRelay(r, o.Config, log); err != nil {
				log.WithError(err).Error("the old settings stay in force")
			}
		}
	}
}

// reloadRelay is for a relay without an agent, since an agent brings its own links.
func reloadRelay(r *relay.Relay, file string, log *logging.Logger) error {
	if r.HasAgent() {
		return errors.New("the relay follows its agent; reload that")
	}
	next, err := config.Load(file)
	if err != nil {
		return err
	}
	if err := r.Set(next.InlineLinks(), true); err != nil {
		return err
	}
	log.Info("reloaded the configuration")
	log.SetLevel(next.Log.Level)
	return nil
}
