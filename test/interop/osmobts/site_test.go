//go:build interop

// Package osmobts tests the agent inline between Debian's osmo-bts-virtual and osmo-bsc.
package osmobts

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/tocsin/tocsin/cbs"
	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/wire/gsmtap"
	"github.com/tocsin/tocsin/test/internal/airlog"
	"github.com/tocsin/tocsin/test/internal/osmocom"
	"github.com/tocsin/tocsin/test/internal/sandbox"
)

// TestOsmoBTS gives each case a site of its own. They mostly wait for slots, so all
// run at once, whatever -parallel says.
func TestOsmoBTS(t *testing.T) {
	rigtest.Binary(t, "tocsin")
	for _, program := range osmocom.Programs {
		rigtest.Tool(t, program)
	}
	if !sandbox.Enter(t) {
		return
	}
	if err := osmocom.Network(); err != nil {
		t.Fatal(err)
	}
	cases := map[string]func(*site){
		"a page and a notification go out whole, and resume after the BTS restarts": testBroadcastsResume,
		"an urgent page starts within a slot on a full channel":                     testUrgentPage,
		"a CBCH on an SDCCH/8, with a second TRX and other queue settings":          testOtherLayout,
		"refused pages are not counted, and the BSC is not told":                    testRefusals,
		"a short page ends with its last block of text":                             testShortPages,
		"a handset in a call is warned":                                             testCall,
	}
	done := make(chan struct{})
	number := 0
	for name, test := range cases {
		s := &site{Site: osmocom.Site{Root: rigtest.Root(t), Number: number, Inline: true}}
		number++
		go func() {
			defer func() { done <- struct{}{} }()
			t.Run(name, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), rigtest.Patience*3/2)
				defer cancel()
				s.t, s.ctx, s.Dir = t, ctx, t.TempDir()
				test(s)
			})
		}()
	}
	for range cases {
		<-done
	}
}

type site struct {
	osmocom.Site
	t     *testing.T
	ctx   context.Context
	agent *rig.Agent
	cbc   *cbc.Conn
	air   *airlog.Log
	gsm   string // more keys of that section, for start
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// start brings everything up, with more abis keys for the agent.
func (s *site) start(abis string) {
	s.t.Helper()
	s.t.Cleanup(func() {
		s.Close()
		for _, program := range osmocom.Programs {
			if s.t.Failed() {
				s.t.Logf("%s:\n%s", program, s.Log(program))
			}
		}
	})
	var err error
	s.air, err = airlog.Record(s.Downlink())
	s.must(err)
	s.t.Cleanup(s.air.Close)
	s.must(s.StartBSC(s.ctx))
	s.agent = rigtest.Start(s.t, rig.Options{Config: strings.Replace(s.AgentConfig(), "gsm:\n", "gsm:\n"+s.gsm, 1) + abis})
	s.cbc, err = cbc.Dial(s.ctx, s.CBSP(), cbc.Options{})
	s.must(err)
	s.t.Cleanup(func() { s.cbc.Close() })
	s.expectForBothTypes(cbsp.TypeFailure)
	s.must(s.StartBTS())
	s.expectForBothTypes(cbsp.TypeRestart)
}

// expectForBothTypes skips to the next indications of a kind, for CBS and emergency.
func (s *site) expectForBothTypes(want cbsp.MessageType) {
	s.t.Helper()
	for seen := 0; seen < 2; {
		m, err := s.cbc.Indication(s.ctx)
		if s.must(err); m.Type() == want {
			seen++
		}
	}
}

func (s *site) do(m cbsp.Message) cbsp.Message {
	s.t.Helper()
	answer, err := s.cbc.Do(s.ctx, m)
	s.must(err)
	return answer
}

func (s *site) await(from time.Time, match func(airlog.Datagram) bool) airlog.Datagram {
	s.t.Helper()
	d, err := s.air.Await(s.ctx, from, match)
	s.must(err)
	return d
}

// awaitSlots lets n slots go by on air.
func (s *site) awaitSlots(n int) {
	s.t.Helper()
	blocks := 0
	s.await(time.Now(), func(d airlog.Datagram) bool {
		if d.Channel == gsmtap.CBCH {
			blocks++
		}
		return blocks == 8*n
	})
}

func (s *site) expectBSCUndisturbed() {
	s.t.Helper()
	if log := s.Log("osmo-bsc"); strings.Contains(log, "ERROR REPORT") {
		s.t.Error("the BSC got an ERROR REPORT")
	}
}

var allCells = cbsp.CellList{{Form: cbsp.AllCells}}

// newPage has five useful octets, and padding that differs from any that a BTS adds.
func newPage(id cbs.MessageID, channel cbs.Channel, category cbs.Category, period int, broadcasts uint16) *cbsp.WriteReplace {
	page := cbs.Page{Length: 5}
	for i := range page.Content {
		page.Content[i] = byte(int(id) + 3*i)
	}
	return &cbsp.WriteReplace{ID: id, NewSerial: 0x3000, Cells: allCells, CBS: &cbsp.CBS{
		Channel: channel, Category: category, Period: period, Broadcasts: broadcasts, DCS: 0x44, Pages: []cbs.Page{page},
	}}
}

func newWarning(serial cbs.SerialNumber) *cbsp.WriteReplace {
	security := new(cbs.SecurityInfo)
	for i := range security {
		security[i] = byte(int(serial) + i)
	}
	return &cbsp.WriteReplace{ID: 4355, NewSerial: serial, Cells: allCells, Emergency: &cbsp.Emergency{Type: cbs.TestWarning, Security: security}}
}

func reference(w *cbsp.WriteReplace) cbs.Reference {
	return cbs.Reference{ID: w.ID, Serial: w.NewSerial}
}

func notification(w *cbsp.WriteReplace) []byte {
	return append([]byte{byte(w.NewSerial >> 8), byte(w.NewSerial), 0x11, 0x03, 0x06, 0x00}, w.Emergency.Security[:]...)
}
