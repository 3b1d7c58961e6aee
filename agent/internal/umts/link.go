package umts

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync/atomic"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/diffserv"
	"github.com/tocsin/tocsin/sabp"
)

// technology joins the SABP link to the procedures.
type technology struct {
	*RNC
	site ran.Site
	core atomic.Pointer[coreLink] // the latest; nil before Connect
}

// Open implements ran.Open.
func Open(site ran.Site) (ran.Technology, error) {
	s := site.Settings.UMTS
	if s == nil {
		site.Discard(report.UMTS, kinds.All()...)
		return nil, nil
	}
	radio, err := site.Radio(s.Radio)
	if err != nil {
		return nil, err
	}
	if _, ok := radio.Radio.(hal.UMTSRadio); !ok {
		return nil, fmt.Errorf("umts.radio: the %s radio serves no UMTS cells", s.Radio)
	}
	return &technology{RNC: New(site, radio), site: site}, nil
}

// coreLink is the link to the CBC or the gateway, from Connect until Disconnect. It is
// that link's sabp.Handler.
type coreLink struct {
	*RNC
	link interface {
		Indicator
		Run(context.Context, sabp.Handler)
		Status() sabp.LinkStatus
	}
	peer, name string      // what it leads to, and its address
	port       *relay.Port // nil unless it is inline
	unbound    atomic.Pointer[error]
	stop       func()
}

func (t *technology) Connect(settings *config.Config) error {
	l := &coreLink{RNC: t.RNC}
	if s := settings.UMTS; s.Gateway == nil {
		l.overTCP(t.site, s)
	} else if err := l.overIuh(t.site, s); err != nil {
		return fmt.Errorf("umts.gateway: %w", err)
	}
	t.Use(l.link)
	l.stop = ran.Background(func(ctx context.Context) {
		l.Changed(l.link.Status())
		l.link.Run(relay.Lend(ctx, l.port), l)
	})
	t.core.Store(l)
	return nil
}

func (l *coreLink) overTCP(site ran.Site, s *config.UMTS) {
	c := sabp.TCPConfig{
		Allow: s.CBC.Allow, Connect: s.CBC.Connect, DeadAfter: s.CBC.DeadAfter, DSCP: s.CBC.DSCP, Log: site.Log.WithField("link", "sabp"),
	}
	for _, cell := range s.Cells {
		c.Areas = append(c.Areas, cell.SAI)
	}
	if site.Capture != nil {
		c.Tap = site.Capture.SABP
	}
	l.peer, l.name = "CBC", s.CBC.Listen.String()
	listener := backoff.ListenWith(net.ListenConfig{Control: diffserv.Control(c.DSCP)}, l.name, func(err error) {
		l.unbound.Store(&err)
		site.Alarms.Set(report.ListenFailed, "umts.cbc.listen", err)
	})
	l.link = sabp.NewTCPLink(listener, c)
}

func (l *coreLink) overIuh(site ran.Site, s *config.UMTS) (err error) {
	g := s.Gateway
	c := sabp.IuhConfig{
		Gateway: g.Address, Transport: string(g.Transport), UDPPort: g.UDPPort, DSCP: g.DSCP, DeadAfter: g.DeadAfter,
		OtherAddresses: g.OtherAddresses, LocalAddresses: g.LocalAddresses, Log: site.Log.WithField("link", "iuh"),
		Area: s.Cells[0].SAI, Identity: g.Identity, Cell: g.Cell, RAC: g.RAC, CallSAC: g.CallSAC,
	}
	if site.Capture != nil {
		c.Tap = site.Capture.Iuh
	}
	l.peer, l.name = "gateway", g.String()
	if spec, inline := s.Inline(); inline {
		l.port = site.Port(spec, l.Missed)
	}
	l.link, err = sabp.NewIuhLink(c)
	return err
}

// Changed implements sabp.Handler.
func (l *coreLink) Changed(s sabp.LinkStatus) {
	l.Lock()
	l.SetReachable(s.InTouch)
	l.Unlock()
	object := l.peer + " " + l.name
	l.Recorder.Set(report.LinkDown, object, fault(s.Reason))
	l.Recorder.Set(report.CoreUnreachable, string(report.UMTS), fault(s.Reason))
	l.Recorder.Set(report.IdentityMismatch, object, fault(s.Mismatch))
}

func fault(text string) error {
	if text == "" {
		return nil
	}
	return errors.New(text)
}

func (t *technology) Disconnect() {
	if l := t.core.Load(); l != nil {
		l.stop()
	}
}

func (t *technology) Reload(next *config.Config) error {
	if link, ok := t.core.Load().link.(*sabp.TCPLink); ok {
		link.SetAllow(next.UMTS.CBC.Allow)
	}
	return nil
}

func (t *technology) Links() []report.Link {
	l := t.core.Load()
	s := l.link.Status()
	r := report.Link{
		Technology: report.UMTS, Name: l.name, Up: s.Up, Since: s.Since, Reason: s.Reason,
		Connects: s.Connects, Malformed: s.Malformed, Tolerated: s.Tolerated,
	}
	if err := l.unbound.Load(); err != nil && *err != nil {
		r.Up, r.Reason = false, (*err).Error()
	}
	if s.Peer.IsValid() {
		r.Peer = s.Peer.String()
	}
	return []report.Link{r}
}
