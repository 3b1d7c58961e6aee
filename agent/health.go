package agent

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/version"
)

// Status implements oam.Agent.
func (a *agent) Status() report.Status {
	s := report.Status{Version: version.Version, Started: a.started, Time: time.Now(), Store: a.store.Status()}
	for _, t := range a.technologies {
		t.Report(&s)
	}
	return s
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
	s := a.Status()
	for _, technology := range a.technologies {
		t := technology.Procedures().Recorder.Technology
		if !slices.ContainsFunc(s.Links, func(l report.Link) bool { return l.Technology == t && l.Up }) {
			faults = append(faults, fmt.Sprintf("%s has no link to the core network", t))
		}
		if !slices.ContainsFunc(s.Cells, func(c report.Cell) bool { return c.Technology == t && c.Up }) {
			faults = append(faults, fmt.Sprintf("%s has no cell on air", t))
		}
	}
	if len(faults) > 0 {
		return errors.New(strings.Join(faults, "; "))
	}
	return nil
}
