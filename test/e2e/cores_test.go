package e2e

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/cbsp"
	"github.com/tocsin/tocsin/internal/lab/cbc"
	"github.com/tocsin/tocsin/internal/lab/mme"
	"github.com/tocsin/tocsin/internal/lab/rig"
	"github.com/tocsin/tocsin/internal/report"
	"github.com/tocsin/tocsin/internal/testkit/rigtest"
	"github.com/tocsin/tocsin/internal/testkit/vectors"
	"github.com/tocsin/tocsin/internal/transport/sctp"
	"github.com/tocsin/tocsin/s1ap"
)

// replay sends the agent what a real core network once did. In a file of testdata/cores,
//
//	> OCTETS    is a request;
//	= OUTCOME   is the answer, then each broadcast that ended (-) or began (+);
//	wait        lets the one that began last finish;
//	ran REF     follows a request whose broadcast may be over before its answer, and
//	            puts in place of its beginning what the history has of it at its end.
func (b *site) replay(file string, ask func(request []byte) string) {
	script, err := os.ReadFile("testdata/cores/" + file)
	b.must(err)
	var answer, outcome, latest string
	var before map[string]listed
	for i, line := range strings.Split(string(script), "\n") {
		switch verb, rest, _ := strings.Cut(line, " "); verb {
		case ">":
			answer = ask(vectors.Hex(b, rest))
			outcome = answer
			after := b.listed()
			for _, name := range slices.Sorted(maps.Keys(before)) {
				if _, still := after[name]; !still {
					outcome += "; -" + name
				}
			}
			for _, name := range slices.Sorted(maps.Keys(after)) {
				if _, old := before[name]; !old {
					outcome, latest = fmt.Sprintf("%s; +%s %v", outcome, name, after[name]), name
				}
			}
			before = after
		case "=":
			if outcome != rest {
				b.Errorf("%s:%d:\n got %s\nwant %s", file, i+1, outcome, rest)
			}
		case "wait":
			rigtest.Eventually(b, latest+" to finish", func() bool {
				before = b.listed()
				return !before[latest].running
			})
		case "ran":
			outcome = answer + "; " + b.ended(rest)
			rigtest.Eventually(b, rest+" to leave the status", func() bool {
				before = b.listed()
				return before[rest].cells == nil
			})
		}
	}
}

func nameOf(id, serial uint16) string { return fmt.Sprintf("%d/%04x", id, serial) }

// ended waits for a primary notification to end, and tells what it was.
func (b *site) ended(name string) (text string) {
	rigtest.Eventually(b, name+" to end", func() bool {
		for _, r := range get[report.History](b, "/api/v1/history").Records {
			if nameOf(r.ID, r.Serial) == name {
				text = fmt.Sprintf("%s in %d cells, %s, %s", name, len(r.Cells), r.WarningType, r.Cells[0].Reason)
				return !r.Running
			}
		}
		return false
	})
	return text
}

// listed is one message of the status, in all of its cells.
type listed struct {
	report.Broadcast
	cells   []string
	running bool
}

func (l listed) String() string {
	if l.WarningType != "" {
		return fmt.Sprintf("in %v, %s", l.cells, l.WarningType)
	}
	return fmt.Sprintf("in %v, %d times every %.0f s, %.24q", l.cells, l.Requested, l.Period, l.Text)
}

func (b *site) listed() map[string]listed {
	all := map[string]listed{}
	for _, each := range b.status().Broadcasts {
		if each.Finished && each.WarningType != "" {
			continue // it ended while the status was being written, and the next has it no more
		}
		name := nameOf(each.ID, each.Serial)
		l := all[name]
		l.Broadcast, l.running = each, l.running || !each.Finished
		l.cells = append(l.cells, each.Cell[strings.LastIndex(each.Cell, "-")+1:])
		slices.Sort(l.cells)
		all[name] = l
	}
	return all
}

// Without the setting, the agent has to find the dialect by itself.
func TestOsmoCBCsRequests(t *testing.T) {
	t.Parallel()
	for _, dialect := range []string{"osmocom", "standard"} {
		t.Run(dialect, func(t *testing.T) {
			t.Parallel()
			address := rig.FreeAddress()
			b := startBSC(t, fmt.Sprintf("listen: %q, dialect: %s", address, dialect))
			b.cbsp = address
			b.dialCBC()
			b.replay("osmocbc.txt", func(request []byte) string {
				b.must(b.cbc.SendRaw(request))
				return describeCBSP(patiently(b, b.cbc.Answer))
			})
		})
	}
}

