package oam

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	maxClients   = 32
	maxAnswers   = 2 // under way on each route
	turnTimeout  = 10 * time.Second
	stallTimeout = 5 * time.Second
)

// clients bounds the connections. One too many displaces the one that has
// waited longest, so that silent clients cannot lock a health check out.
type clients struct {
	mu   sync.Mutex
	open []client // in the order of their last change of state
}

type client struct {
	conn   net.Conn
	active bool
}

func (c *clients) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.IndexFunc(c.open, func(other client) bool { return other.conn == conn })
	switch {
	case i >= 0:
		c.open = slices.Delete(c.open, i, i+1)
	case state != http.StateNew: // it has been displaced
		return
	case len(c.open) == maxClients:
		i = max(0, slices.IndexFunc(c.open, func(other client) bool { return !other.active }))
		go c.open[i].conn.Close() // closing TLS writes, and so may wait
		c.open = slices.Delete(c.open, i, i+1)
	}
	if state != http.StateClosed {
		c.open = append(c.open, client{conn, state == http.StateActive})
	}
}

// inTurn lets only maxAnswers requests into next at once.
func inTurn(next http.HandlerFunc) http.HandlerFunc {
	turns := semaphore.NewWeighted(maxAnswers)
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), turnTimeout)
		defer cancel()
		// A client that has closed its sending half looks gone, but need not be.
		if !turns.TryAcquire(1) && turns.Acquire(ctx, 1) != nil {
			w.Header().Set("Retry-After", "5")
			http.Error(w, "other clients are being answered; try again", http.StatusServiceUnavailable)
			return
		}
		defer turns.Release(1)
		next(w, r)
	}
}

// impatient is w, but fails once the client has stopped reading, which frees its turn.
func impatient(w http.ResponseWriter) io.Writer {
	return &impatientWriter{w, http.NewResponseController(w), time.Now().Add(answerTimeout)}
}

type impatientWriter struct {
	w       io.Writer
	control *http.ResponseController
	end     time.Time
}

func (i *impatientWriter) Write(b []byte) (int, error) {
	if err := i.control.SetWriteDeadline(time.Now().Add(min(stallTimeout, time.Until(i.end)))); err != nil {
		return 0, err
	}
	return i.w.Write(b)
}
