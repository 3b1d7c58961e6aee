package virtual

import (
	"bytes"
	"context"
	"math"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
)

// driver makes radios from c, with the suite's cells.
func driver(c Config) haltest.Driver {
	return haltest.Driver{
		LTE: true, FrameNumbers: true, Cancels: true, Bubble: c.GSMTAP == "",
		New: func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) haltest.Rig {
			withCells := c
			withCells.GSM, withCells.LTE = gsm, lte
			withCells.Tap = func(datagram []byte) {
				if air(datagram); c.Tap != nil {
					c.Tap(datagram)
				}
			}
			r, err := New(withCells)
			if err != nil {
				t.Fatal(err)
			}
			return haltest.Rig{Radio: r}
		},
	}
}

func TestConformance(t *testing.T) {
	for name, c := range map[string]Config{
		"real time":        {},
		"top speed":        {Speed: maxSpeed},
		"across the wraps": {Speed: 3.7, firstGSM: cbs.Hyperframe - 500, firstLTE: 1021},
	} {
		t.Run(name, func(t *testing.T) { haltest.Run(t, driver(c)) })
	}
}

// holdUp runs a busy radio, holds it up once, and returns what the host was told
// and the most datagrams that came at one instant afterwards.
func holdUp(t *testing.T, speed float64, delay time.Duration) (counts haltest.Counts, burst int) {
	synctest.Test(t, func(t *testing.T) {
		var hold atomic.Bool
		var last time.Time
		var together int
		b := haltest.NewHarness(t, driver(Config{Speed: speed, Tap: func([]byte) {
			if hold.Swap(false) {
				time.Sleep(delay)
			}
			if now := time.Now(); now != last {
				last, together = now, 0
			}
			together++
			burst = max(burst, together)
		}}))
		b.Broadcast(true)
		b.Start()
		b.AwaitPages(1)
		hold.Store(true)
		time.Sleep(delay + 10*time.Millisecond)
		b.AwaitPages(2)
		counts = b.Counts()
		b.Stop()
	})
	return counts, burst
}

func TestJitterLosesNothing(t *testing.T) {
	if counts, _ := holdUp(t, maxSpeed, 240*time.Millisecond); counts.Missed+counts.Unsent > 0 {
		t.Errorf("got %+v", counts)
	}
}

func TestAStallIsSkippedWithNoBurst(t *testing.T) {
	const stall = 10 * time.Second
	counts, burst := holdUp(t, 1, stall)
	if least := int(stall / (80 * time.Millisecond)); counts.Missed < least || counts.Unsent == 0 || counts.Elapsed < stall || burst > 5 {
		t.Errorf("got %+v and a burst of %d", counts, burst)
	}
}

func TestAPrimaryDoesNotWaitForTheNextCBCHBlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var first atomic.Uint32
		d := driver(Config{Tap: func(datagram []byte) {
			if h, _, _ := gsmtap.Parse(datagram); h.Channel == gsmtap.PCH {
				first.CompareAndSwap(0, h.Frame)
			}
		}})
		d.LTE = false
		b := haltest.NewHarness(t, d)
		b.Run()
		time.Sleep(cbs.GSMDuration(13)) // between the paging blocks at 12 and 16; the next CBCH block is at 32
		p := haltest.NewPrimary(1)
		b.SetPrimary(0, p)
		b.AwaitPrimary(0, p)
		if first.Load() != 16 {
			t.Errorf("the first paging block was in frame %d, want 16", first.Load())
		}
	})
}

func TestTheSocketGetsWhatTheTapDoes(t *testing.T) {
	listener, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	tapped := make(chan []byte, 1)
	haltest.NewHarness(t, driver(Config{GSMTAP: listener.LocalAddr().String(), Tap: func(datagram []byte) {
		select {
		case tapped <- bytes.Clone(datagram):
		default:
		}
	}})).Start()
	got := make([]byte, 512)
	_ = listener.SetReadDeadline(time.Now().Add(time.Minute))
	n, _, err := listener.ReadFrom(got)
	if err != nil {
		t.Fatal(err)
	}
	if want := <-tapped; !bytes.Equal(got[:n], want) {
		t.Errorf("got %x, want %x", got[:n], want)
	}
}

func TestNobodyListeningIsNoFault(t *testing.T) {
	b := haltest.NewHarness(t, driver(Config{GSMTAP: rig.FreeAddress(), Speed: 50}))
	b.Broadcast(true)
	b.Start()
	b.AwaitPages(2)
	if h := b.Rig.Radio.Health(); h != (hal.Health{}) {
		t.Errorf("got %+v", h)
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for name, c := range map[string]Config{
		"too fast":     {Speed: maxSpeed + 1},
		"backwards":    {Speed: -1},
		"not a number": {Speed: math.NaN()},
		"no CCCH":      {GSM: []hal.GSMCell{{}}},
		"no timing":    {LTE: []hal.LTECell{{}}},
	} {
		if _, err := New(c); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	r, _ := New(Config{GSMTAP: "127.0.0.1"})
	if err := r.Run(context.Background(), nil, nil); err == nil {
		t.Error("ran with an address that has no port")
	}
}
