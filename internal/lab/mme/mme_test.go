package mme

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

var (
	identity = cbs.ENB{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, ID: 411}
	cells    = []s1ap.Cell{{ECGI: identity.Cell(1), TAC: 1}}
	flood    = cbs.Reference{ID: 4371, Serial: 0x3000}
)

// obliging is an eNB that reports every request as carried out.
type obliging struct{ *s1ap.Link }

func (o obliging) Up(string)             { o.Indicate(s1ap.RestartIndications(identity, cells)[0]) }
func (obliging) Down(error)              {}
func (obliging) Mismatch(error)          {}
func (obliging) Request(r *s1ap.Request) { r.Answer(s1ap.WarningArea{}.Report(cells, []uint16{3})) }

// start joins an MME and a real link over loopback.
func start(t *testing.T, o Options) (context.Context, *MME, *ENB) {
	t.Helper()
	o.SCTP.Transport = sctp.UDP
	m, err := Listen("127.0.0.1:0", o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	link, err := s1ap.Open(s1ap.Config{
		MME:   s1ap.Endpoint{Address: m.Addr().String(), Transport: "udp", UDPPort: m.Addr().Port()},
		Setup: s1ap.S1SetupRequest{ENB: identity, TAs: s1ap.SupportedTAs(cells), PagingCycle: 128},
	})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience)
	var running sync.WaitGroup
	running.Go(func() { link.Run(ctx, obliging{link}) })
	t.Cleanup(func() { cancel(); running.Wait() })
	e, err := m.Accept(ctx)
	if err != nil {
		t.Fatal(err)
	}
	return ctx, m, e
}

func TestAnswersAndIndicationsAreKeptApart(t *testing.T) {
	ctx, _, e := start(t, Options{Name: "mme-a"})
	if e.Setup.ENB != identity {
		t.Errorf("the eNB is %v", e.Setup.ENB)
	}
	if r, err := e.Write(ctx, &s1ap.WriteReplaceWarningRequest{Reference: flood}); err != nil || len(r.Completed.Cells) != 1 {
		t.Fatalf("write: %#v, %v", r, err)
	}
	if r, err := e.Kill(ctx, &s1ap.KillRequest{Reference: flood}); err != nil || r.Cancelled.Cells[0].Broadcasts != 3 {
		t.Fatalf("kill: %#v, %v", r, err)
	}
	m, err := e.Indication(ctx)
	if _, ok := m.(*s1ap.PWSRestartIndication); !ok {
		t.Fatalf("indication: %#v, %v", m, err)
	}
	m, err = e.AskRaw(ctx, []byte{0xff})
	if refusal, ok := m.(*s1ap.ErrorIndication); !ok || refusal.Cause != s1ap.TransferSyntaxError {
		t.Fatalf("noise: %#v, %v", m, err)
	}
}

func TestAnotherRequestsAnswerIsNoSuccess(t *testing.T) {
	ctx, _, e := start(t, Options{})
	if err := e.Send(&s1ap.KillRequest{}); err != nil {
		t.Fatal(err)
	}
	if _, err := e.Kill(ctx, &s1ap.KillRequest{Reference: flood}); err == nil || !strings.Contains(err.Error(), "another request") {
		t.Errorf("got %v", err)
	}
}

func TestARefusedENBIsNotAccepted(t *testing.T) {
	var attempts atomic.Int32
	start(t, Options{Setup: func(r *s1ap.S1SetupRequest) s1ap.Message {
		if attempts.Add(1) == 1 {
			return &s1ap.S1SetupFailure{Cause: s1ap.UnknownPLMN}
		}
		return Welcome("", r)
	}})
	if attempts.Load() < 2 {
		t.Error("accepted at the first attempt")
	}
}

func TestAnAbortedENBComesBack(t *testing.T) {
	ctx, m, e := start(t, Options{})
	e.Abort()
	if _, err := e.Answer(ctx); err == nil || errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("after the abort: %v", err)
	}
	again, err := m.Accept(ctx)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := again.Kill(ctx, &s1ap.KillRequest{Reference: flood}); err != nil {
		t.Error(err)
	}
}
