package session

import (
	"context"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// MaxDatagram has room for any UDP datagram.
const MaxDatagram = 1 << 16

// ListenGSMTAP binds a UDP address, or joins it if it is a multicast group, as
// OsmoBTS's is.
func ListenGSMTAP(address string) (*net.UDPConn, error) {
	at, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, fmt.Errorf("--gsmtap: %w", err)
	}
	var conn *net.UDPConn
	if at.IP.IsMulticast() {
		conn, err = net.ListenMulticastUDP("udp", nil, at)
	} else {
		conn, err = net.ListenUDP("udp", at)
	}
	if err != nil {
		return nil, fmt.Errorf("the handset cannot listen: %w; stop what has the port, or choose another with --gsmtap", err)
	}
	_ = conn.SetReadBuffer(4 << 20) // a small one only matters at high speed
	return conn, nil
}

// AirOptions say how to listen.
type AirOptions struct {
	Handset handset.Options
	// OnAlert is told of each alert that is no repeat, from another goroutine.
	OnAlert func(handset.Alert)
	// Forward gets a copy of every datagram.
	Forward *net.UDPAddr
}

// Air is a handset on each radio, listening in the background. There are several
// because one would drop on LTE what it had shown on GSM.
type Air struct {
	conn  *net.UDPConn
	ended chan struct{}

	mu      sync.Mutex
	radios  map[handset.Radio]*radio
	changed chan struct{} // closed and replaced after each datagram
}

type radio struct {
	handset *handset.Handset
	heard   map[part]*Reception
	fault   error // the first
	// The first cell heard is the radio's clock.
	clock    gsmtap.Header
	now      time.Duration
	lastBusy time.Duration
}

type part struct {
	cbs.Reference
	primary bool
}

// Reception is what a handset has heard of a primary notification or a text.
type Reception struct {
	First handset.Alert
	At    time.Time
	Times int // in the cell that gave the first
}

// ListenAir starts the handsets.
func ListenAir(address string, o AirOptions) (*Air, error) {
	conn, err := ListenGSMTAP(address)
	if err != nil {
		return nil, err
	}
	a := &Air{conn: conn, ended: make(chan struct{}), changed: make(chan struct{}), radios: map[handset.Radio]*radio{}}
	for _, r := range []handset.Radio{handset.GSM, handset.UMTS, handset.LTE} {
		o.Handset.Radio, o.Handset.Repeats = r, true
		a.radios[r] = &radio{handset: handset.New(o.Handset), heard: map[part]*Reception{}}
	}
	go a.listen(o)
	return a, nil
}

// Address is where the handsets listen.
func (a *Air) Address() string { return a.conn.LocalAddr().String() }

// Close stops listening.
func (a *Air) Close() {
	a.conn.Close()
	<-a.ended
}

func (a *Air) listen(o AirOptions) {
	defer close(a.ended)
	buffer := make([]byte, MaxDatagram)
	for {
		n, err := a.conn.Read(buffer)
		if err != nil {
			return
		}
		if o.Forward != nil {
			_, _ = a.conn.WriteToUDP(buffer[:n], o.Forward) // nobody need be there
		}
		for _, alert := range a.receive(buffer[:n]) {
			if !alert.Repeat && o.OnAlert != nil {
				o.OnAlert(alert)
			}
		}
	}
}

func (a *Air) receive(datagram []byte) []handset.Alert {
	header, _, err := gsmtap.Parse(datagram)
	if err != nil {
		return nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	r := a.radios[handset.GSM]
	if header.Channel == gsmtap.BCCH || header.Channel == gsmtap.PCCH {
		r = a.radios[handset.LTE]
	} else if header.Channel.IsUMTS() {
		r = a.radios[handset.UMTS]
	}
	r.tick(header)
	alerts, err := r.handset.Receive(datagram)
	if r.fault == nil {
		r.fault = err
	}
	for _, alert := range alerts {
		r.note(alert)
	}
	close(a.changed)
	a.changed = make(chan struct{})
	return alerts
}

// tick goes by the channels that a cell sends even when it is idle.
func (r *radio) tick(h gsmtap.Header) {
	switch {
	case h.Channel != gsmtap.CBCH && h.Channel != gsmtap.BCCH && h.Channel != gsmtap.FACH:
		return
	case r.clock.Channel == 0:
	case h.ARFCN != r.clock.ARFCN:
		return
	case h.Channel == gsmtap.CBCH:
		r.now += max(0, cbs.GSMDuration(int64(cbs.GSMFrame(h.Frame).Sub(cbs.GSMFrame(r.clock.Frame)))))
	default: // a UMTS frame is as long
		r.now += max(0, time.Duration(int32(h.Frame-r.clock.Frame))*cbs.LTEFrameDuration)
	}
	r.clock = h
}

func (r *radio) note(alert handset.Alert) {
	r.lastBusy = r.now
	key := part{alert.Reference, alert.Primary != nil}
	if r.heard[key] == nil {
		if len(r.heard) >= 8*maxSent {
			clear(r.heard)
		}
		r.heard[key] = &Reception{First: alert, At: time.Now()}
	}
	if got := r.heard[key]; got.First.Cell == alert.Cell {
		got.Times++
	}
}

func (a *Air) forget(m Sent) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, p := range m.parts() {
		delete(a.radios[m.Radio].heard, p)
	}
}

func (m Sent) parts() (parts []part) {
	if m.Primary {
		parts = append(parts, part{m.Reference, true})
	}
	if m.Text {
		parts = append(parts, part{m.Reference, false})
	}
	return parts
}

// wait calls done under the lock until it is true.
func (a *Air) wait(ctx context.Context, done func() bool) bool {
	for {
		a.mu.Lock()
		ok, changed := done(), a.changed
		a.mu.Unlock()
		if ok {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return false
		}
	}
}

// Await waits until each part of a message has come whole so many times, or ctx
// ends. It returns the parts that have come at all, the primary notification first.
func (a *Air) Await(ctx context.Context, m Sent, times int) (got []Reception, ok bool) {
	ok = a.wait(ctx, func() bool {
		all := true
		got = got[:0]
		for _, p := range m.parts() {
			r := a.radios[m.Radio].heard[p]
			if all = all && r != nil && r.Times >= times; r != nil {
				got = append(got, *r)
			}
		}
		return all
	})
	return got, ok
}

// AwaitQuiet waits until a radio, by its own frame numbers, has run for a span
// without delivering any message. A radio that has stopped is not quiet.
func (a *Air) AwaitQuiet(ctx context.Context, which handset.Radio, span time.Duration) bool {
	r := a.radios[which]
	a.mu.Lock()
	start := r.now
	a.mu.Unlock()
	return a.wait(ctx, func() bool { return r.now-max(start, r.lastBusy) >= span })
}

// Check reports what a radio has sent that no handset could read.
func (a *Air) Check(which handset.Radio) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.radios[which].fault
}
