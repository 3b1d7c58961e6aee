package agent

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/version"
)

// identity is what the status tells of the settings in force.
type identity struct {
	site         report.Site
	certificates []report.Certificate
}

// publish shows the settings in force to the HTTP server.
func (a *agent) publish() {
	id := &identity{site: report.Site(a.settings.Site)}
	if id.site.Name == "" {
		id.site.Name, _ = os.Hostname() // a host without a name is a site without one
	}
	for _, c := range a.settings.Certificates {
		id.certificates = append(id.certificates, report.Certificate{Key: c.Key, Expires: c.Expires})
	}
	a.identity.Store(id)
	a.server.SetSecrets(a.settings.OAM)
	a.watch()
}

// Site implements oam.Agent.
func (a *agent) Site() report.Site { return a.identity.Load().site }

// Status implements oam.Agent.
func (a *agent) Status() report.Status {
	id := a.identity.Load()
	s := report.Status{Site: id.site, Version: version.Version, Started: a.started, Time: time.Now(), Store: a.store.Status(), Certificates: id.certificates}
	s.Relay = a.relayStatus()
	for _, t := range a.technologies {
		s.Links = append(s.Links, t.Links()...)
		t.Procedures().Report(&s)
	}
	return s
}

// Broadcasts implements oam.Agent.
func (a *agent) Broadcasts() (list []ran.Broadcast) {
	for _, t := range a.technologies {
		list = t.Procedures().Broadcasts(list)
	}
	return list
}

// Live implements oam.Agent.
func (a *agent) Live() error {
	for _, t := range a.technologies {
		if err := t.Procedures().Recorder.Live(); err != nil {
			return err
		}
	}
	return nil
}

// Ready implements oam.Agent. Each technology needs a link and a cell.
func (a *agent) Ready() error {
	if err := a.Live(); err != nil {
		return err
	}
	var faults []string
	for _, technology := range a.technologies {
		t := technology.Procedures().Recorder.Technology
		if !slices.ContainsFunc(technology.Links(), func(l report.Link) bool { return l.Up }) {
			faults = append(faults, fmt.Sprintf("%s has no link to the core network", t))
		}
		if !technology.Procedures().HasCellUp() {
			faults = append(faults, fmt.Sprintf("%s has no cell on air", t))
		}
	}
	if len(faults) > 0 {
		return errors.New(strings.Join(faults, "; "))
	}
	return nil
}
