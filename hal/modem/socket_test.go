package modem

import (
	"context"
	"io"
	"io/fs"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

// pipe joins the driver to the emulator as a socket would.
type pipe struct {
	modem             *emulator.Emulator
	noAttention, hung atomic.Bool

	calledAt, answeredAt atomic.Int64 // in Unix nanoseconds
	polls                atomic.Int64 // transfers at an instant with no attention
}

func (p *pipe) driver() haltest.Driver {
	return haltest.Driver{
		LTE: true, FrameNumbers: true, Cancels: true, Bubble: true,
		New: func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) haltest.Rig {
			p.modem = startEmulator(t, emulator.Options{Air: func(datagram []byte) bool { air(datagram); return true }})
			r, err := New(Config{GSM: gsm, LTE: lte, Socket: Socket{"pipe", "emulator"}})
			if err != nil {
				t.Fatal(err)
			}
			var serving sync.WaitGroup
			t.Cleanup(serving.Wait)
			r.open = func() (port, error) {
				socket := newSocketPort(r.config.Socket)
				socket.dial = func(context.Context) (net.Conn, error) {
					near, far := net.Pipe()
					serving.Wait()
					serving.Go(func() { p.modem.ServeConn(context.Background(), modemsEnd{far, p}) })
					return near, nil
				}
				return socket, nil
			}
			return haltest.Rig{Radio: r, Fail: p.modem.Reboot}
		},
	}
}

type modemsEnd struct {
	net.Conn
	*pipe
}

func (e modemsEnd) Write(octets []byte) (int, error) {
	switch now, isFrame := time.Now().UnixNano(), len(octets) == modemwire.FrameSize; {
	case e.hung.Load(), !isFrame && e.noAttention.Load():
		return len(octets), nil
	case !isFrame:
		e.calledAt.Store(now)
	default:
		if e.answeredAt.Store(now); now != e.calledAt.Load() {
			e.polls.Add(1)
		}
	}
	return e.Conn.Write(octets)
}

// onPipe gives a test a driver that is yet to be run.
func onPipe(t *testing.T, test func(*testing.T, *haltest.Harness, *pipe)) {
	synctest.Test(t, func(t *testing.T) {
		p := new(pipe)
		b := haltest.NewHarness(t, p.driver())
		test(t, b, p)
		b.Stop()
	})
}

func TestAnIdleSocketIsNotPolledBetweenTicks(t *testing.T) {
	onPipe(t, func(t *testing.T, b *haltest.Harness, p *pipe) {
		b.Start()
		time.Sleep(time.Minute) // at first the clocks may coast, and the suite's host answers a Tick with a request
		p.polls.Store(0)
		time.Sleep(time.Minute)
		if polls := p.polls.Load(); polls > 0 {
			t.Errorf("%d polls", polls)
		}
		b.Broadcast(true)
		b.AwaitPages(2)
		b.ExpectNoLoss()
	})
}

func TestAFaultOnAnIdleSocketIsNoticedInTime(t *testing.T) {
	for name, fail := range map[string]func(*pipe){
		"hung":    func(p *pipe) { p.hung.Store(true) },
		"stalled": func(p *pipe) { p.modem.Stall(true) },
	} {
		for phase := time.Duration(0); phase < idlePoll; phase += 20 * time.Millisecond {
			onPipe(t, func(t *testing.T, b *haltest.Harness, p *pipe) {
				b.Start()
				time.Sleep(time.Second + phase)
				synctest.Wait()
				fail(p)
				// A cell's last tick may be up to a multiframe older than the last answer.
				heard := time.Unix(0, p.answeredAt.Load())
				time.Sleep(time.Until(heard.Add(patience - cbs.GSMDuration(cbs.Multiframe))))
				early := b.Counts()
				time.Sleep(time.Until(heard.Add(patience + slowPoll)))
				synctest.Wait()
				if late := b.Counts(); early.Downs > 0 || late.Up > 0 {
					t.Errorf("%s at %v: got %+v, and then %+v", name, phase, early, late)
				}
			})
		}
	}
}

