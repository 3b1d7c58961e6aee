package agent

import (
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/version"
)

// openRelay has the inline links held, by the relay if it runs. They outlive the
// radios and the technologies, whose last words they carry.
func (a *agent) openRelay() {
	a.relay = relay.Connect(a.settings.StateDir, a.settings.InlineLinks(), a.log)
	a.onStop(a.relay.Close)
}

// port implements ran.Site.Port.
func (a *agent) port(s relay.Spec, missed func(why string)) *relay.Port {
	return a.relay.Port(s, relay.Watch{Missed: missed, Listening: a.listening(s)})
}

func (a *agent) listening(s relay.Spec) func(error) {
	return func(fault error) { a.alarms.Set(report.ListenFailed, s.String(), fault) }
}

// inlineRadio is a driver whose links the relay holds.
type inlineRadio struct {
	hal.Radio
	port *relay.Port
}

func (r inlineRadio) Run(ctx context.Context, gsm hal.GSMHost, lte hal.LTEHost) error {
	return r.Radio.Run(relay.Lend(ctx, r.port), gsm, lte)
}

// abisPort also watches for the one way in which standing inline spoils a call. A BTS
// asks for speech at the local address of its RSL link, which a BSC elsewhere cannot
// reach if that is loopback.
func (a *agent) abisPort() *relay.Port {
	s := a.settings.Abis
	check := func(bts, bsc netip.Addr) {
		if bts.IsLoopback() && !bsc.IsLoopback() {
			a.alarms.Raise(report.RSLOnLoopback, "abis.listen", fmt.Sprintf(
				"the BTS will ask for speech at %v, which the BSC at %v cannot reach; "+
					"set abis.listen, abis.allow and the BSC's \"ipa rsl-ip\" to the board's own network address", bts, bsc))
		} else {
			a.alarms.Clear(report.RSLOnLoopback, "abis.listen")
		}
	}
	if bsc, err := netip.ParseAddrPort(s.BSC); err == nil {
		check(s.Listen.Addr(), bsc.Addr())
	}
	return a.relay.Port(s.Link(), relay.Watch{
		Listening: a.listening(s.Link()),
		Joined:    func(c relay.Addresses) { check(c.Stack.Addr(), c.Core.Addr()) },
	})
}

// forgetLinks clears the alarms of the links that next lacks.
func (a *agent) forgetLinks(next *config.Config) {
	for _, old := range a.settings.InlineLinks() {
		if !slices.ContainsFunc(next.InlineLinks(), func(s relay.Spec) bool { return s.String() == old.String() }) {
			a.alarms.Clear(report.ListenFailed, old.String())
		}
	}
}

func (a *agent) relayStatus() *report.Relay {
	switch p, inline := a.relay.Process(); {
	case !inline:
		return nil
	case p == nil:
		return &report.Relay{Version: version.Version, Started: a.started}
	default:
		return &report.Relay{Separate: true, Version: p.Release, Older: version.Follows(p.Release), Started: p.Started}
	}
}
