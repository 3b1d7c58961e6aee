package abis

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/relay"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/internal/wire/rsl"
)

// recorder is a host for one cell that sends nothing unless told to.
type recorder struct {
	mu     sync.Mutex
	events []string
	urgent bool
	ticks  atomic.Int64
}

func (r *recorder) note(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, fmt.Sprintf(format, args...))
}

func (r *recorder) Tick(time.Duration)                         { r.ticks.Add(1) }
func (r *recorder) CellUp(hal.Cell)                            { r.note("up") }
func (r *recorder) CellDown(_ hal.Cell, reason error)          { r.note("down: %v", reason) }
func (r *recorder) PageDone(_ hal.Slot, sent bool)             { r.note("sent %v", sent) }
func (r *recorder) Load(_ hal.Cell, c cbs.Channel, l hal.Load) { r.note("%v %+v", c, l) }
func (r *recorder) PrimarySent(hal.Cell, *hal.Primary)         { r.note("primary") }

func (r *recorder) NextPage(due hal.Slot, _ *cbs.AirPage) (_ hal.Slot, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	ok, r.urgent = r.urgent, false
	return due, ok
}

func (r *recorder) sendPage() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.urgent = true
}

// lone is a driver with one cell, whose BTS the test plays.
type lone struct {
	*network
	*recorder
	*Radio
	t    *testing.T
	stop func()
}

func withLoneCell(t *testing.T, cell Cell, test func(*testing.T, *lone)) {
	synctest.Test(t, func(t *testing.T) {
		l := &lone{network: newNetwork(t), recorder: new(recorder), t: t}
		l.Radio = l.radio(Config{Cells: []Cell{cell}})
		ctx, cancel := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() { _ = l.Run(ctx, l.recorder, nil) })
		l.stop = func() { cancel(); running.Wait() }
		defer l.stop()
		test(t, l)
	})
}

// trx connects a TRX whose RSL is on the given stream, and forgets the opening.
func (l *lone) trx(unit string, stream rsl.Stream) *trx {
	link := l.connect(nil)
	link.bts.stream, link.bsc.stream = stream, stream
	link.bts.out <- identity(unit)
	synctest.Wait()
	link.bsc.say(si4)
	synctest.Wait()
	link.bts.take()
	link.bsc.take()
	return link
}

func (l *lone) expectEvents(want ...string) {
	l.t.Helper()
	synctest.Wait()
	l.recorder.mu.Lock()
	defer l.recorder.mu.Unlock()
	if !slices.Equal(l.events, want) {
		l.t.Errorf("the host was told %q, want %q", l.events, want)
	}
	l.events = nil
}

func (l *lone) expectHeard(e *end, messages ...string) {
	l.t.Helper()
	synctest.Wait()
	var want []rsl.Frame
	for _, m := range messages {
		want = append(want, rsl.NewFrame(e.stream, unhex(m)))
	}
	if got := e.take(); fmt.Sprintf("%x", got) != fmt.Sprintf("%x", want) {
		l.t.Errorf("heard\n%x, want\n%x", got, want)
	}
}

var (
	withCBCH = Cell{GSMCell: hal.GSMCell{CBCH: true}}
	etwsOnly = Cell{}
)

func etwsStart(p *hal.Primary) string { return fmt.Sprintf("0c7f 0190 2a38 %x", p.Notification) }

