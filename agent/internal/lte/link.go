package lte

import (
	"context"
	"errors"
	"time"

	"github.com/tocsin/tocsin/agent/internal/ran"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

// maxUnanswered is how many of one MME's requests may wait for the disk. Past it
// the agent stops reading from that MME.
const maxUnanswered = 64

// mmeLink joins the S1 link to one MME to the LTE procedures.
type mmeLink struct {
	*s1ap.Link
	pool     *pool
	settings config.MME
	name     string
	port     *relay.Port // nil unless the link is inline
	told     *MME
	answers  chan func()
	stop     func()

	// The pool's lock guards these.
	fault error
	since time.Time
}

func (p *pool) open(s config.MME) (*mmeLink, error) {
	l := &mmeLink{
		pool: p, settings: s, name: s.String(),
		answers: make(chan func(), maxUnanswered), fault: ran.ErrNotConnected, since: time.Now(),
	}
	c := s1ap.Config{
		MME:            s1ap.Endpoint{Address: s.Address, Transport: string(s.Transport), UDPPort: s.UDPPort},
		OtherAddresses: s.OtherAddresses, LocalAddresses: s.LocalAddresses,
		Setup: p.setup, DeadAfter: p.deadAfter, DSCP: p.site.Settings.LTE.DSCP, Log: p.site.Log.WithField("mme", l.name),
		AnyPagingCycle: p.site.Settings.LTE.Cells[0].Defaults.PagingCycle, // it is left to the modem
	}
	if link, ok := s.Inline(relay.S1); ok {
		l.port = p.site.Port(link, p.Missed)
	}
	if capture := p.site.Capture; capture != nil {
		c.Tap = capture.S1AP
	}
	var err error
	l.Link, err = s1ap.Open(c)
	return l, err
}

func (l *mmeLink) run(ctx context.Context) {
	l.told = l.pool.Join(l.Indicate)
	defer l.told.Leave()
	defer close(l.answers)
	go func() {
		for answer := range l.answers {
			answer()
		}
	}()
	l.Run(relay.Lend(ctx, l.port), l)
}

// Up implements s1ap.Handler.
func (l *mmeLink) Up(string) {
	l.told.Up()
	l.pool.setFault(l, nil)
}

// Down implements s1ap.Handler.
func (l *mmeLink) Down(reason error) {
	l.told.Down(errors.Is(reason, sctp.ErrDead))
	l.pool.setFault(l, reason)
}

// Mismatch implements s1ap.Handler.
func (l *mmeLink) Mismatch(difference error) {
	l.pool.Recorder.Set(report.IdentityMismatch, l.object(), difference)
}

// Request implements s1ap.Handler. The link reads on while a reply waits, so a
// burst of requests shares one sync.
func (l *mmeLink) Request(r *s1ap.Request) {
	l.told.Spoke()
	var reply Reply
	if enb := l.pool.ENB; r.Write != nil {
		reply = enb.Write(r.Write, l.name, r.Arrived)
	} else {
		reply = enb.Kill(r.Kill, l.name, r.Arrived)
	}
	if reply != nil {
		l.answers <- func() { r.Answer(reply()) }
	}
}

func (l *mmeLink) object() string { return "MME " + l.name }

func (l *mmeLink) report() report.Link {
	s := l.Stats()
	r := report.Link{
		Technology: report.LTE, Name: l.name, Peer: s.MME, Up: l.fault == nil, Since: l.since,
		Connects: s.Connects, Malformed: s.Malformed, Tolerated: s.Tolerated,
	}
	if l.fault != nil {
		r.Reason = l.fault.Error()
	}
	return r
}
