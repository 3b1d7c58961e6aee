package sabp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/transport/backoff"
	"github.com/tocsin/tocsin/internal/transport/diffserv"
	"github.com/tocsin/tocsin/internal/transport/tcp"
)

const (
	dialTimeout = 10 * time.Second

	// linger is how long a connection of ours stays open for a CBC that reloads over it.
	linger = 2 * time.Second

	// SABP has no keep-alive. So that a dead CBC can be told from a quiet one, the
	// link connects this often even with nothing to say.
	checkEvery = 5 * time.Minute

	// maxHosts bounds the CBCs whose last indication is remembered. One that is forgotten
	// is told everything again.
	maxHosts = 32
)

// errCutOff stands until a connection has ended in good order. Otherwise a CBC that
// accepts each one and then resets it would make the alarms flap.
var errCutOff = errors.New("the connection to the CBC broke")

// indications keeps track of which CBC has yet to hear of which area.
type indications struct {
	areas   []cbs.SAI
	latest  uint64             // counts the indications, from 1 for the start
	changed map[cbs.SAI]uint64 // each area's last, if it has had one since the start
	heard   map[netip.Addr]uint64
}

func newIndications(areas []cbs.SAI) indications {
	return indications{areas: areas, latest: 1, changed: map[cbs.SAI]uint64{}, heard: map[netip.Addr]uint64{}}
}

func (n *indications) add(area cbs.SAI) {
	n.latest++
	n.changed[area] = n.latest
}

func (n *indications) untold(cbc netip.Addr) []cbs.SAI {
	heard := n.heard[cbc]
	return slices.DeleteFunc(slices.Clone(n.areas), func(a cbs.SAI) bool { return max(n.changed[a], 1) <= heard })
}

func (n *indications) told(cbc netip.Addr) {
	if n.heard[cbc] == 0 && len(n.heard) >= maxHosts {
		clear(n.heard)
	}
	n.heard[cbc] = n.latest
}

// keepReporting connects to the CBC whenever an indication is due, until it has got through.
func (l *TCPLink) keepReporting(ctx context.Context) {
	retry := backoff.Backoff{Min: 100 * time.Millisecond, Max: 5 * time.Second}
	for {
		err := l.report(ctx)
		if ctx.Err() != nil {
			return
		}
		if l.update(func() { l.unreached = err }); err != nil {
			backoff.Sleep(ctx, retry.Next())
			continue
		}
		retry.Reset()
		select {
		case <-l.wake:
		case <-time.After(checkEvery):
		case <-ctx.Done():
			return
		}
	}
}

// report sends the indications over a connection of its own.
func (l *TCPLink) report(ctx context.Context) error {
	dialer := net.Dialer{Timeout: dialTimeout, Control: diffserv.Control(l.config.DSCP)}
	socket, err := dialer.DialContext(ctx, "tcp", l.config.Connect)
	if err != nil {
		return err
	}
	conn := tcp.NewConn(socket, l.config.DeadAfter, l.config.Tap)
	cbc := conn.Remote.Addr()
	err = l.serve(ctx, conn, linger, func() {
		// The CBC may connect at once to reload, and must not be told again then.
		l.update(func() {
			l.indications.told(cbc)
			if l.status.Peer = conn.Remote; !errors.Is(l.unreached, errCutOff) {
				l.unreached = nil
			}
			l.status.Connects++
			select {
			case <-l.wake:
			default:
			}
		})
	})
	// Nothing acknowledges an indication. A CBC that did not leave the closing to
	// us may not have read it, and gets it again with the next connection.
	if !errors.Is(err, tcp.ErrSilent) && conn.Heard().IsZero() {
		l.locked(func() { delete(l.indications.heard, cbc) })
	}
	if isOrderly(err) {
		return nil
	}
	return fmt.Errorf("%w: %w", errCutOff, err)
}
