package agent

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/version"
)

// Status implements oam.Agent.
func (a *agent) Status() report.Status {
	s := report.Status{Version: version.Version, Started: a.started, Time: time.Now(), Store: a.store.Status()}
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
