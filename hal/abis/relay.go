package abis

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

const (
	maxLinks = 256 // one for each TRX
	// peerTimeout is how long a BTS may take to name itself, the BSC to accept a
	// connection, and either to take a frame.
	peerTimeout = 10 * time.Second
	// flushTimeout is how long the last commands get when Run ends.
	flushTimeout = time.Second
)

func (r *Radio) accept(ctx context.Context) {
	var links sync.WaitGroup
	defer links.Wait()
	places := make(chan struct{}, maxLinks)
	failed := func(err error) { r.config.Log.WithError(err).Error("cannot accept an RSL link") }
	for bts := range backoff.Accept(r.listener, failed) {
		log := r.config.Log.WithField("bts", bts.RemoteAddr().String())
		switch peer, _ := netip.ParseAddrPort(bts.RemoteAddr().String()); {
		case !r.allow.Admits(peer.Addr()):
			log.Warn("refused an RSL link: the address is not in the allow-list")
			bts.Close()
		case len(places) == maxLinks:
			log.Warnf("refused an RSL link: %d are open already", maxLinks)
			bts.Close()
		default:
			places <- struct{}{}
			links.Go(func() {
				r.relay(ctx, bts, log)
				<-places
			})
		}
	}
}

// relay joins a TRX to the BSC until either is lost, and then drops the other, so
// that each sees what it would have seen without the relay.
func (r *Radio) relay(ctx context.Context, bts net.Conn, log logrus.FieldLogger) {
	defer bts.Close()
	bsc, err := r.dial(ctx)
	if err != nil {
		log.WithError(err).Error("dropped an RSL link, as the BSC cannot be reached")
		return
	}
	defer bsc.Close()

	alive, end := context.WithCancelCause(ctx)
	defer end(nil)
	l := newLink(r, log, end)
	if !r.do(ctx, func() { r.links[l] = true }) {
		return
	}
	var parts sync.WaitGroup
	parts.Go(func() { end(r.pass(alive, peer{bts, "BTS"}, peer{bsc, "BSC"}, l.fromBTS)) })
	parts.Go(func() { end(r.pass(alive, peer{bsc, "BSC"}, peer{bts, "BTS"}, l.fromBSC)) })
	injected := make(chan struct{})
	parts.Go(func() {
		defer close(injected)
		end(l.inject(alive, peer{bts, "BTS"}))
	})

	<-alive.Done()
	r.do(ctx, func() { l.lost(context.Cause(alive)) })
	select {
	case <-injected:
	case <-time.After(flushTimeout):
	}
	bts.Close()
	bsc.Close()
	parts.Wait()
}

// peer is one side of a link.
type peer struct {
	conn net.Conn
	name string
}

// write may be called from two goroutines: a connection keeps each Write whole.
func (p peer) write(frame rsl.Frame) error {
	_ = p.conn.SetWriteDeadline(time.Now().Add(peerTimeout)) // Write reports a closed socket
	if _, err := p.conn.Write(frame); err != nil {
		return fmt.Errorf("writing to the %s: %w", p.name, err)
	}
	return nil
}

// pass copies the frames of one direction, except those that screen keeps back.
func (r *Radio) pass(ctx context.Context, from, to peer, screen func(rsl.Frame, time.Time) (pass bool)) error {
	stream := bufio.NewReaderSize(from.conn, 1<<10)
	var buf bytes.Buffer
	for {
		frame, err := rsl.ReadFrame(stream, &buf)
		if errors.Is(err, io.EOF) {
			return fmt.Errorf("the %s closed the RSL link", from.name)
		}
		if err != nil {
			return fmt.Errorf("reading from the %s: %w", from.name, err)
		}
		arrived := time.Now()
		var pass bool
		// A link that has ended may be forgotten already, and must not come back.
		if !r.do(ctx, func() { pass = ctx.Err() == nil && screen(frame, arrived) }) {
			return ctx.Err()
		}
		if pass {
			if err := to.write(frame); err != nil {
				return err
			}
		}
	}
}

// inject writes the driver's own frames, to the last.
func (l *link) inject(ctx context.Context, bts peer) error {
	for ctx.Err() == nil || len(l.queue) > 0 {
		select {
		case frame := <-l.queue:
			if err := bts.write(frame); err != nil {
				return err
			}
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
