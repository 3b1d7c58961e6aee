package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/iubc"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/sabp"
)

// UsualArea is the service area of the example configuration.
var UsualArea = cbs.SAI{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, LAC: 23, SAC: 1}

// rnc is the link to an RNC or an HNB, and what listens for one.
type rnc struct {
	conn    *iubc.Conn
	area    cbs.SAI
	gateway *iubc.Gateway
	reports *net.TCPListener
}

func (r *rnc) drop() {
	if r.conn != nil {
		r.conn.Close()
		r.conn = nil
	}
}

func (r *rnc) close() {
	r.drop()
	if r.gateway != nil {
		r.gateway.Close()
	}
	if r.reports != nil {
		r.reports.Close()
	}
	*r = rnc{}
}

// ConnectRNC opens the link to the RNC or HNB, unless it is open. It returns the
// service area to use if none is named, as SABP cannot say "all cells".
func (s *Session) ConnectRNC(ctx context.Context, out io.Writer) (_ cbs.SAI, err error) {
	r := &s.rnc
	if r.conn != nil {
		return r.area, nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	if s.Peers.Gateway != "" {
		err = s.awaitHNB(ctx, out)
		return r.area, err
	}
	if r.conn, err = iubc.Dial(ctx, s.Peers.RNC); err != nil {
		err = fmt.Errorf("no RNC at %s: %w; start one, or name it with --rnc", s.Peers.RNC, err)
	}
	r.area = UsualArea
	return r.area, err
}

func (s *Session) awaitHNB(ctx context.Context, out io.Writer) (err error) {
	r, p := &s.rnc, &s.Peers
	if r.gateway == nil {
		if r.gateway, err = iubc.Listen(p.Gateway, sctp.Options{Transport: p.Transport, UDPPort: p.UDPPort, Allow: allow.New(p.Allow)}); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "Waiting on %v for an HNB\n", r.gateway.Addr())
	hnb, err := r.gateway.Accept(ctx)
	if err != nil {
		return s.late(err, "no HNB registered at %s", p.Gateway)
	}
	fmt.Fprintf(out, "The HNB %q has registered, with the service area %v\n", hnb.Identity, hnb.Area)
	r.conn, r.area = hnb.Conn, hnb.Area
	return nil
}

// AskRNC sends a request over the link that ConnectRNC opened, and prints the answer.
// A refusal in any area comes back with an error that is scenario.ErrUnmet.
func (s *Session) AskRNC(ctx context.Context, out io.Writer, request sabp.Request, summary string) (sabp.Outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	fmt.Fprintf(out, "CBC → %v%s\n", request, spaced(summary))
	answer, err := s.rnc.conn.Ask(ctx, request)
	if err != nil {
		s.rnc.drop()
		return sabp.Outcome{}, s.late(err, "the RNC did not answer %v", request)
	}
	printSABP(out, answer)
	reply, ok := answer.(*sabp.Reply)
	if !ok {
		return sabp.Outcome{}, scenario.Unmet("the RNC answered %v", answer)
	}
	if _, ofOldVersion := request.(*sabp.WriteReplace); !ofOldVersion {
		for _, c := range reply.Completed {
			s.noteCount(handset.UMTS, reply.Reference, c.Count)
		}
	}
	switch _, isKill := request.(*sabp.Kill); {
	case len(reply.Failures) == 0:
	case isKill && !slices.ContainsFunc(reply.Failures, func(f sabp.AreaFailure) bool { return f.Cause != sabp.MessageNotIdentified }):
		err = fmt.Errorf("the RNC answered %v: %w", answer, ErrNoSuchMessage)
	default:
		err = scenario.Unmet("the RNC answered %v", answer)
	}
	return reply.Outcome, err
}

// ListenForRNC prepares for WatchRNC.
func (s *Session) ListenForRNC(ctx context.Context, out io.Writer) error {
	if s.Peers.Reports == "" {
		_, err := s.ConnectRNC(ctx, out)
		return err
	}
	if s.rnc.reports == nil {
		l, err := net.Listen("tcp", s.Peers.Reports)
		if err != nil {
			return err
		}
		s.rnc.reports = l.(*net.TCPListener)
		fmt.Fprintf(out, "Waiting on %v for an RNC\n", l.Addr())
	}
	return nil
}

// WatchRNC prints the next RESTART or FAILURE. An RNC that connects to report does
// so anew each time.
func (s *Session) WatchRNC(ctx context.Context, out io.Writer) (err error) {
	for r := &s.rnc; ; r.drop() {
		if r.conn == nil {
			if r.conn, err = iubc.Accept(ctx, r.reports); err != nil {
				return err
			}
		}
		switch m, err := r.conn.Indication(ctx); {
		case err == nil:
			printSABP(out, m)
			return nil
		case ctx.Err() != nil:
			return err
		case r.reports == nil || !errors.Is(err, io.EOF):
			r.drop()
			return err
		}
	}
}

func printSABP(out io.Writer, m sabp.Message) {
	var detail string
	var o sabp.Outcome
	var plain []cbs.SAI
	switch m := m.(type) {
	case *sabp.Reply:
		detail, o, plain = spaced(m.Diagnostics.String()), m.Outcome, m.Reset
	case *sabp.ErrorIndication:
		if detail = spaced(m.Diagnostics.String()); m.Cause != nil {
			detail = " " + m.Cause.String() + detail
		}
	case *sabp.Restart:
		detail, plain = map[bool]string{false: ", data lost", true: ", data available"}[m.DataAvailable], m.Areas
	case *sabp.Failure:
		plain = m.Areas
	}
	fmt.Fprintf(out, "CBC ← %v%s\n", m, detail)

	for _, c := range o.Completed {
		count := screen.Count(int(c.Count), "broadcast")
		switch c.Info {
		case sabp.CountOverflow:
			count = "over " + count
		case sabp.CountUnknown:
			count = "count unknown"
		}
		fmt.Fprintf(out, "      %v: %s\n", c.Area, count)
	}
	for _, c := range o.Loading {
		fmt.Fprintf(out, "      %v: %d bit/s free\n", c.Area, c.Free)
	}
	for _, c := range o.Failures {
		fmt.Fprintf(out, "      %v: %v\n", c.Area, c.Cause)
	}
	for _, area := range plain {
		fmt.Fprintf(out, "      %v\n", area)
	}
}
