package gsm

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/report"
)

// upAfter outlasts a port scan, or a proxy that accepts and finds no CBC behind it.
const upAfter = time.Second

// technology joins the CBSP links to the procedures.
type technology struct {
	*BSC
	site  ran.Site
	links atomic.Pointer[cbcLinks] // the latest; nil before Connect
}

// Open implements ran.Open.
func Open(site ran.Site) (ran.Technology, error) {
	if site.Settings.GSM == nil {
		site.Discard(report.GSM, kinds...)
		return nil, nil
	}
	radio, err := site.Radio(site.Settings.GSM.Radio)
	if err != nil {
		return nil, err
	}
	return &technology{BSC: New(site, radio), site: site}, nil
}

func (t *technology) Connect(settings *config.Config) error {
	c := t.linkConfig(settings.GSM)
	addresses := settings.GSM.CBC.Connect
	if c.Listen != "" {
		addresses = []string{""}
	}
	all := &cbcLinks{bsc: t.BSC}
	for _, c.Connect = range addresses {
		if err := all.add(c); err != nil {
			return fmt.Errorf("gsm.cbc: %w", err)
		}
	}
	all.stop = ran.Background(all.run)
	t.links.Store(all)
	return nil
}

// linkConfig is what the links to all CBCs have in common.
func (t *technology) linkConfig(s *config.GSM) cbsp.LinkConfig {
	c := cbsp.LinkConfig{
		Allow: s.CBC.Allow, TLS: s.CBC.TLSConfig(), DeadAfter: s.CBC.DeadAfter, UpAfter: upAfter, DSCP: s.CBC.DSCP,
		Log: t.site.Log.WithField("link", "cbsp"),
	}
	if s.CBC.Listen.IsValid() {
		c.Listen = s.CBC.Listen.String()
		c.Bound = func(err error) { t.site.Alarms.Set(report.ListenFailed, "gsm.cbc.listen", err) }
	}
	if s.CBC.Osmocom {
		c.Dialect = cbsp.Osmocom
	}
	for _, cell := range s.Cells {
		c.Cells = append(c.Cells, cell.CGI)
	}
	if t.site.Capture != nil {
		c.Tap = t.site.Capture.CBSP
	}
	return c
}

func (t *technology) Disconnect() {
	if all := t.links.Load(); all != nil {
		all.stop()
	}
}

func (t *technology) Reload(next *config.Config) error {
	for _, l := range t.links.Load().each {
		l.SetAllow(next.GSM.CBC.Allow)
		l.SetTLS(next.GSM.CBC.TLSConfig())
	}
	return nil
}

func (t *technology) Links() (links []report.Link) {
	for _, l := range t.links.Load().each {
		links = append(links, l.report())
	}
	return links
}
