// Package airlog records a radio's GSMTAP with the time of each datagram, for tests
// and measurements that need more than a handset shows.
package airlog

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// Datagram is one block or message on air.
type Datagram struct {
	gsmtap.Header
	At      time.Time
	Payload []byte
	Octets  []byte // the whole datagram
}

// Starts reports which message's page a CBCH block is the first of, if any.
func (d Datagram) Starts() (r cbs.Reference, ok bool) {
	const firstBlock, lastBlockBit = 0x20, 0x10
	if d.Channel != gsmtap.CBCH || len(d.Payload) < 5 || d.Payload[0]&^lastBlockBit != firstBlock {
		return r, false
	}
	return cbs.Reference{
		Serial: cbs.SerialNumber(binary.BigEndian.Uint16(d.Payload[1:])),
		ID:     cbs.MessageID(binary.BigEndian.Uint16(d.Payload[3:])),
	}, true
}

// StartOf matches the first block of each page of a message.
func StartOf(want cbs.Reference) func(Datagram) bool {
	return func(d Datagram) bool {
		r, ok := d.Starts()
		return ok && r == want
	}
}

// Log is a recording. It grows for as long as it is open.
type Log struct {
	conn  *net.UDPConn
	ended chan struct{}

	mu        sync.Mutex
	datagrams []Datagram
	grown     chan struct{} // closed and replaced after each datagram
}

// Record starts to record a UDP address or a multicast group.
func Record(address string) (*Log, error) {
	conn, err := session.ListenGSMTAP(address)
	if err != nil {
		return nil, err
	}
	l := &Log{conn: conn, ended: make(chan struct{}), grown: make(chan struct{})}
	go l.record()
	return l, nil
}

func (l *Log) record() {
	defer close(l.ended)
	buffer := make([]byte, session.MaxDatagram)
	for {
		n, err := l.conn.Read(buffer)
		if err != nil {
			return
		}
		d := Datagram{At: time.Now(), Octets: bytes.Clone(buffer[:n])}
		if d.Header, d.Payload, err = gsmtap.Parse(d.Octets); err != nil {
			continue
		}
		l.mu.Lock()
		l.datagrams = append(l.datagrams, d)
		close(l.grown)
		l.grown = make(chan struct{})
		l.mu.Unlock()
	}
}

// Address is what is being recorded.
func (l *Log) Address() string { return l.conn.LocalAddr().String() }

// Close ends the recording.
func (l *Log) Close() {
	l.conn.Close()
	<-l.ended
}

// Since returns what has come from the given time on.
func (l *Log) Since(from time.Time) []Datagram {
	l.mu.Lock()
	defer l.mu.Unlock()
	i, _ := slices.BinarySearchFunc(l.datagrams, from, func(d Datagram, from time.Time) int { return d.At.Compare(from) })
	return slices.Clip(l.datagrams[i:])
}

// Await shows match each datagram from the given time on, once and in order, and
// returns the first that it accepts.
func (l *Log) Await(ctx context.Context, from time.Time, match func(Datagram) bool) (Datagram, error) {
	for seen := 0; ; {
		l.mu.Lock()
		grown := l.grown
		l.mu.Unlock()
		fresh := l.Since(from)[seen:]
		if i := slices.IndexFunc(fresh, match); i >= 0 {
			return fresh[i], nil
		}
		seen += len(fresh)
		select {
		case <-grown:
		case <-ctx.Done():
			return Datagram{}, fmt.Errorf("not among %d datagrams on air: %w", seen, ctx.Err())
		}
	}
}
