package modem

import (
	"context"
	"net"
	"sync"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/hal"
	emulator "github.com/tocsin/tocsin/internal/lab/modem"
	"github.com/tocsin/tocsin/internal/testkit/haltest"
)

func TestConformanceOnSPI(t *testing.T) {
	for name, w := range map[string]wiring{
		"every pin":        {},
		"active low":       {activeLow: true},
		"no edges":         {noEdges: true},
		"no pins":          {noPins: true},
		"across the wraps": {emulator: emulator.Options{FirstGSM: cbs.Hyperframe - 900, FirstLTE: 1<<32 - 100}},
	} {
		t.Run(name, func(t *testing.T) { haltest.Run(t, spiDriver(w, new(*wire))) })
	}
}

func TestConformanceOnASocket(t *testing.T) {
	haltest.Run(t, haltest.Driver{
		LTE: true, FrameNumbers: true, Cancels: true, Bubble: true,
		New: func(t *testing.T, gsm []hal.GSMCell, lte []hal.LTECell, air hal.Tap) haltest.Rig {
			e := startEmulator(t, emulator.Options{Air: func(datagram []byte) bool { air(datagram); return true }})
			r, err := New(Config{GSM: gsm, LTE: lte, Socket: Socket{"pipe", "emulator"}})
			if err != nil {
				t.Fatal(err)
			}
			var serving sync.WaitGroup
			t.Cleanup(serving.Wait)
			r.open = func() (port, error) {
				p := newSocketPort(r.config.Socket)
				p.dial = func(context.Context) (net.Conn, error) {
					near, far := net.Pipe()
					serving.Wait()
					serving.Go(func() { e.ServeConn(context.Background(), far) })
					return near, nil
				}
				return p, nil
			}
			return haltest.Rig{Radio: r, Fail: e.Reboot}
		},
	})
}