func TestEverythingElsePassesUntouched(t *testing.T) {
	withLoneCell(t, Cell{withCBCH.GSMCell, &UnitID{1, 0}}, func(t *testing.T, l *lone) {
		frames := []rsl.Frame{
			rsl.NewFrame(0xfe, []byte{0}), rsl.NewFrame(0, nil), rsl.NewFrame(0, []byte{0x0c}), rsl.NewFrame(0xff, unhex("0c1e 0130 2d02")),
			rsl.NewFrame(0, unhex("0c13 0188 13e0")), rsl.NewFrame(0, bytes.Repeat([]byte{0x55}, 65535)),
			rsl.NewFrame(0, unhex("101c 1a0164 1c21 2604 0821 0109")), // about a message of the BSC's
			rsl.NewFrame(0, unhex("101c 1a0164 1c01")),
			rsl.NewFrame(0, unhex(etwsStop)),
		}
		for _, unit := range []string{"1/0/0", "1/0/1", "2/0/0"} {
			link := l.trx(unit, 0)
			if unit == "2/0/0" {
				frames = append(frames, rsl.NewFrame(0, unhex("0c1e 0130 2d02"))) // not a cell of ours
			}
			for _, frame := range frames {
				for part := range slices.Chunk(frame, 2+len(frame)/10) {
					link.bts.out <- part
					link.bsc.out <- part
				}
			}
			synctest.Wait()
			want := slices.Concat(frames...)
			if !bytes.Equal(slices.Concat(link.bsc.take()...), want) || !bytes.Equal(slices.Concat(link.bts.take()...), want) {
				t.Errorf("the frames of %s were changed", unit)
			}
		}
		l.expectEvents()
	})
}

func TestOverflowGoesToTheHostAndUnderflowDoesNot(t *testing.T) {
	withLoneCell(t, withCBCH, func(t *testing.T, l *lone) {
		link := l.trx("1/0/0", 0)
		for _, info := range []string{"2d02", "2d83", "2d83 2e01", "2d02 2e07", "2d"} {
			link.bts.say("0c1e 0130" + info)
		}
		l.expectEvents("up", "basic {Overflow:true Slots:3}")
		l.expectHeard(link.bsc)
		if n := l.Health().BadFrames; n != 2 {
			t.Errorf("%d bad frames, want 2", n)
		}
	})
}

func TestPageIsSentOnlyOnceTheBTSHasOutlivedIt(t *testing.T) {
	for indications, want := range []string{"sent false", "sent false", "sent true"} {
		withLoneCell(t, withCBCH, func(_ *testing.T, l *lone) {
			link := l.trx("1/0/0", 0)
			link.bts.say("0c1e 0151 2d02")
			l.sendPage()
			time.Sleep(slotTime - lead - time.Millisecond)
			l.expectHeard(link.bts)
			time.Sleep(lead)
			l.expectHeard(link.bts, fmt.Sprintf("0c1d 0151 2900 2a58 %x", [88]byte{}))
			for range indications {
				link.bts.say("0c1e 0151 2d02")
				time.Sleep(slotTime)
			}
			link.bts.conn.Close()
			l.expectEvents("up", want, "down: the BTS closed the RSL link")
		})
	}
}

func TestPageIsNotSentIfTheBTSHungAfterItsStart(t *testing.T) {
	withLoneCell(t, withCBCH, func(_ *testing.T, l *lone) {
		link := l.trx("1/0/0", 0)
		link.bts.say("0c1e 0130 2d02")
		l.sendPage()
		time.Sleep(slotTime)
		link.bts.say("0c1e 0130 2d02")
		time.Sleep(3 * slotTime) // too short for the cell to fail
		link.bts.say("0c1e 0130 2d02")
		l.expectEvents("up", "sent false")
	})
}

func TestUrgentPageTakesTheNextSlot(t *testing.T) {
	withLoneCell(t, withCBCH, func(t *testing.T, l *lone) {
		started := make(chan time.Time, 1)
		b := &bts{GSMCell: withCBCH.GSMCell, unit: "1/0/0", quirks: osmoDefaults, air: func(datagram []byte) {
			if datagram[gsmtap.HeaderSize] == 0x20 {
				started <- time.Now()
			}
		}}
		l.parts.Go(func() { b.run(l.network, 0) })
		for phase := time.Duration(0); phase < slotTime; phase += 20 * time.Millisecond {
			time.Sleep(slotTime + phase)
			asked := time.Now()
			l.sendPage()
			if wait := (<-started).Sub(asked); wait > slotTime+lead {
				t.Errorf("a page waited %v", wait)
			}
		}
	})
}

