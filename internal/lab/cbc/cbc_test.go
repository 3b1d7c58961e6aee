package cbc

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"testing"

	"github.com/tocsin/tocsin/cbsp"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// toBSC returns a CBC, and a BSC that has already said the given octets.
func toBSC(t *testing.T, said string) (*Conn, net.Conn) {
	l, err := Listen("127.0.0.1:0", Options{})
	must(t, err)
	defer l.Close()
	bsc, err := net.Dial("tcp", l.Addr().String())
	must(t, err)
	c, err := l.Accept(t.Context())
	must(t, err)
	t.Cleanup(func() { c.Close(); bsc.Close() })
	octets, err := hex.DecodeString(said)
	must(t, err)
	_, err = bsc.Write(octets)
	must(t, err)
	return c, bsc
}

func TestIndicationsAreKeptApartFromAnswers(t *testing.T) {
	// As OsmoBSC sent them: RESTART, and RESET FAILURE.
	c, bsc := toBSC(t, "130000080400010616000d01"+"12000009090006010017999900")
	_, err := c.Do(t.Context(), &cbsp.Reset{Cells: cbsp.CellList{{Form: cbsp.AllCells}}})
	if want := "RESET FAILURE: parameter-not-recognised in LAC 23 CI 39321"; err == nil || err.Error() != want {
		t.Errorf("error %v, want %s", err, want)
	}
	m, err := c.Indication(t.Context())
	if restart, ok := m.(*cbsp.Restart); !ok || !restart.DataLost {
		t.Errorf("indication %+v, %v", m, err)
	}
	must(t, bsc.(*net.TCPConn).CloseWrite())
	if _, err := c.Answer(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("after the BSC has left: %v", err)
	}
}

func TestLateAnswerCannotPassForTheNext(t *testing.T) {
	c, bsc := toBSC(t, "")
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = cbsp.ReadMessage(bsc)
		cancel()
	}()
	if _, err := c.Ask(ctx, &cbsp.KeepAlive{}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}
	_, _ = bsc.Write([]byte{0x17, 0, 0, 0})
	if m, err := c.Ask(t.Context(), &cbsp.KeepAlive{}); err == nil {
		t.Errorf("got %v", m.Type())
	}
}
