// Package mme plays one MME on the bench: it accepts eNBs, answers their S1
// Setup, and sends them whatever it is told to.
package mme

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

// Options say how an MME behaves. The zero value accepts every eNB on loopback.
type Options struct {
	SCTP sctp.Options
	Name string

	// Setup, if set, answers each S1 Setup Request in place of Welcome. It may
	// return a *s1ap.S1SetupFailure, or nil to stay silent.
	Setup func(*s1ap.S1SetupRequest) s1ap.Message

	// Tap, if set, is shown every PDU, from several goroutines.
	Tap func(sent bool, from, to netip.AddrPort, m sctp.Message)
}

// MME listens for eNBs. It answers S1 Setup whether or not Accept is waiting.
type MME struct {
	options  Options
	listener sctp.Listener
	ready    chan *ENB

	ctx     context.Context
	stop    context.CancelCauseFunc
	running sync.WaitGroup
}

// maxReady bounds the eNBs that wait for Accept. Past it the oldest is forgotten.
const maxReady = 64

// Listen starts an MME at address, which is HOST:PORT.
func Listen(address string, o Options) (*MME, error) {
	m := &MME{options: o, ready: make(chan *ENB, maxReady)}
	if o.Setup == nil {
		if _, err := s1ap.Encode(Welcome(o.Name, new(s1ap.S1SetupRequest))); err != nil {
			return nil, err
		}
		m.options.Setup = func(r *s1ap.S1SetupRequest) s1ap.Message { return Welcome(o.Name, r) }
	}
	var err error
	if m.listener, err = sctp.Listen(address, o.SCTP); err != nil {
		return nil, err
	}
	m.ctx, m.stop = context.WithCancelCause(context.Background())
	m.running.Go(m.listen)
	return m, nil
}

// Welcome is the answer of an MME that serves the eNB's own PLMN.
func Welcome(name string, r *s1ap.S1SetupRequest) *s1ap.S1SetupResponse {
	served := s1ap.ServedGUMMEIs{PLMNs: []cbs.PLMN{r.ENB.PLMN}, Groups: []uint16{2}, Codes: []uint8{1}}
	return &s1ap.S1SetupResponse{Name: name, GUMMEIs: []s1ap.ServedGUMMEIs{served}, Capacity: 255}
}

func (m *MME) listen() {
	for {
		conn, err := m.listener.Accept()
		if err != nil {
			m.stop(err)
			return
		}
		m.running.Go(func() { m.serve(conn) })
	}
}

// Addr is the address listened on. For the udp transport without a UDPPort, its
// port is the UDP port too.
func (m *MME) Addr() netip.AddrPort { return m.listener.Addr() }

// Accept waits for an eNB that has completed S1 Setup and is still connected.
func (m *MME) Accept(ctx context.Context) (*ENB, error) {
	for {
		select {
		case e := <-m.ready:
			if e.Err() == nil {
				return e, nil
			}
		case <-m.ctx.Done():
			return nil, context.Cause(m.ctx)
		case <-ctx.Done():
			return nil, fmt.Errorf("no eNB completed S1 Setup with %v: %w", m.Addr(), ctx.Err())
		}
	}
}

// Close stops listening, and shuts down every association.
func (m *MME) Close() error {
	m.stop(net.ErrClosed)
	err := m.listener.Close()
	m.running.Wait()
	return err
}

// keepLatest adds item to a queue, and makes room by dropping the oldest.
func keepLatest[T any](queue chan T, item T) {
	for {
		select {
		case queue <- item:
			return
		default:
		}
		select {
		case <-queue:
		default:
		}
	}
}
