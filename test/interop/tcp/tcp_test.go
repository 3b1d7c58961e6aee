//go:build interop

// Package tcp tests the CBSP link against the kernel, with a CBC that vanishes
// without closing its connection.
package tcp

import (
	"context"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

var restart = &cbsp.Restart{Cells: cbsp.CellList{{Form: cbsp.AllCells}}}

type greeter struct{}

func (greeter) Up(p *cbsp.Peer)        { p.Greet(restart) }
func (greeter) Handle(*cbsp.Call)      {}
func (greeter) Down(*cbsp.Peer, error) {}

func TestVanishedCBCIsNoticed(t *testing.T) {
	if !sandbox.Enter(t) {
		return
	}
	const deadAfter = 4 * time.Second
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()

	connect := func() *cbsp.Link {
		link, err := cbsp.NewLink(cbsp.LinkConfig{Listen: "127.0.0.1:0", DeadAfter: deadAfter})
		if err != nil {
			t.Fatal(err)
		}
		running.Go(func() { link.Run(ctx, greeter{}) })
		conn, err := net.Dial("tcp", link.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		if _, err := cbsp.ReadMessage(conn); err != nil {
			t.Fatal(err)
		}
		return link
	}
	idle, sending := connect(), connect()

	sandbox.Run(t, "ip link set lo down")
	vanished := time.Now()
	sending.Announce(restart) // which nobody acknowledges
	for name, link := range map[string]*cbsp.Link{"idle": idle, "sending": sending} {
		rigtest.Eventually(t, "the "+name+" link to go down", func() bool { return !link.Status().Up })
		status := link.Status()
		took := status.Since.Sub(vanished)
		if t.Logf("%s: %s after %v", name, status.Reason, took); took > 2*deadAfter || strings.Contains(status.Reason, "closed") {
			t.Errorf("want the kernel to give up after about %v", deadAfter)
		}
	}
}
