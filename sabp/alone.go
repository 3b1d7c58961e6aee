package sabp

import (
	"context"
	"fmt"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/peer"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

// registerTimeout is how long the gateway has to answer. It may have to verify the
// HNB's identity and location with other nodes first.
const registerTimeout = 30 * time.Second

// alone is an Iuh link on which the agent is the whole HNB.
type alone struct {
	*IuhLink
	redial, retry backoff.Backoff

	dismissed error // why the gateway will not have the HNB
	wait      time.Duration
}

func (l *IuhLink) registration() *hnbap.Register {
	c := &l.config
	return &hnbap.Register{
		Identity: c.Identity, Area: cbs.SAI{PLMN: c.Area.PLMN, LAC: c.Area.LAC, SAC: c.CallSAC},
		Cell: c.Cell, RAC: c.RAC, BroadcastSAC: &c.Area.SAC, Access: hnbap.Open,
	}
}

func (l *IuhLink) runAlone(ctx context.Context) {
	h := alone{
		IuhLink: l,
		redial:  backoff.Backoff{Min: 200 * time.Millisecond, Max: 5 * time.Second},
		retry:   backoff.Backoff{Min: time.Second, Max: 30 * time.Second},
	}
	for {
		why, wait := h.serve(ctx), h.redial.Next()
		if ctx.Err() != nil {
			return
		}
		if h.dismissed != nil {
			why, wait, h.dismissed = h.dismissed, max(h.wait, h.retry.Next()), nil // TS 25.469 8.2.3
		}
		l.goDown(why)
		if !backoff.Sleep(ctx, wait) {
			return
		}
	}
}

// serve sees one association through, and returns why it ended.
func (h *alone) serve(ctx context.Context) error {
	conn, err := h.dial(ctx)
	if err != nil {
		return err
	}
	gateway := peer.New(context.WithoutCancel(ctx), conn, peer.Options{
		Name: "the gateway", Link: "the association", Patience: h.config.DeadAfter, MaxQueued: 2 * sctp.MaxMessage, Log: h.log,
	})
	a := &association{conn.LocalAddr(), conn.RemoteAddr(), func(m sctp.Message) bool { return m.Data == nil || gateway.Post(m) }}
	defer context.AfterFunc(ctx, func() {
		h.leave(a)
		gateway.End(nil)
	})()

	unanswered := time.AfterFunc(registerTimeout, func() {
		gateway.End(fmt.Errorf("the gateway did not answer the registration within %v", registerTimeout))
	})
	defer unanswered.Stop()
	h.sendHNBAP(a, h.registration())

	// RUA and the rest concern handsets, and this HNB has none.
	for h.dismissed == nil {
		in, ok := gateway.Read()
		if !ok {
			break
		}
		switch in.PPID {
		case hnbap.SABPPPID:
			h.request(a, in, a.post)
		case hnbap.PPID:
			h.manage(a, in, unanswered)
		}
		gateway.AwaitRoom()
	}
	return gateway.Close(nil)
}

func (h *alone) manage(a *association, in sctp.Message, unanswered *time.Timer) {
	h.tap(a.remote, a.local, in)
	m, fault := hnbap.Decode(in.Data)
	if fault != nil {
		h.locked(func() { h.status.Malformed++ })
		h.log.WithError(fault).Warn("did not understand an HNBAP message")
		if fault.Reply != nil {
			h.sendHNBAP(a, fault.Reply)
		}
	}
	// The kind of outcome counts, whatever its IEs are like: broadcasts need none of them.
	switch m := m.(type) {
	case *hnbap.Accept:
		unanswered.Stop()
		h.redial.Reset()
		h.retry.Reset()
		h.goUp(a)
	case *hnbap.ErrorIndication:
		h.log.WithField("cause", m.Cause.String()).Warn("the gateway sent ERROR INDICATION")
	default:
		h.wait, h.dismissed = dismissal(m)
	}
}

// leave tells the CBC to hold its writes, and then the gateway that the HNB is gone.
func (h *alone) leave(a *association) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.registered == a {
		h.registered = nil
		h.send(a, &Failure{[]cbs.SAI{h.config.Area}})
		h.sendHNBAP(a, &hnbap.Deregister{Cause: hnbap.Normal})
	}
}

func (h *alone) sendHNBAP(a *association, m hnbap.Message) {
	octets, _ := hnbap.Encode(m) // NewIuhLink has checked the only values that vary
	a.post(h.outgoing(a, hnbap.PPID, octets))
}
