package modem

import (
	"context"
	"io"
	"io/fs"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/tocsin/tocsin/hal"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/modemwire"
)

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
