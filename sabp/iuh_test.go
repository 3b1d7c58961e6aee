package sabp

import (
	"bytes"
	"context"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/internal/wire/hnbap"
)

var overUDP = sctp.Options{Transport: sctp.UDP}

func hnbapVector(t *testing.T, name string) sctp.Message {
	return sctp.Message{PPID: hnbap.PPID, Data: vectors.Read(t, "../internal/wire/hnbap/testdata/hnbap.txt")["hnbap-"+name]}
}

func onIuh(t *testing.T, name string) sctp.Message {
	return sctp.Message{PPID: hnbap.SABPPPID, Data: vector(t, name)}
}

// rua stands for the traffic of calls.
var rua = sctp.Message{Stream: 1, PPID: 19, Data: []byte{0, 4, 0x40, 1, 0}}

func newHNB(t *testing.T) (*IuhLink, sctp.Listener) {
	gateway := sctptest.Listen(t, "127.0.0.1:0", overUDP)
	l, err := NewIuhLink(IuhConfig{
		Gateway: gateway.Addr().String(), Transport: "udp", UDPPort: gateway.Addr().Port(),
		Area: area(1), Identity: "tocsin", Cell: 0x1234567, RAC: 5, CallSAC: 100,
	})
	if err != nil {
		t.Fatal(err)
	}
	return l, gateway
}

func acceptHNB(t *testing.T, gateway sctp.Listener) sctp.Conn {
	t.Helper()
	c := sctptest.Accept(t, gateway)
	sctptest.Expect(t, c, hnbapVector(t, "register"))
	return c
}

func TestAnHNBRegistersServesAndLeaves(t *testing.T) {
	l, gateway := newHNB(t)
	h, stop := start(t, l.Run)
	c := acceptHNB(t, gateway)
	sctptest.Send(t, c, hnbapVector(t, "accept"))
	sctptest.Expect(t, c, onIuh(t, "restart-lost"))
	h.await(t, true, true)

	kill := &Kill{flood, areas(1)}
	sctptest.Send(t, c, sctp.Message{PPID: hnbap.SABPPPID, Data: encode(t, kill)})
	sctptest.Send(t, c, rua)
	sctptest.Send(t, c, onIuh(t, "error-syntax"))
	sctptest.Send(t, c, onIuh(t, "write"))
	sctptest.Send(t, c, sctp.Message{PPID: hnbap.PPID, Data: []byte{0xff}})
	sctptest.Expect(t, c, hnbapVector(t, "error"))
	fail(l, 1)
	sctptest.Expect(t, c, onIuh(t, "failure"))
	close(h.hold)
	sctptest.Expect(t, c, sctp.Message{PPID: hnbap.SABPPPID, Data: encode(t, kill.Reply(Outcome{Completed: []AreaCount{{Area: area(1)}}}))})
	sctptest.Expect(t, c, onIuh(t, "write-complete"))

	stop()
	sctptest.Expect(t, c, onIuh(t, "failure"))
	sctptest.Expect(t, c, hnbapVector(t, "deregister"))
}

func TestAnHNBWaitsAsLongAsItIsTold(t *testing.T) {
	t.Parallel()
	l, gateway := newHNB(t)
	h, _ := start(t, l.Run)
	overload, _ := hnbap.Encode(&hnbap.Reject{Cause: hnbap.Overload, Backoff: 2})
	c := acceptHNB(t, gateway)
	refused := time.Now()
	sctptest.Send(t, c, sctp.Message{PPID: hnbap.PPID, Data: overload})
	if s := h.await(t, false, false); !strings.Contains(s.Reason, "radioNetwork/overload") {
		t.Errorf("%+v", s)
	}
	c = acceptHNB(t, gateway)
	if waited := time.Since(refused); waited < 2*time.Second {
		t.Errorf("it registered again after %v", waited)
	}
	sctptest.Send(t, c, hnbapVector(t, "accept"))
	h.await(t, true, true)
	sctptest.Send(t, c, hnbapVector(t, "deregister"))
	h.await(t, false, false)
}

func TestInlineTheStackGetsAllButSABP(t *testing.T) {
	l, gateway := newHNB(t)
	port, err := relay.Open(relay.Spec{
		Kind: relay.Iuh, BroadcastSAC: 1, DeadAfter: patience,
		Listen: relay.Endpoint{Address: "127.0.0.1:0", Transport: sctp.UDP},
		Core:   relay.Endpoint{Address: gateway.Addr().String(), Transport: sctp.UDP, UDPPort: gateway.Addr().Port()},
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	h, _ := start(t, func(ctx context.Context, h Handler) { l.Run(relay.Lend(ctx, port), h) })
	stack := sctptest.Dial(t, port.Addr().String(), sctp.Options{Transport: sctp.UDP, UDPPort: port.Addr().Port()})
	register := func(sac *cbs.SAC) sctp.Message {
		m := l.registration()
		m.BroadcastSAC = sac
		octets, _ := hnbap.Encode(m)
		sctptest.Send(t, stack, sctp.Message{PPID: hnbap.PPID, Data: octets})
		return sctp.Message{PPID: hnbap.PPID, Data: octets}
	}
	pass := func(from, to sctp.Conn, m sctp.Message) {
		t.Helper()
		sctptest.Send(t, from, m)
		sctptest.Expect(t, to, m)
	}

	if bare := register(nil); bytes.Equal(bare.Data, hnbapVector(t, "register").Data) {
		t.Fatal("the stack named the SAC itself")
	}
	core := acceptHNB(t, gateway)
	pass(core, stack, hnbapVector(t, "accept"))
	sctptest.Expect(t, core, onIuh(t, "restart-lost"))
	if s := h.await(t, true, true); s.Mismatch != "" {
		t.Error(s.Mismatch)
	}
	sctptest.Send(t, core, onIuh(t, "write"))
	sctptest.Expect(t, core, onIuh(t, "write-complete"))
	pass(core, stack, rua)
	pass(stack, core, rua)
	pass(stack, core, hnbapVector(t, "deregister"))
	h.await(t, false, false)

	// A SAC of the stack's own stays, and is compared with ours.
	sctptest.Expect(t, core, register(new(cbs.SAC(2))))
	pass(core, stack, hnbapVector(t, "accept"))
	sctptest.Expect(t, core, onIuh(t, "restart-lost"))
	if s := h.await(t, true, true); !strings.Contains(s.Mismatch, "001-01-23-2") {
		t.Errorf("%+v", s)
	}
}