func TestTicksFallInWithTheTurns(t *testing.T) {
	for phase := time.Duration(0); phase < tickEvery; phase += 20 * time.Millisecond {
		withLoneCell(t, withCBCH, func(t *testing.T, l *lone) {
			const slots = 50
			b := &bts{GSMCell: withCBCH.GSMCell, unit: "1/0/0", quirks: osmoDefaults}
			l.parts.Go(func() { b.run(l.network, phase) })
			time.Sleep(10 * slotTime)
			l.ticks.Store(0)
			time.Sleep(slots * slotTime)
			if got := l.ticks.Load(); got < 8*slots-1 || got > 8*slots+1 {
				t.Errorf("%d ticks in %d slots, want four in each turn", got, slots)
			}
		})
	}
}

func TestClockIgnoresIndicationsThatWereHeldUp(t *testing.T) {
	start := time.Now()
	c := newClock(cbs.Basic, start)
	at := func(n turn) time.Time { return start.Add(cbs.GSMDuration(int64(n) * halfSlot)) }
	c.steer(cbs.Extended, at(1).Add(300*time.Millisecond))
	c.steer(cbs.Basic, at(2))
	for n := range turn(6) { // after a stall
		c.steer((n + 3).channel(), at(8).Add(500*time.Millisecond))
	}
	c.steer(cbs.Extended, at(9))
	if off := c.starts(10).Sub(at(10)); off != 0 {
		t.Errorf("the clock has moved by %v", off)
	}
	const year = 33_500_000
	if got := c.turnAt(at(year).Add(time.Second / 2)); got != year || got.frame() >= cbs.Hyperframe {
		t.Errorf("after a year it is turn %d, in frame %d", got, got.frame())
	}
}

func TestStaleNotificationIsClearedAndANewOneFollowsAStop(t *testing.T) {
	withLoneCell(t, etwsOnly, func(_ *testing.T, l *lone) {
		link := l.connect(nil)
		link.bts.stream, link.bsc.stream = 3, 3
		link.bts.out <- identity("1/0/0")
		l.expectHeard(link.bts) // it is not known yet which stream to use
		link.bts.say("1019")
		l.expectHeard(link.bts, etwsStop)
		link.bsc.say(si4)
		l.expectHeard(link.bts, si4)

		first, second := haltest.NewPrimary(1), haltest.NewPrimary(2)
		l.SetPrimary(0, first)
		l.expectHeard(link.bts, etwsStart(first))
		l.SetPrimary(0, second)
		l.expectHeard(link.bts, etwsStop, etwsStart(second))
		link.bsc.say(etwsStop)
		time.Sleep(time.Minute)
		l.expectHeard(link.bts)
		l.expectEvents("up", "primary")
		l.stop()
		l.expectHeard(link.bts, etwsStop)
	})
}

func TestRefusedNotificationIsNotReportedAndIsTriedAgain(t *testing.T) {
	withLoneCell(t, etwsOnly, func(_ *testing.T, l *lone) {
		link := l.trx("1/0/0", 0)
		p := haltest.NewPrimary(1)
		l.SetPrimary(0, p)
		l.expectHeard(link.bts, etwsStart(p))
		link.bts.say("101c 1a0162 1c7f")
		time.Sleep(primaryRetry - time.Second)
		l.expectEvents("up")
		time.Sleep(2 * time.Second)
		l.expectHeard(link.bts, etwsStart(p))
		l.expectEvents("primary")
		l.expectHeard(link.bsc)
	})
}

func TestHandsetsInACallAreWarned(t *testing.T) {
	withLoneCell(t, etwsOnly, func(_ *testing.T, l *lone) {
		first, second, stranger := l.trx("1/0/0", 0), l.trx("1/0/1", 1), l.trx("2/0/0", 0)
		for _, m := range []string{
			"0822 0109", "0206 0109 0200", // a call
			"0822 010a", "0206 010a 0200", "0209 010a 0243", // a call whose SMS link has ended
			"0822 010b", "0206 010b 0200", "0209 010b 0200", // the handset has left
			"0822 010c", "0824 010c", // the handset was lost
			"0822 010d", // the BSC releases it
			"0822 01c7", // packet data
		} {
			second.bts.say(m)
			stranger.bts.say(m)
		}
		synctest.Wait()
		second.bsc.say("082e 010d")
		l.expectHeard(second.bts, "082e 010d")

		p := haltest.NewPrimary(1)
		warning := func(channel string) string { return fmt.Sprintf("0301 01%s 0200 0b003c %x", channel, p.Dedicated) }
		l.SetPrimary(0, p)
		l.expectHeard(second.bts, warning("09"), warning("0a"))
		l.expectHeard(stranger.bts)
		first.bts.say("0822 0120")
		first.bts.say("0206 0120 0200")
		first.bts.say("0206 0120 0203")
		l.expectHeard(first.bts, etwsStart(p), warning("20"))

		first.bsc.take()
		first.bts.say("101c 1a0163 1c01 0120 0200 2645" + warning("20"))
		l.expectHeard(first.bsc)
	})
}

