package abis

import (
	"context"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestOnlyAllowedAddressesReachTheBSC(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	bsc, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	defer bsc.Close()
	r, err := New(Config{Listen: "127.0.0.1:0", BSC: bsc.Addr().String(), Cells: []Cell{{}}, Allow: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}})
	must(err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = r.Run(ctx, new(recorder), nil) })
	defer running.Wait()
	defer cancel()

	connect := func(unit string) net.Conn {
		conn, err := net.Dial("tcp", r.port.Addr().String())
		must(err)
		t.Cleanup(func() { conn.Close() })
		must(conn.SetDeadline(time.Now().Add(time.Minute)))
		_, _ = conn.Write(identity(unit))
		return conn
	}
	_, _ = io.Copy(io.Discard, connect("6/6/6"))
	r.SetAllow(nil)
	connect("1/0/0")

	conn, err := bsc.Accept()
	must(err)
	defer conn.Close()
	heard := make([]byte, len(identity("1/0/0")))
	_, err = io.ReadFull(conn, heard)
	if must(err); string(heard) != string(identity("1/0/0")) {
		t.Errorf("the BSC first heard %q", heard)
	}
}

func TestBadConfiguration(t *testing.T) {
	unit := &UnitID{1, 2}
	for want, c := range map[string]Config{
		"missing port":     {Listen: "127.0.0.1:0", BSC: "bsc"},
		"give the relay":   {Listen: "127.0.0.1:3003", BSC: "127.0.0.1:3003"},
		"cell 2 has no":    {BSC: "bsc:1", Cells: []Cell{{Unit: unit}, {}}},
		"have the unit id": {BSC: "bsc:1", Cells: []Cell{{Unit: unit}, {Unit: unit}}},
	} {
		if _, err := New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
