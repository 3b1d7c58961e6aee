package mme

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"

	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

// maxUnread bounds the answers, and the indications, that wait to be read. Past
// it the oldest is dropped.
const maxUnread = 16384

// ENB is the association with one eNB. Its methods may be called at the same time.
type ENB struct {
	Setup *s1ap.S1SetupRequest // what it introduced itself with

	mme         *MME
	conn        sctp.Conn
	asking      sync.Mutex
	answers     chan []byte
	indications chan []byte

	ctx context.Context // ends with the association
	end context.CancelCauseFunc
}

func (m *MME) serve(conn sctp.Conn) {
	e := &ENB{mme: m, conn: conn, answers: make(chan []byte, maxUnread), indications: make(chan []byte, maxUnread)}
	e.ctx, e.end = context.WithCancelCause(context.Background())
	defer conn.Close()
	defer context.AfterFunc(m.ctx, func() { _ = conn.Close() })()
	for {
		in, err := conn.Read()
		if err != nil {
			e.end(fmt.Errorf("the association with the eNB has ended: %w", err))
			return
		}
		if tap := m.options.Tap; tap != nil {
			tap(false, conn.RemoteAddr(), conn.LocalAddr(), in)
		}
		if err := e.receive(in.Data); err != nil {
			e.end(err)
			return
		}
	}
}

const enbConfigurationUpdate = 29

func (e *ENB) receive(octets []byte) error {
	m, err := s1ap.Decode(octets)
	if fault, ok := errors.AsType[*s1ap.Error](err); ok && e.Setup == nil && fault.Reply() != nil {
		return e.Send(fault.Reply())
	}
	switch m := m.(type) {
	case *s1ap.S1SetupRequest:
		return e.setUp(m)
	case *s1ap.PWSRestartIndication, *s1ap.PWSFailureIndication:
		keepLatest(e.indications, octets)
	case *s1ap.Reset:
		return e.Send(&s1ap.ResetAcknowledge{Connections: m.Connections})
	case *s1ap.Other: // a full eNB's UEs go unserved
		if m.Kind != s1ap.Initiating {
			keepLatest(e.answers, octets)
		} else if m.Procedure == enbConfigurationUpdate {
			m.Kind, m.Value = s1ap.Successful, []byte{0, 0, 0} // no IEs
			return e.Send(m)
		}
	default:
		keepLatest(e.answers, octets)
	}
	return nil
}

func (e *ENB) setUp(request *s1ap.S1SetupRequest) error {
	answer := e.mme.options.Setup(request)
	if answer == nil {
		return nil
	}
	err := e.Send(answer)
	if _, accepted := answer.(*s1ap.S1SetupResponse); accepted && err == nil && e.Setup == nil {
		e.Setup = request
		keepLatest(e.mme.ready, e)
	}
	return err
}

// Send sends a message on stream 0, and waits for no answer.
func (e *ENB) Send(m s1ap.Message) error {
	octets, err := s1ap.Encode(m)
	if err != nil {
		return err
	}
	return e.SendRaw(sctp.Message{PPID: s1ap.PPID, Data: octets})
}

// SendRaw sends any octets on any stream, and waits for no answer.
func (e *ENB) SendRaw(m sctp.Message) error {
	if tap := e.mme.options.Tap; tap != nil {
		tap(true, e.conn.LocalAddr(), e.conn.RemoteAddr(), m)
	}
	return e.conn.Write(m)
}

// Answer waits for the next response or Error Indication.
func (e *ENB) Answer(ctx context.Context) (s1ap.Message, error) {
	return e.next(ctx, e.answers, "answer")
}

// Indication waits for the next *s1ap.PWSRestartIndication or
// *s1ap.PWSFailureIndication.
func (e *ENB) Indication(ctx context.Context) (s1ap.Message, error) {
	return e.next(ctx, e.indications, "PWS indication")
}

func (e *ENB) next(ctx context.Context, queue chan []byte, what string) (s1ap.Message, error) {
	var octets []byte
	var why error
	select {
	case octets = <-queue:
	case <-e.ctx.Done():
		why = e.Err()
	case <-ctx.Done():
		why = ctx.Err()
	}
	if why != nil {
		select {
		case octets = <-queue: // what has arrived comes first
		default:
			return nil, fmt.Errorf("no %s came: %w", what, why)
		}
	}
	m, err := s1ap.Decode(octets)
	if err != nil {
		return nil, fmt.Errorf("the eNB sent a faulty message: %w", err)
	}
	return m, nil
}

// Ask sends a message, and returns the next Answer.
func (e *ENB) Ask(ctx context.Context, m s1ap.Message) (s1ap.Message, error) {
	octets, err := s1ap.Encode(m)
	if err != nil {
		return nil, err
	}
	return e.AskRaw(ctx, octets)
}

// AskRaw sends any octets on stream 0, and returns the next Answer.
func (e *ENB) AskRaw(ctx context.Context, octets []byte) (s1ap.Message, error) {
	e.asking.Lock()
	defer e.asking.Unlock()
	if err := e.SendRaw(sctp.Message{PPID: s1ap.PPID, Data: octets}); err != nil {
		return nil, err
	}
	return e.Answer(ctx)
}

// Write asks for a warning. Any answer but its response is an error.
func (e *ENB) Write(ctx context.Context, r *s1ap.WriteReplaceWarningRequest) (*s1ap.WriteReplaceWarningResponse, error) {
	answer, err := e.Ask(ctx, r)
	if response, ok := answer.(*s1ap.WriteReplaceWarningResponse); ok && response.Reference == r.Reference {
		return response, nil
	}
	return nil, unexpected(answer, err)
}

// Kill asks for a warning to stop. Any answer but its response is an error.
func (e *ENB) Kill(ctx context.Context, r *s1ap.KillRequest) (*s1ap.KillResponse, error) {
	answer, err := e.Ask(ctx, r)
	if response, ok := answer.(*s1ap.KillResponse); ok && response.Reference == r.Reference {
		return response, nil
	}
	return nil, unexpected(answer, err)
}

func unexpected(answer s1ap.Message, err error) error {
	if err != nil {
		return err
	}
	if refusal, ok := answer.(*s1ap.ErrorIndication); ok {
		return fmt.Errorf("the eNB sent Error Indication: %v", refusal.Cause)
	}
	return fmt.Errorf("the eNB sent a %v that answers another request", s1ap.HeaderOf(answer))
}

// Addr is where the eNB connected from.
func (e *ENB) Addr() netip.AddrPort { return e.conn.RemoteAddr() }

// Done is closed when the association has ended, and Err then says why.
func (e *ENB) Done() <-chan struct{} { return e.ctx.Done() }

// Err is nil while the association lasts.
func (e *ENB) Err() error { return context.Cause(e.ctx) }

// Close shuts the association down in good order.
func (e *ENB) Close() error { return e.conn.Close() }

// Abort ends the association as a crashing MME's kernel would.
func (e *ENB) Abort() { e.conn.Abort() }
