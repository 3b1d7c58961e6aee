package session

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/scenario"
	"github.com/tocsin/tocsin/internal/lab/screen"
)

// ConnectBSC opens the link to the BSC, unless it is open.
func (s *Session) ConnectBSC(ctx context.Context, out io.Writer) (err error) {
	if s.bsc != nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	options := cbc.Options{Dialect: s.Peers.Dialect, TLS: s.Peers.TLS}
	if s.Peers.CBC == "" {
		if s.bsc, err = cbc.Dial(ctx, s.Peers.BSC, options); err != nil {
			return fmt.Errorf("no BSC at %s: %w; start one, or name it with --bsc", s.Peers.BSC, err)
		}
		return nil
	}
	if s.listener == nil {
		if s.listener, err = cbc.Listen(s.Peers.CBC, options); err != nil {
			return err
		}
	}
	fmt.Fprintf(out, "Waiting on %v for a BSC\n", s.listener.Addr())
	if s.bsc, err = s.listener.Accept(ctx); err != nil {
		return s.late(err, "no BSC connected to %s", s.Peers.CBC)
	}
	return nil
}

func (s *Session) dropBSC() {
	if s.bsc != nil {
		s.bsc.Close()
		s.bsc = nil
	}
}

// AskBSC sends a request and prints the answer. A refusal in any cell comes back
// with an error that is scenario.ErrUnmet.
func (s *Session) AskBSC(ctx context.Context, out io.Writer, request cbsp.Message, summary string) (cbsp.Message, error) {
	if _, err := s.Peers.Dialect.Encode(request); err != nil {
		return nil, err
	}
	if err := s.ConnectBSC(ctx, out); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, s.Peers.Timeout)
	defer cancel()
	fmt.Fprintf(out, "CBC → %v%s\n", request.Type(), spaced(summary))
	answer, err := s.bsc.Ask(ctx, request)
	if err != nil {
		s.dropBSC()
		return nil, s.late(err, "the BSC did not answer %v", request.Type())
	}
	printCBSP(out, answer)
	if old, ok := counted(request); ok {
		for _, c := range cbc.Outcome(answer).Completed {
			s.noteCount(handset.GSM, old, c.Count)
		}
	}
	if cbc.Refusal(answer) != nil {
		if kill, ok := answer.(*cbsp.KillFailure); ok && !slices.ContainsFunc(kill.Failures, mayHaveIt) {
			return answer, fmt.Errorf("the BSC answered %v: %w", answer.Type(), ErrNoSuchMessage)
		}
		return answer, scenario.Unmet("the BSC answered %v", answer.Type())
	}
	if answer.Type() != request.Type()+1 { // each COMPLETE follows its request in TS 48.049 8.2.2
		return answer, fmt.Errorf("the BSC answered %v with %v", request.Type(), answer.Type())
	}
	return answer, nil
}

func mayHaveIt(f cbsp.CellFailure) bool { return f.Cause != cbsp.MessageReferenceNotIdentified }

func spaced(s string) string {
	if s == "" {
		return ""
	}
	return " " + s
}

// counted is the message whose count the answer to a request gives.
func counted(request cbsp.Message) (r cbs.Reference, ok bool) {
	switch m := request.(type) {
	case *cbsp.Kill:
		return cbs.Reference{ID: m.ID, Serial: m.OldSerial}, true
	case *cbsp.MessageStatusQuery:
		return cbs.Reference{ID: m.ID, Serial: m.OldSerial}, true
	default:
		return r, false
	}
}

// WatchBSC prints the next RESTART or FAILURE.
func (s *Session) WatchBSC(ctx context.Context, out io.Writer) error {
	if err := s.ConnectBSC(ctx, out); err != nil {
		return err
	}
	m, err := s.bsc.Indication(ctx)
	if err == nil {
		printCBSP(out, m)
	} else if ctx.Err() == nil {
		s.dropBSC()
	}
	return err
}

func printCBSP(out io.Writer, m cbsp.Message) {
	kind := map[bool]string{false: "CBS messages", true: "emergency messages"}
	detail := ""
	switch m := m.(type) {
	case *cbsp.ErrorIndication:
		detail = m.Cause.String()
	case *cbsp.Failure:
		detail = "for " + kind[m.Emergency]
	case *cbsp.Restart:
		detail = "for " + kind[m.Emergency] + map[bool]string{false: ", data available", true: ", data lost"}[m.DataLost]
	}
	fmt.Fprintf(out, "CBC ← %v%s\n", m.Type(), spaced(detail))

	outcome := cbc.Outcome(m)
	listed := map[cbsp.CellID]bool{}
	line := func(cell cbsp.CellID, what string) {
		listed[cell] = true
		fmt.Fprintf(out, "      %v: %s\n", cell, what)
	}
	for _, c := range outcome.Completed {
		count := screen.Count(int(c.Count), "broadcast")
		switch c.Info {
		case cbsp.CountOverflow:
			count = "over " + count
		case cbsp.CountUnknown:
			count = "count unknown"
		}
		line(c.Cell, count)
	}
	for _, c := range outcome.Loading {
		line(c.Cell, fmt.Sprintf("load %d%%, background %d%%", c.Load, c.Background))
	}
	for _, c := range outcome.Failures {
		line(c.Cell, c.Cause.String())
	}
	for _, cell := range outcome.Cells {
		if !listed[cell] {
			line(cell, "ok")
		}
	}
}
