package relay

import (
	"bufio"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/tocsin/tocsin/internal/transport/local"
	"github.com/tocsin/tocsin/internal/transport/peer"
)

// session is the agent's end of an attachment, in the relay's process or in another.
type session struct {
	events *mailbox
	order  func(frame) bool // never waits
	close  func()
	pings  bool // it ends unless the agent shows that it lives
}

func (a *attachment) session() *session {
	return &session{events: a.events, order: a.order, close: func() { a.detach(time.Now()) }}
}

// errNoRelay is the lack of any process to talk to, as against its refusal.
var errNoRelay = errors.New("no relay is running")

// greet opens a connection to a relay in another process.
func greet(stateDir string, h hello) (conn net.Conn, w welcome, err error) {
	if conn, err = net.Dial("unix", local.Name(service, stateDir)); err != nil {
		return nil, w, errNoRelay
	}
	if _, err = local.Trust(conn, stateDir); err == nil {
		h.Protocol = Protocol
		_ = conn.SetDeadline(time.Now().Add(absentAfter)) // Write reports a closed socket
		_, err = conn.Write(jsonFrame(frameHello, 0, h).append(nil))
	}
	if err == nil {
		w, err = readJSON[welcome](conn, frameWelcome)
	}
	switch {
	case err != nil:
		err = fmt.Errorf("%w that can be used: %w", errNoRelay, err)
	case w.Error != "":
		err = errors.New(w.Error)
	default:
		return conn, w, nil
	}
	conn.Close()
	return nil, w, err
}

// remoteSession takes over a connection whose hello was to attach.
func remoteSession(conn net.Conn) *session {
	events, orders := newMailbox(), newMailbox()
	var reading, writing sync.WaitGroup
	lost := func(err error) {
		events.end(fmt.Errorf("lost the relay: %w", err))
		orders.end(nil)
	}
	writing.Go(func() { lost(orders.writeTo(conn)) })
	reading.Go(func() {
		for in := bufio.NewReader(conn); ; {
			_ = conn.SetReadDeadline(time.Now().Add(absentAfter)) // Read reports a closed socket
			f, err := readFrame(in)
			if err != nil {
				lost(err)
				return
			}
			events.put(f)
		}
	})
	return &session{events: events, order: orders.put, pings: true, close: func() {
		orders.end(nil)
		flushed := time.AfterFunc(peer.FlushTime, func() { conn.Close() })
		defer flushed.Stop()
		writing.Wait()
		// The relay closes in turn once it has read all, so the next session cannot overtake this.
		closeWrite(conn)
		reading.Wait()
		conn.Close()
	}}
}
