package logging

import (
	"fmt"
	"maps"
	"net"
	"runtime"
	"time"

	"github.com/sirupsen/logrus"
)

// A rate lets burst lines through at once, and then one each interval.
type rate struct {
	burst    int
	interval time.Duration
}

// Each logging statement has a rate of its own, and within that each peer has a
// lower one. So a flood hides neither other lines nor the same line about others.
var (
	statementRate = rate{600, time.Second / 50} // the burst is a line for every cell
	peerRate      = rate{100, time.Second / 10}
)

const (
	quietBurst = 10  // a source that has used more of its burst is busy
	maxSources = 256 // followed at once; further peers share their statement's rate
)

// peerFields are the fields that say whom a line is about.
var peerFields = []string{"peer", "mme", "bts", "link"}

// A source is a logging statement, known by its call stack, and a peer if any.
type source struct {
	stack [10]uintptr
	peer  string
}

func sourceOf(e *logrus.Entry) (s source) {
	runtime.Callers(3, s.stack[:])
	for _, field := range peerFields {
		if v, ok := e.Data[field]; ok {
			s.peer = clip(fmt.Sprint(v))
			// A peer that connects again has a new port.
			if host, _, err := net.SplitHostPort(s.peer); err == nil && field != "mme" && field != "link" {
				s.peer = host
			}
			break
		}
	}
	return s
}

type pace int

const (
	quiet pace = iota
	busy
	flooding
)

// A limiter holds, for each recent source, when its burst will be whole again.
type limiter struct {
	rested map[source]time.Time
	swept  time.Time
}

func (l *limiter) take(s source, now time.Time) pace {
	if l.rested == nil {
		l.rested = map[source]time.Time{}
	}
	if now.Sub(l.swept) >= time.Second {
		maps.DeleteFunc(l.rested, func(_ source, t time.Time) bool { return !t.After(now) })
		l.swept = now
	}
	statement := source{stack: s.stack}
	if _, known := l.rested[s]; s.peer == "" || !known && len(l.rested) >= maxSources {
		return l.spend(statement, statementRate, now)
	}
	p := l.spend(s, peerRate, now)
	if p == flooding {
		return p
	}
	return max(p, l.spend(statement, statementRate, now))
}

func (l *limiter) spend(s source, r rate, now time.Time) pace {
	var owed time.Duration
	if t := l.rested[s]; t.After(now) {
		owed = t.Sub(now)
	}
	owed += r.interval
	if owed > time.Duration(r.burst)*r.interval {
		return flooding
	}
	l.rested[s] = now.Add(owed)
	if owed > quietBurst*r.interval {
		return busy
	}
	return quiet
}
