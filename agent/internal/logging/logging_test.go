package logging

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unicode"

	"github.com/sirupsen/logrus"

	"github.com/tocsin/tocsin/cbs"
)

// pipe is an output that takes nothing until it is opened.
type pipe struct {
	open chan struct{}
	mu   sync.Mutex
	text bytes.Buffer
}

func blockedPipe() *pipe { return &pipe{open: make(chan struct{})} }

func openPipe() *pipe {
	p := blockedPipe()
	close(p.open)
	return p
}

func (p *pipe) Write(b []byte) (int, error) {
	<-p.open
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.text.Write(b)
}

func (p *pipe) String() string {
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.text.String()
}

func wantCount(t *testing.T, out *pipe, part string, want int) {
	t.Helper()
	if got := strings.Count(out.String(), part); got != want {
		t.Errorf("%q is in the log %d times, want %d", part, got, want)
	}
}

func TestFloodFromOnePeerHidesNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := openPipe()
		log := New(out, logrus.InfoLevel, false)
		defer log.Close()
		for i := range 5001 {
			peer := fmt.Sprintf("192.0.2.1:%d", 1024+i)
			if i == 5000 {
				peer = "192.0.2.2:1024"
			}
			log.WithField("peer", peer).Warnf("malformed message %d", i)
		}
		log.WithField("peer", "192.0.2.1:1024").Error("link lost")
		time.Sleep(summaryDelay)

		wantCount(t, out, `peer="192.0.2.1:`, peerRate.burst+1)
		wantCount(t, out, "malformed message 5000", 1)
		wantCount(t, out, "link lost", 1)
		wantCount(t, out, "dropped=4900 ", 1)
		if log.Dropped() != 4900 {
			t.Errorf("Dropped() = %d, want 4900", log.Dropped())
		}
	})
}

func TestSteadyFloodIsHeldToTheRate(t *testing.T) {
	for name, peer := range map[string]func(int) string{
		"one peer":   func(int) string { return "192.0.2.1" },
		"many peers": func(i int) string { return fmt.Sprint("peer", i) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				out := openPipe()
				log := New(out, logrus.InfoLevel, false)
				for i := range 10001 {
					log.WithField("peer", peer(i)).Warn("refused")
					time.Sleep(time.Millisecond)
				}
				log.Close()
				want := map[string]int{"one peer": 100 + 10*10, "many peers": 600 + 10*50}[name]
				wantCount(t, out, "msg=refused", want)
				if n := len(log.queue.limiter.rested); n > maxSources+1 {
					t.Errorf("the limiter follows %d sources", n)
				}
			})
		})
	}
}

func TestBlockedOutputDelaysNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := blockedPipe()
		log := New(out, logrus.InfoLevel, false)
		defer log.Close()
		log.Info("first")
		time.Sleep(writeDelay)
		synctest.Wait() // the writer is now held by that line
		start := time.Now()
		for range 500 {
			log.Warn(strings.Repeat("x", 1000))
		}
		log.Error("rare")
		if time.Since(start) != 0 || len(log.queue.pending) > queueSize {
			t.Errorf("logging took %v and queued %d octets", time.Since(start), len(log.queue.pending))
		}
		time.Sleep(time.Minute)
		close(out.open)

		wantCount(t, out, "msg=rare", 1)
		wantCount(t, out, "msg=xxx", 500-int(log.Dropped()))
		wantCount(t, out, fmt.Sprintf("dropped=%d ", log.Dropped()), 1)
	})
}

func TestCloseGivesUpOnBlockedOutput(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := blockedPipe()
		defer close(out.open)
		log := New(out, logrus.InfoLevel, false)
		log.Info("stuck")
		start := time.Now()
		log.Close()
		if took := time.Since(start); took != flushTimeout {
			t.Errorf("Close took %v, want %v", took, flushTimeout)
		}
	})
}

func TestLevelChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		out := openPipe()
		log := New(out, logrus.InfoLevel, false)
		log.Debug("before")
		log.SetLevel(logrus.DebugLevel)
		log.Debug("after")
		log.Close()
		wantCount(t, out, "before", 0)
		wantCount(t, out, "after", 1)
	})
}

const hostile = "a\nlevel=error \x1b[2J\u009b31m\u202e\x7f\U000e0001 地震"

func TestPeerTextStaysText(t *testing.T) {
	for _, asJSON := range []bool{false, true} {
		line := string(format(&logrus.Entry{
			Message: hostile,
			Data:    logrus.Fields{"name": hostile + "\xff", "error": errors.New(hostile), "long": strings.Repeat("é", 1<<20)},
		}, asJSON))
		body, ended := strings.CutSuffix(line, "\n")
		if !ended || strings.ContainsFunc(body, func(c rune) bool { return !unicode.IsPrint(c) }) || !strings.Contains(body, "地震") {
			t.Errorf("JSON %v: the line is not plain text: %.300q", asJSON, line)
		}
		if len(line) > 2*maxValue {
			t.Errorf("JSON %v: the line has %d octets", asJSON, len(line))
		}
	}
}

func TestJSONKeepsValues(t *testing.T) {
	var got struct {
		Msg, Serial, Load string
		Count             int
	}
	line := format(&logrus.Entry{Message: hostile, Data: logrus.Fields{"serial": cbs.SerialNumber(0x3000), "count": 3, "load": math.Inf(1)}}, true)
	if err := json.Unmarshal(line, &got); err != nil || got.Msg != hostile || got.Serial != "0x3000" || got.Count != 3 || got.Load != "+Inf" {
		t.Errorf("%s decodes to %+v, %v", line, got, err)
	}
}
