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
	if a.bsc != nil {
		s.Links = append(s.Links, a.cbc.report())
		a.bsc.Report(&s)
	}
	if a.enb != nil {
		s.Links = append(s.Links, a.pool.report()...)
		a.enb.Report(&s)
	}
	return s
}

// Live implements oam.Agent.
func (a *agent) Live() error {
	for _, book := range a.books {
		if err := book.Live(); err != nil {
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
	for _, book := range a.books {
		t := book.Technology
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
