// Package ran is what the radio access technologies have in common. A BSC and an
// eNB speak different protocols, but they owe the same things when a cell fails,
// recovers or resumes. A technology is a package that embeds a Node for those,
// and gives the agent a Technology.
package ran

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/agent/internal/history"
	"github.com/tocsin/tocsin/agent/internal/store"
	"github.com/tocsin/tocsin/agent/internal/trail"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/wire/pcap"
)

// Technology is one radio access technology, as the agent drives it.
type Technology interface {
	// Procedures is the node that carries out the core network's requests.
	Procedures() *Node

	// Connect starts the links to the core network, once the radio runs.
	Connect(*config.Config) error

	// Disconnect ends the links, if there are any. Connect may follow.
	Disconnect()

	// Reload applies the settings that need no restart. If it fails, the agent
	// calls it again with the old ones.
	Reload(*config.Config) error

	// Links describes the links to the core network.
	Links() []report.Link
}

// Open opens a technology, with what the store held of it. It returns nil if the
// settings do not have that technology.
type Open func(Site) (Technology, error)

// Site is what the agent lends to its technologies.
type Site struct {
	Settings *config.Config // as they were at the start
	Store    *store.Store
	Held     store.Contents // what the store held at the start
	Log      logrus.FieldLogger
	Trail    *trail.Trail
	History  *history.History // may be nil
	Alarms   *trail.Alarms
	Capture  *pcap.Writer // may be nil

	// Reconnect has the agent look for nodes that need new links. It does not block.
	Reconnect func()

	// Port returns the way to one of the settings' InlineLinks. missed is told when
	// requests from the core network may have been lost.
	Port func(link relay.Spec, missed func(why string)) *relay.Port

	// Radio opens the driver of a kind, or returns the one that is open.
	Radio func(config.Radio) (*Radio, error)
}

// Radio is one driver. Each technology that it serves fills in its own host.
type Radio struct {
	hal.Radio
	Kind    config.Radio
	MaxTick time.Duration // in real time

	GSM hal.GSMHost
	LTE hal.LTEHost
}

// ErrNotConnected is the fault of a link that has never been up.
var ErrNotConnected = errors.New("not connected yet")

// Background starts run, and returns a function that ends it and waits for it.
func Background(run func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() { run(ctx) })
	return func() {
		cancel()
		done.Wait()
	}
}
