// Package logging gives the agent a log that cannot hold up a warning. A caller
// only formats its line and queues it; one goroutine waits for the output. What
// passes the rate limit or the queue's size is dropped, and counted in a line of
// its own.
package logging

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/sirupsen/logrus"
)

const (
	queueSize    = 128 << 10        // octets
	writeDelay   = time.Millisecond // lets a reply go out before its log line
	summaryDelay = time.Second
	flushTimeout = time.Second
)

// Logger is a logrus logger whose callers never wait for the output. SetLevel
// may be called at any time.
type Logger struct {
	*logrus.Logger
	queue *queue
}

// New starts a logger that writes lines of text, or of JSON, to out.
func New(out io.Writer, level logrus.Level, json bool) *Logger {
	q := &queue{out: out, json: json, wake: make(chan struct{}, 1), done: make(chan struct{})}
	l := &Logger{logrus.New(), q}
	l.SetLevel(level)
	l.SetFormatter(q)
	l.SetOutput(io.Discard)
	go q.run()
	return l
}

// Dropped counts the lines dropped since the start.
func (l *Logger) Dropped() uint64 {
	l.queue.mu.Lock()
	defer l.queue.mu.Unlock()
	return l.queue.dropped
}

// Close writes what is queued, and gives up after a second. Later lines are dropped.
func (l *Logger) Close() {
	q := l.queue
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.signal()
	select {
	case <-q.done:
	case <-time.After(flushTimeout):
	}
}

type queue struct {
	out  io.Writer
	json bool
	wake chan struct{}
	done chan struct{}

	mu          sync.Mutex
	limiter     limiter
	pending     []byte
	dropped     uint64
	summarized  uint64 // of dropped, those that a line has told of
	lastDropped string
	summaryDue  bool
	closed      bool
}

// Format queues the entry and leaves logrus nothing to write. It stands in the
// formatter's place because that is where the entry and its caller are both known.
func (q *queue) Format(e *logrus.Entry) ([]byte, error) {
	from := sourceOf(e)
	q.mu.Lock()
	pace := q.limiter.take(from, time.Now())
	q.mu.Unlock()

	var line []byte
	if pace != flooding {
		line = format(e, q.json)
	}
	// Busy sources leave half of the queue to the others.
	room := queueSize
	if pace == busy {
		room /= 2
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	if line == nil || len(q.pending)+len(line) > room || q.closed {
		q.drop(e.Message)
		return nil, nil
	}
	if len(q.pending) == 0 {
		time.AfterFunc(writeDelay, q.signal)
	}
	if q.pending = append(q.pending, line...); len(q.pending) >= queueSize/16 {
		q.signal()
	}
	return nil, nil
}

func (q *queue) drop(message string) {
	if q.dropped == q.summarized {
		time.AfterFunc(summaryDelay, func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.summaryDue = true
			q.signal()
		})
	}
	q.dropped++
	q.lastDropped = message
}

func (q *queue) signal() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *queue) run() {
	defer close(q.done)
	for range q.wake {
		lines, last := q.take()
		if len(lines) > 0 {
			_, _ = q.out.Write(lines) // there is nowhere left to report a failure
		}
		if last {
			return
		}
	}
}

func (q *queue) take() (lines []byte, last bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	lines, q.pending = q.pending, nil
	if n := q.dropped - q.summarized; n > 0 && (q.summaryDue || q.closed) {
		lines = append(lines, format(&logrus.Entry{
			Time:    time.Now(),
			Level:   logrus.WarnLevel,
			Message: fmt.Sprintf("dropped %d log lines, which came too fast or found the output blocked", n),
			Data:    logrus.Fields{"dropped": n, "last": q.lastDropped},
		}, q.json)...)
		q.summarized, q.summaryDue = q.dropped, false
	}
	return lines, q.closed
}
