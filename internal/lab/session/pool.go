package session

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
	"github.com/tocsin/tocsin/internal/transport/allow"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/wire/text"
	"github.com/tocsin/tocsin/s1ap"
)

// member is one MME of the pool.
type member struct {
	*mme.MME
	name  string
	where string
	enb   *mme.ENB
}

// OpenPool makes every MME listen.
func (s *Session) OpenPool() error {
	for i := len(s.pool); i < len(s.Peers.MMEs); i++ {
		options := sctp.Options{Transport: s.Peers.Transport, Allow: allow.New(s.Peers.Allow)}
		m := &member{name: fmt.Sprint("MME ", i+1), where: fmt.Sprintf("%s (transport %s)", s.Peers.MMEs[i], options.Transport)}
		if options.Transport == sctp.UDP && s.Peers.UDPPort != 0 {
			options.UDPPort = s.Peers.UDPPort + uint16(i)
			m.where = fmt.Sprintf("%s (SCTP over UDP port %d)", s.Peers.MMEs[i], options.UDPPort)
		}
		var err error
		if m.MME, err = mme.Listen(s.Peers.MMEs[i], mme.Options{SCTP: options, Name: "tocsin-lab " + m.name}); err != nil {
			return fmt.Errorf("%s cannot listen on %s: %w", m.name, m.where, err)
		}
		s.pool = append(s.pool, m)
	}
	return nil
}

// AwaitENB waits until the eNB has set up with the given MMEs, which count from 1.
// None means all.
func (s *Session) AwaitENB(ctx context.Context, out io.Writer, via []int) error {
	_, err := s.members(ctx, out, via)
	return err
}

func (s *Session) members(ctx context.Context, out io.Writer, via []int) ([]*member, error) {
	if err := s.OpenPool(); err != nil {
		return nil, err
	}
	var chosen []*member
	for _, n := range via {
		if n < 1 || n > len(s.pool) {
			return nil, fmt.Errorf("--via %d: the pool has %s; each --mme adds one", n, screen.Count(len(s.pool), "MME"))
		}
		chosen = append(chosen, s.pool[n-1])
	}
	if chosen == nil {
		chosen = s.pool
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	for _, m := range chosen {
		if m.enb != nil && m.enb.Err() == nil {
			continue
		}
		fmt.Fprintf(out, "%s waits for an eNB on %s\n", m.name, m.where)
		var err error
		if m.enb, err = m.Accept(ctx); err != nil {
			return nil, s.late(err, "no eNB set up with %s on %s", m.name, m.where)
		}
		fmt.Fprintf(out, "%s ← S1 SETUP REQUEST from %v%s\n", m.name, m.enb.Setup.ENB, spaced(text.Printable(m.enb.Setup.Name)))
	}
	return chosen, nil
}

// AskENB sends a request from each of the given MMEs in turn, as a pool does, and
// prints the answers. The error is scenario.ErrUnmet if the eNB refused it or if
// no answer names a cell.
func (s *Session) AskENB(ctx context.Context, out io.Writer, via []int, request s1ap.Message, summary string) error {
	if _, err := s1ap.Encode(request); err != nil {
		return err
	}
	members, err := s.members(ctx, out, via)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	asked, done := s1ap.HeaderOf(request), false
	for _, m := range members {
		fmt.Fprintf(out, "%s → %v%s\n", m.name, asked, spaced(summary))
		answer, err := m.enb.Ask(ctx, request)
		if err != nil {
			m.enb.Abort() // a late answer would pass for the next request's
			return s.late(err, "the eNB did not answer %s", m.name)
		}
		fmt.Fprintf(out, "%s ← %v\n", m.name, s1ap.HeaderOf(answer))
		if e, ok := answer.(*s1ap.ErrorIndication); ok {
			fmt.Fprintf(out, "        %v %v\n", e.Cause, e.Diagnostics.IEs)
			return scenario.Unmet("the eNB refused the request")
		}
		if s1ap.HeaderOf(answer).Procedure != asked.Procedure || referenceOf(answer) != referenceOf(request) {
			return errors.New("the eNB's answer is not to this request")
		}
		done = s.printAnswer(out, answer) || done
	}
	switch kill, isKill := request.(*s1ap.KillRequest); {
	case done:
		return nil
	case isKill && !kill.All: // TS 36.413 8.12.2.2
		return fmt.Errorf("the eNB's answer names no cell: %w", ErrNoSuchMessage)
	default:
		return scenario.Unmet("the eNB's answer names no cell")
	}
}

func referenceOf(m s1ap.Message) cbs.Reference {
	switch m := m.(type) {
	case *s1ap.WriteReplaceWarningRequest:
		return m.Reference
	case *s1ap.WriteReplaceWarningResponse:
		return m.Reference
	case *s1ap.KillRequest:
		return m.Reference
	case *s1ap.KillResponse:
		return m.Reference
	default:
		return cbs.Reference{}
	}
}

// printAnswer reports whether the request had an effect.
func (s *Session) printAnswer(out io.Writer, answer s1ap.Message) bool {
	switch m := answer.(type) {
	case *s1ap.WriteReplaceWarningResponse:
		return printArea(out, m.Completed, "on air in no cell", func(s1ap.CellReport) string { return "ok" })
	case *s1ap.KillResponse:
		return printArea(out, m.Cancelled, "nothing left to cancel", func(c s1ap.CellReport) string {
			if s.noteCount(handset.LTE, m.Reference, c.Broadcasts); c.Broadcasts == 0 {
				return "cancelled, count unknown" // TS 36.413 9.2.1.71
			}
			return "cancelled after " + screen.Count(int(c.Broadcasts), "broadcast")
		})
	default:
		return true
	}
}

func printArea(out io.Writer, area s1ap.BroadcastArea, empty string, state func(s1ap.CellReport) string) (hasCell bool) {
	list := func(within string, cells []s1ap.CellReport) {
		for _, c := range cells {
			hasCell = true
			fmt.Fprintf(out, "        %v%s: %s\n", c.ECGI, within, state(c))
		}
	}
	list("", area.Cells)
	for _, a := range area.TAIs {
		list(fmt.Sprint(" in tracking area ", a.Area), a.Cells)
	}
	for _, a := range area.EmergencyAreas {
		list(fmt.Sprint(" in emergency area ", a.Area), a.Cells)
	}
	if !hasCell {
		fmt.Fprintf(out, "        %s\n", empty)
	}
	return hasCell
}

// WatchENB prints the next PWS Restart or PWS Failure Indication that any of the
// given MMEs gets.
func (s *Session) WatchENB(ctx context.Context, out io.Writer, via []int) error {
	const turn = 50 * time.Millisecond
	for ctx.Err() == nil {
		members, err := s.members(ctx, out, via)
		if err != nil {
			return err
		}
		for _, m := range members {
			ctx, cancel := context.WithTimeout(ctx, turn)
			indication, _ := m.enb.Indication(ctx) // members sees a lost association
			cancel()
			switch i := indication.(type) {
			case *s1ap.PWSRestartIndication:
				fmt.Fprintf(out, "%s ← %v for %v\n", m.name, s1ap.HeaderOf(i), i.Cells)
				return nil
			case *s1ap.PWSFailureIndication:
				fmt.Fprintf(out, "%s ← %v for %v\n", m.name, s1ap.HeaderOf(i), i.Cells)
				return nil
			}
		}
	}
	return ctx.Err()
}