func (b *site) awaitCells() {
	rigtest.Eventually(b, "the cells to be up", func() bool {
		return !slices.ContainsFunc(b.status().Cells, func(c report.Cell) bool { return !c.Up })
	})
}

func describeCBSP(answer cbsp.Message) string {
	if refusal := cbc.Refusal(answer); refusal != nil {
		return refusal.Error()
	}
	return answer.Type().String()
}

func TestVectorCoresRequests(t *testing.T) {
	t.Parallel()
	for file, enb := range map[string]string{
		"vectorcore.txt":      "enb: {plmn: 001-01, id: 411}, cells: [{id: 1, tac: 1}, {id: 2, tac: 2}]",
		"vectorcore-home.txt": "enb: {plmn: 001-01, id: 0x1234567, kind: home}, cells: [{tac: 1}]",
		"vectorcore-mnc3.txt": "enb: {plmn: 311-435, id: 4096}, cells: [{id: 1, tac: 1}]",
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			b := startENB(t, enb, "2011002b000003003d40100680766563746f72636f72652d6d6d650069000b000000f11000000001000100574001ff")
			b.acceptENB()
			b.awaitCells()
			b.replay(file, func(request []byte) string {
				return describeS1AP(patiently(b, func(ctx context.Context) (s1ap.Message, error) { return b.enb.AskRaw(ctx, request) }))
			})
			if link := b.status().Links[0]; link.Peer != "vectorcore-mme" || link.Malformed+link.Tolerated > 0 {
				t.Errorf("%+v", link)
			}
		})
	}
}

// startENB starts an agent whose MME answers S1 Setup with the given octets.
func startENB(t *testing.T, enb, answer string) *site {
	b, octets := &site{T: t}, vectors.Hex(t, answer)
	m, err := s1ap.Decode(octets)
	b.must(err)
	const header = 4 // octets, with the length of a short value
	// The model MME would mend a miscoding. It must know of a success, though.
	if _, refusal := m.(*s1ap.S1SetupFailure); refusal {
		m = &s1ap.Other{Header: s1ap.HeaderOf(m), Value: octets[header:]}
	}
	b.mme, err = mme.Listen(rig.FreeAddress(), mme.Options{
		SCTP: sctp.Options{Transport: sctp.UDP}, Setup: func(*s1ap.S1SetupRequest) s1ap.Message { return m },
	})
	b.must(err)
	t.Cleanup(func() { b.mme.Close() })
	b.agent = rigtest.Start(t, rig.Options{Config: fmt.Sprintf(`
lte: {%s, mmes: [{address: %q, transport: udp, udp_port: %d}]}
virtual: {gsmtap: %q}`, enb, b.mme.Addr(), b.mme.Addr().Port(), rig.FreeAddress())})
	return b
}

func describeS1AP(answer s1ap.Message) string {
	var area s1ap.BroadcastArea
	switch m := answer.(type) {
	case *s1ap.WriteReplaceWarningResponse:
		area = m.Completed
	case *s1ap.KillResponse:
		area = m.Cancelled
	}
	text := s1ap.HeaderOf(answer).String()
	for _, cell := range area.Cells {
		text += fmt.Sprint(" ", cell.ECGI)
	}
	for _, tai := range area.TAIs {
		text += fmt.Sprintf(" TAC %d with %d cell", tai.Area.TAC, len(tai.Cells))
	}
	return text
}

func TestRealMMEsAnswersToS1Setup(t *testing.T) {
	t.Parallel()
	const refused = "the MME refused S1 Setup: misc/unknown-PLMN"
	for name, c := range map[string]struct{ answer, reason string }{
		"NextEPC's has no name":                  {"201100170000020069000b000000f11000000002000100574001ff", ""},
		"NextEPC's refusal":                      {"4011000d00000200024001450041400130", refused},
		"VectorCore's miscodes its Time To Wait": {"4011000d00000200024001450041400160", refused},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := startENB(t, "enb: {plmn: 001-01, id: 411}, cells: [{id: 1, tac: 1}]", c.answer)
			rigtest.Eventually(t, "the link's status to show it", func() bool {
				link := b.status().Links[0]
				return link.Up == (c.reason == "") && strings.HasPrefix(link.Reason, c.reason)
			})
		})
	}
}