func TestPollingServesASocketThatCallsNoAttention(t *testing.T) {
	for name, after := range map[string]time.Duration{"ever": 0, "during a warning": 5 * time.Second} {
		t.Run(name, func(t *testing.T) {
			onPipe(t, func(_ *testing.T, b *haltest.Harness, p *pipe) {
				p.noAttention.Store(after == 0)
				b.Broadcast(true)
				b.Start()
				time.Sleep(after)
				p.noAttention.Store(true)
				b.AwaitPages(3)
				b.ExpectNoLoss()
			})
		})
	}
}

func TestWhatIsNoModemOnASocket(t *testing.T) {
	for want, serve := range map[string]func(net.Conn){
		"no modem answers on the socket": func(net.Conn) {},
		"the connection was lost":        func(c net.Conn) { c.Close() },
		"does not keep to the modem":     func(c net.Conn) { _, _ = io.WriteString(c, "HTTP/1.1 400 Bad Request\r\n") },
		"reads back what it writes":      nil,
	} {
		synctest.Test(t, func(t *testing.T) {
			r, _ := New(Config{Socket: Socket{"pipe", "peer"}})
			p := newSocketPort(r.config.Socket)
			r.open = func() (port, error) { return p, nil }
			p.dial = func(context.Context) (net.Conn, error) {
				near, far := net.Pipe()
				go func() {
					if serve == nil {
						_, _ = io.Copy(far, far)
					} else if _, err := io.ReadFull(far, make([]byte, modemwire.FrameSize)); err == nil {
						serve(far)
					}
				}()
				return near, nil
			}
			var got error
			r.probe(t.Context(), func(_, _ string, err error) { got = err })
			if got == nil || !strings.Contains(got.Error(), want) {
				t.Errorf("got %v, want %q", got, want)
			}
		})
	}
}

func TestOnlyMissingHardwareStopsRun(t *testing.T) {
	r, _ := New(Config{Board: &Board{SPI: SPI{Bus: 9999, Enable: "flip the switch"}}})
	if err := r.Run(t.Context(), nil, nil); err == nil || !strings.Contains(err.Error(), "/dev/spidev9999.0 does not exist; flip the switch") {
		t.Errorf("got %v", err)
	}

	r, _ = New(Config{Socket: Socket{"unix", filepath.Join(t.TempDir(), "nobody")}})
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- r.Run(ctx, nil, nil) }()
	rigtest.Eventually(t, "a second attempt", func() bool { return r.Health().Resets >= 2 })
	stop()
	if err := <-ended; err != nil {
		t.Error(err)
	}
}

func TestASocketWithNobodyOnItIsTriedEverySecondAndNamedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, entries := logtest.NewNullLogger()
		_, cells := haltest.Cells()
		r, _ := New(Config{Socket: Socket{"unix", "mistyped"}, LTE: cells[:1], Log: log})
		p, host := newSocketPort(r.config.Socket), &detailHost{}
		r.open = func() (port, error) { return p, nil }
		p.dial = func(context.Context) (net.Conn, error) { return nil, fs.ErrNotExist }
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		if err := r.Run(ctx, nil, host); err != nil || r.Health().Resets < 60 || len(entries.AllEntries()) != 1 {
			t.Errorf("got %v after %d attempts, with %d lines in the log", err, r.Health().Resets, len(entries.AllEntries()))
		}
		if host.reason == nil || !strings.Contains(host.reason.Error(), "modem.socket") {
			t.Errorf("the cell is down because of %v", host.reason)
		}
	})
}

func TestBadSettingsAreRefused(t *testing.T) {
	socket := Socket{"unix", "m"}
	for name, c := range map[string]Config{
		"no way to the modem": {},
		"two ways":            {Board: &Board{}, Socket: socket},
		"no CCCH":             {Socket: socket, GSM: []hal.GSMCell{{}}},
		"too many cells":      {Socket: socket, LTE: make([]hal.LTECell, modemwire.MaxCells+1)},
	} {
		if _, err := New(c); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
