// Package agent is Tocsin itself: the one place where the links to the core
// network, the schedulers, the store and the radios meet.
package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/agent/internal/disk"
	"github.com/tocsin/tocsin/agent/internal/gsm"
	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/logging"
	"github.com/tocsin/tocsin/agent/internal/lte"
	"github.com/tocsin/tocsin/agent/internal/oam"
	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/systemd"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/agent/internal/umts"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/version"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// technologies are those that a configuration may have.
var technologies = []ran.Open{
	gsm.Open,
	lte.Open,
	umts.Open,
}

// Options say how to run an agent.
type Options struct {
	Config string    // the configuration file
	Log    io.Writer // takes the log's lines

	// Reload, if set, has the configuration file read again at each signal.
	Reload <-chan os.Signal

	// Capture, if set, is a pcapng file of at most CaptureSize octets, for all
	// that passes between the agent, its peers and the air.
	Capture     string
	CaptureSize int64

	// Watchdog, if set, ends the whole process once it has been stuck for so long.
	Watchdog time.Duration
}

// Run runs an agent until ctx ends. It fails if it cannot start, and otherwise
// only if a radio or the HTTP server gives up.
func Run(ctx context.Context, o Options) error {
	settings, err := config.Load(o.Config)
	if err != nil {
		return err
	}
	manager, err := systemd.Connect(o.Watchdog)
	if err != nil {
		return err
	}
	defer manager.Close()
	a := &agent{options: o, settings: settings, started: time.Now(), failed: make(chan error, 1), stalled: make(chan struct{}, 1)}
	a.log = logging.New(o.Log, settings.Log.Level, settings.Log.JSON)
	defer a.log.Close()
	defer a.stop()
	if err := a.start(); err != nil {
		return err
	}
	return a.supervise(ctx, manager)
}

type agent struct {
	options  Options
	settings *config.Config // those in force; only Run's goroutine reads them after the start
	started  time.Time
	log      *logging.Logger
	capture  *pcap.Writer // may be nil
	store    *store.Store
	trail    *trail.Trail
	alarms   *trail.Alarms
	history  *history.History
	radios   []*ran.Radio
	relay    *relay.Client
	server   *oam.Server
	identity atomic.Pointer[identity]

	technologies []ran.Technology

	failed  chan error
	stalled chan struct{} // some technology needs new links
	undo    []func()      // what stop is to do, last first
}

func (a *agent) start() error {
	folder := disk.At(a.settings.StateDir)
	a.onStop(folder.Close)
	held, err := a.openState(folder)
	if err != nil {
		return err
	}
	a.server = oam.Listen(a.settings.OAM, oam.Sources{Agent: a, Trail: a.trail, Alarms: a.alarms, History: a.history, Log: a.log})
	a.onStop(func() { a.server.Close() })
	if a.options.Capture != "" {
		if a.capture, err = pcap.Create(a.options.Capture, a.options.CaptureSize, a.log); err != nil {
			return fmt.Errorf("capture: %w", err)
		}
		a.onStop(func() { a.capture.Close() })
	}
	a.openRelay()
	if err := a.openTechnologies(held); err != nil {
		return err
	}
	a.history.Keep(folder, a.log)
	a.onStop(a.history.Close)

	// The radios start first and stop last, so that no link outlives them.
	for _, r := range a.radios {
		a.startRadio(r)
	}
	a.onStop(a.disconnect)
	for _, t := range a.technologies {
		if err := t.Connect(a.settings); err != nil {
			return err
		}
	}
	a.startControl()
	a.publish()
	a.spawn(a.server.Serve)
	return nil
}

// openState opens the store before all else, since it may forbid any change to
// the state folder.
func (a *agent) openState(folder disk.Folder) (store.Contents, error) {
	var held store.Contents
	var err error
	if a.store, held, err = store.Open(folder, store.Options{ResumeWithin: a.settings.ResumeWithin}); err != nil {
		return held, fmt.Errorf("state_dir: %w", err)
	}
	a.trail = trail.Open(folder, a.log)
	a.alarms, a.history = trail.NewAlarms(a.trail, a.log), history.New()
	a.onStop(func() {
		a.trail.Add(report.Event{Kind: report.Stopped})
		a.trail.Close()
		a.log.Info("stopped")
	})
	a.onStop(a.store.Close)

	event := report.Event{Kind: report.Started, Detail: "resumed the stored broadcasts"}
	log := a.log.WithField("version", version.Version)
	if held.Lost != nil {
		event.Detail = "started empty: " + held.Lost.Error()
	} else if held.Torn {
		event.Detail += ", but for a last change that was cut short; the core network is asked to reload"
	}
	if held.Lost == nil && !held.Torn || errors.Is(held.Lost, store.ErrNoStore) {
		log.Info(event.Detail)
	} else {
		log.Warn(event.Detail)
	}
	a.trail.Add(event)

	a.store.Watch(func(fault error) { a.alarms.Set(report.StoreFailing, "store", fault) })
	return held, nil
}

func (a *agent) openTechnologies(held store.Contents) error {
	site := ran.Site{
		Settings: a.settings, Store: a.store, Held: held, Radio: a.radio, Port: a.port,
		Log: a.log, Trail: a.trail, Alarms: a.alarms, History: a.history, Capture: a.capture,
		Reconnect: func() {
			select {
			case a.stalled <- struct{}{}:
			default:
			}
		},
	}
	for _, open := range technologies {
		t, err := open(site)
		if err != nil {
			return err
		}
		if t != nil {
			a.technologies = append(a.technologies, t)
			a.onStop(t.Procedures().Checkpoint)
		}
	}
	return nil
}

func (a *agent) disconnect() {
	for _, t := range slices.Backward(a.technologies) {
		t.Disconnect()
	}
}

func (a *agent) airTap() hal.Tap {
	if a.capture == nil {
		return nil
	}
	return a.capture.Air
}

func (a *agent) onStop(f func()) { a.undo = append(a.undo, f) }

func (a *agent) stop() {
	for _, f := range slices.Backward(a.undo) {
		f()
	}
}

// spawn runs a part until the agent stops. Its failure stops the agent.
func (a *agent) spawn(run func(context.Context) error) {
	a.onStop(ran.Background(func(ctx context.Context) {
		if err := run(ctx); err != nil {
			select {
			case a.failed <- err:
			default:
			}
		}
	}))
}
