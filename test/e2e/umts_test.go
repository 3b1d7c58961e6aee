package e2e

import (
	"context"
	"fmt"
	"net"
	"reflect"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/internal/lab/handset"
	"github.com/tocsin/tocsin/internal/lab/iubc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/lab/session"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/sabp"
)

func TestAnRNCReportsToItsCBCAndOutlivesACrash(t *testing.T) {
	t.Parallel()
	b, rnc, areas := newSite(t, 5), rig.FreeAddress(), []cbs.SAI{session.UsualArea}
	centre, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	b.must(err)
	defer centre.Close()
	b.options.Config = fmt.Sprintf(`
umts:
  cbc: {listen: %q, connect: %q}
  cells: [{plmn: 001-01, lac: 23, sac: 1}]
virtual: {gsmtap: %q, speed: 5}`, rnc, centre.Addr(), b.air.LocalAddr())

	start := func(want sabp.Message) {
		t.Helper()
		b.agent = rigtest.Start(t, b.options)
		for { // past any connection of the last run, and the FAILURE of a radio that is starting
			conn := patiently(b, func(ctx context.Context) (*iubc.Conn, error) { return iubc.Accept(ctx, centre) })
			defer conn.Close()
			for m, err := conn.Indication(t.Context()); err == nil; m, err = conn.Indication(t.Context()) {
				if _, ok := m.(*sabp.Restart); ok {
					if !reflect.DeepEqual(m, want) {
						t.Fatalf("got %#v; want %#v", m, want)
					}
					return
				}
			}
		}
	}
	// do makes each request on a connection of its own, as TS 25.419 5 has it.
	do := func(r sabp.Request) *sabp.Reply {
		t.Helper()
		conn := patiently(b, func(ctx context.Context) (*iubc.Conn, error) { return iubc.Dial(ctx, rnc) })
		defer conn.Close()
		return patiently(b, func(ctx context.Context) (*sabp.Reply, error) { return conn.Do(ctx, r) })
	}

	start(&sabp.Restart{Areas: areas})
	ref := cbs.Reference{ID: 4353, Serial: 0x3000}
	do(&sabp.WriteReplace{Reference: ref, Areas: areas, Period: 1, DCS: 0x0f, Content: vectors.Text(), Paging: true})
	rigtest.Eventually(t, "both parts", func() bool { return b.heard(ref, handset.CTCH) > 0 && b.heard(ref, handset.Paging) > 0 })
	b.agent.Kill()
	before := b.heard(ref, handset.CTCH)

	start(&sabp.Restart{Areas: areas, DataAvailable: true})
	rigtest.Eventually(t, "the text to resume", func() bool { return b.heard(ref, handset.CTCH) > before+1 })
	s := b.status()
	if !s.Ready || len(s.Links) != 1 || s.Links[0].Technology != report.UMTS || !strings.Contains(fmt.Sprint(s.Broadcasts), vectors.Sentence) {
		t.Errorf("%+v", s)
	}
	if reply := do(&sabp.Kill{Reference: ref, Areas: areas}); reply.Completed[0].Count == 0 {
		t.Errorf("%+v", reply.Outcome)
	}
	metrics := string(patiently(b, func(ctx context.Context) ([]byte, error) { return b.agent.Get(ctx, "/metrics") }))
	for _, want := range []string{`technology="umts",procedure="kill",result="ok"} 1`, `technology="umts",cell="001-01-23-1",channel="ctch"}`} {
		if !strings.Contains(metrics, want) {
			t.Errorf("no metric has %s", want)
		}
	}
}
