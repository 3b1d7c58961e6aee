// Package inline tests the real binary between an eNB stack and its MME.
package inline

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/internal/transport/sctp/sctptest"
	"github.com/tocsin/tocsin/s1ap"
)

const (
	messages = 10000 // each way
	streams  = 6
	warnings = 50
)

var (
	enb     = cbs.ENB{PLMN: cbs.PLMN{0x00, 0xf1, 0x10}, ID: 411}
	restart = pdu(s1ap.RestartIndications(enb, []s1ap.Cell{{ECGI: enb.Cell(1), TAC: 1}})[0])
)

func pdu(m s1ap.Message) sctp.Message {
	octets, err := s1ap.Encode(m)
	if err != nil {
		panic(err)
	}
	return sctp.Message{PPID: s1ap.PPID, Data: octets}
}

// connect starts an agent, and takes a stack with the given identity through S1 Setup.
func connect(t *testing.T, identity cbs.ENB) (agent *rig.Agent, stack, core sctp.Conn) {
	t.Helper()
	s := newSite(t)
	agent = rigtest.Start(t, s.options)
	stack, core = s.join(identity)
	sctptest.Expect(t, core, restart)
	return agent, stack, core
}

// traffic is a mixture of what a busy cell and a broken one would send. No two
// messages are alike.
func traffic(seed uint64) (all []sctp.Message) {
	r := rand.New(rand.NewPCG(seed, 0))
	for i := range uint32(messages) {
		size := r.IntN(200)
		if r.IntN(500) == 0 {
			size = r.IntN(70000)
		}
		body := binary.BigEndian.AppendUint32(vectors.Pattern(size), i)
		other := func(procedure s1ap.Procedure, c s1ap.Criticality) sctp.Message {
			return pdu(&s1ap.Other{Header: s1ap.Header{Procedure: procedure, Criticality: c}, Value: body})
		}
		var m sctp.Message
		switch r.IntN(6) {
		case 0:
			m = other(10, s1ap.Ignore) // Paging
		case 1:
			m = other(9, s1ap.Reject) // Initial Context Setup
		case 2:
			m = other(14, s1ap.Reject) // a Reset that does not decode
		case 3:
			m = pdu(&s1ap.Reset{Cause: s1ap.OMIntervention, Connections: []s1ap.Connection{{MME: &i}}})
		case 4:
			m = pdu(&s1ap.ErrorIndication{Connection: s1ap.Connection{MME: &i}, Cause: s1ap.SemanticError})
		case 5:
			m = sctp.Message{PPID: r.Uint32N(3), Data: append([]byte{0xff}, body...)}
		}
		m.Stream = uint16(r.IntN(streams))
		all = append(all, m)
	}
	return all
}

// receive checks that what was sent arrives unchanged, and in order on each
// stream. So many responses to warning requests may come in between.
func receive(conn sctp.Conn, sent []sctp.Message, responses int, response func(s1ap.Message) error) error {
	var due [streams][]sctp.Message
	for _, m := range sent {
		due[m.Stream] = append(due[m.Stream], m)
	}
	for n := range len(sent) + responses {
		got, err := conn.Read()
		if err != nil {
			return fmt.Errorf("after %d messages: %w", n, err)
		}
		if next := due[got.Stream]; len(next) > 0 && next[0].PPID == got.PPID && bytes.Equal(next[0].Data, got.Data) {
			due[got.Stream] = next[1:]
			continue
		}
		m, err := s1ap.Decode(got.Data)
		if responses--; err != nil || responses < 0 || got.Stream != 0 {
			return fmt.Errorf("message %d, on stream %d, was not due: %.40x", n, got.Stream, got.Data)
		}
		if err := response(m); err != nil {
			return err
		}
	}
	return nil
}

// request is the nth of the warning requests, which write and kill by turns.
func request(n int) s1ap.Message {
	reference := cbs.Reference{ID: 4380, Serial: cbs.SerialNumber(n / 2 << 4)}
	if n%2 == 1 {
		return &s1ap.KillRequest{Reference: reference}
	}
	return &s1ap.WriteReplaceWarningRequest{Reference: reference, Period: 5, DCS: new(cbs.DCS(0x0f)), Contents: vectors.Text(), Concurrent: true}
}

// succeeded reports whether a response says that a request was carried out in the cell.
func succeeded(request, response s1ap.Message) bool {
	inCell := func(a s1ap.BroadcastArea) bool { return len(a.Cells) == 1 && a.Cells[0].ECGI == enb.Cell(1) }
	switch asked := request.(type) {
	case *s1ap.WriteReplaceWarningRequest:
		r, ok := response.(*s1ap.WriteReplaceWarningResponse)
		return ok && r.Reference == asked.Reference && inCell(r.Completed)
	case *s1ap.KillRequest:
		r, ok := response.(*s1ap.KillResponse)
		return ok && r.Reference == asked.Reference && inCell(r.Cancelled)
	}
	return false
}

func TestTrafficPassesWhileWarningsAreWrittenAndKilled(t *testing.T) {
	_, stack, core := connect(t, enb)
	uplink, downlink := traffic(1), traffic(2)
	send := func(conn sctp.Conn, all []sctp.Message, withRequests bool) error {
		const gap = messages / (2 * warnings)
		for i, m := range all {
			if withRequests && i%gap == 0 {
				if err := conn.Write(pdu(request(i / gap))); err != nil {
					return err
				}
			}
			if err := conn.Write(m); err != nil {
				return err
			}
		}
		return nil
	}

	g, failed := errgroup.WithContext(t.Context())
	context.AfterFunc(failed, func() { stack.Abort(); core.Abort() })
	g.Go(func() error { return send(stack, uplink, false) })
	g.Go(func() error { return send(core, downlink, true) })
	g.Go(func() error { return receive(stack, downlink, 0, nil) })
	g.Go(func() error {
		answered := 0
		return receive(core, uplink, 2*warnings, func(m s1ap.Message) error {
			if !succeeded(request(answered), m) {
				return fmt.Errorf("request %d was answered with %#v", answered, m)
			}
			answered++
			return nil
		})
	})
	if err := g.Wait(); err != nil {
		t.Fatal(err)
	}
}

func TestAnotherIdentityRaisesAnAlarmAndALostStackDropsTheMME(t *testing.T) {
	agent, stack, core := connect(t, cbs.ENB{PLMN: enb.PLMN, ID: 412})
	rigtest.Eventually(t, "the alarm", func() bool {
		alarms, _ := agent.Get(t.Context(), "/api/v1/alarms")
		return strings.Contains(string(alarms), "identity_mismatch") && strings.Contains(string(alarms), "macro eNB 412")
	})
	stack.Abort()
	sctptest.ExpectEnd(t, core, sctp.ErrAborted)
}