func TestLossOfEitherSideEndsTheOther(t *testing.T) {
	withLoneCell(t, etwsOnly, func(t *testing.T, l *lone) {
		old, link, nameless := l.trx("1/0/0", 0), l.trx("1/0/0", 0), l.connect(nil)
		l.expectEvents("up", "down: the BTS has connected anew", "up")
		old.bts.conn.Close()
		time.Sleep(relay.RSLTimeout + time.Second)
		l.expectEvents()
		link.bsc.conn.Close()
		l.expectEvents("down: the BSC closed the RSL link")
		if !old.bsc.isGone() || !link.bts.isGone() || !nameless.bts.isGone() {
			t.Error("a link was left open")
		}
	})
}

func TestImpostorThatTheBSCDropsTakesNoCell(t *testing.T) {
	withLoneCell(t, etwsOnly, func(_ *testing.T, l *lone) {
		link, impostor := l.trx("1/0/0", 0), l.connect(nil)
		impostor.bts.out <- identity("1/0/0")
		impostor.bts.say("0c1e 0130 2d02")
		synctest.Wait()
		impostor.bsc.conn.Close()
		l.expectEvents("up")
		p := haltest.NewPrimary(1)
		l.SetPrimary(0, p)
		l.expectHeard(link.bts, etwsStart(p))
	})
}

func TestLinkThatTheBSCDropsTakesNoCellThatIsComingUp(t *testing.T) {
	withLoneCell(t, withCBCH, func(_ *testing.T, l *lone) {
		link, twin := l.trx("1/0/0", 0), l.connect(nil)
		twin.bts.out <- identity("1/0/0")
		synctest.Wait()
		twin.bsc.conn.Close()
		synctest.Wait()
		link.bts.say("0c1e 0130 2d02")
		l.expectEvents("up")
	})
}

// FuzzLink plays any frames, from either side and at any pace, to a cell that is up.
func FuzzLink(f *testing.F) {
	script := func(messages ...string) (stream []byte) {
		for _, m := range messages {
			stream = append(stream, rsl.NewFrame(0, unhex(m))...)
		}
		return stream
	}
	f.Add(script("0c1e 0130 2d02", "0c1e 0130 2d02 2e01", "0c1e 0130 2d8f", "101c 1a0162 1c1d"), script(si4, etwsStop), uint16(940))
	f.Add(append(script("0822 0109", "0206 0109 0200", "101c 1a0162 1c7f"), identity("2/0/0")...), script("082e 0109"), uint16(0))
	f.Fuzz(func(t *testing.T, fromBTS, fromBSC []byte, pace uint16) {
		withLoneCell(t, withCBCH, func(t *testing.T, l *lone) {
			link := l.trx("1/0/0", 0)
			link.bts.say("0c1e 0130 2d02")
			l.SetPrimary(0, haltest.NewPrimary(1))
			streams := map[*end]*bytes.Reader{link.bts: bytes.NewReader(fromBTS), link.bsc: bytes.NewReader(fromBSC)}
			for range 20 {
				l.sendPage()
				for _, e := range []*end{link.bts, link.bsc} {
					if frame, err := rsl.ReadFrame(streams[e], new(bytes.Buffer)); err == nil {
						e.out <- frame
					}
					synctest.Wait()
				}
				time.Sleep(time.Duration(pace%4096) * time.Millisecond)
			}
			if link.bts.isGone() || link.bsc.isGone() {
				t.Error("a frame has ended the link, and the calls on it")
			}
		})
	})
}
